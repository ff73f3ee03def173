package engine

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"go.uber.org/zap"

	"github.com/tilegp/tilegp/scheduler"
)

// snapshotTimer is the clock that the scheduler does not have.
type snapshotTimer struct {
	started, last time.Time
	taken, off    bool
}

func newSnapshotTimer() snapshotTimer {
	now := time.Now()
	return snapshotTimer{started: now, last: now}
}

// newSnapshotTicker sees that a snapshot is not put off by long tasks.
func newSnapshotTicker(every time.Duration) *time.Ticker {
	return time.NewTicker(max(10*time.Millisecond, cmp.Or(every, scheduler.SnapshotInterval(0))/4))
}

func (e *Engine) snapshotIfDue(g *group) {
	current := g.current
	if current == nil {
		return
	}
	timer, now := &current.snapshots, time.Now()
	if timer.off {
		return
	}
	expected := math.Inf(1)
	if current.fraction > 0 {
		expected = now.Sub(timer.started).Seconds() / current.fraction
	}
	if now.Sub(timer.last) >= cmp.Or(e.config.SnapshotEvery, scheduler.SnapshotInterval(expected)) && g.scheduler.Snapshot() {
		timer.last, timer.taken = now, true
		e.config.Log.Debug("taking a snapshot", zap.Int("tasks", g.scheduler.Tally().Tasks))
	}
}

func (e *Engine) logRollback(before, after scheduler.Tally) {
	if after.Tasks == 0 {
		e.config.Log.Warn("tiles were lost; redoing the current evaluation")
		return
	}
	e.config.Log.Warn(fmt.Sprintf("tiles were lost; going back to a snapshot, which has %d of the %d tasks done", after.Tasks, before.Tasks))
}
