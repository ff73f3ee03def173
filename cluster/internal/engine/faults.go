package engine

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/tilegp/tilegp/cluster/internal/transport"
	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
)

// absence is why the job goes on without a worker that is alive.
type absence struct {
	kind  absenceKind
	cause string
	since time.Time
}

type absenceKind uint8

const (
	noRoom absenceKind = iota
	frozenDisk
	cutLink
)

// retryLeases is how long a worker without room or without a link stays aside,
// before the next graph tries it again.
const retryLeases = 60

// setAside treats a member as lost, but keeps its session so that it can return.
func (e *Engine) setAside(m *member, why absence) {
	why.since = time.Now()
	m.absence = &why
	e.config.Log.Warn(fmt.Sprintf("going on without worker %s: %s", m.name, why.cause))
	m.group.scheduler.Lose(m.ID)
	e.fleet.Send(scheduler.Command{Worker: m.ID}, nil)
	e.releaseClaim(m)
	if m.draining {
		e.drain(m.ID)
	}
	e.reinstateIfNeeded()
}

// reinstate returns to the scheduler the absent members that meet a condition.
func (e *Engine) reinstate(may func(*member) bool) {
	for _, id := range slices.Sorted(maps.Keys(e.members)) {
		if m := e.members[id]; m.absence != nil && may(m) {
			m.absence = nil
			if m.serves() {
				e.config.Log.Info(fmt.Sprintf("using worker %s again", m.name))
				e.enlist(m)
			}
		}
	}
}

func lackedRoom(m *member) bool { return m.absence.kind == noRoom }

// reinstateIfNeeded brings back a member whose only cut link leads to a worker that
// no longer serves. If no worker is left, it brings back any but the frozen.
func (e *Engine) reinstateIfNeeded() {
	e.reinstate(func(m *member) bool {
		if m.absence.kind != cutLink {
			return false
		}
		peer := e.members[m.unreachable[0]]
		return e.serving() == 0 || len(m.unreachable) == 1 && (peer == nil || !peer.serves())
	})
	if e.serving() == 0 {
		e.reinstate(lackedRoom)
	}
}

// retryAbsent gives another chance to the members that have been aside for long.
func (e *Engine) retryAbsent() {
	e.reinstate(func(m *member) bool {
		return m.absence.kind != frozenDisk && time.Since(m.absence.since) > retryLeases*e.config.Lease
	})
	e.reinstateIfNeeded()
}

func (e *Engine) lose(id tasks.WorkerID) {
	e.groupOf(id).scheduler.Lose(id)
	delete(e.members, id)
	e.reinstateIfNeeded()
}

// cutLink goes on without one of two workers that cannot exchange a tile.
func (e *Engine) cutLink(event transport.Event) {
	if !e.groupOf(event.Worker.ID).scheduler.Awaits(event.Worker.ID, event.Run, event.Input) {
		return
	}
	leaver, other := e.members[event.Input.Holder], e.members[event.Worker.ID]
	if other.group.scheduler.Disconnected(other.ID, leaver.ID) == other.ID {
		leaver, other = other, leaver
	}
	leaver.unreachable = append(leaver.unreachable, other.ID)
	e.setAside(leaver, absence{kind: cutLink, cause: "tiles do not pass between it and worker " + other.name})
}

// oversized goes on without a worker that could never hold a tile that another has.
func (e *Engine) oversized(event transport.Event) {
	if e.groupOf(event.Worker.ID).scheduler.Awaits(event.Worker.ID, event.Run, event.Input) {
		e.setAside(e.members[event.Worker.ID], absence{kind: noRoom, cause: event.Err.Error()})
	}
}

// frozen goes on without a worker whose disk does not answer. The last worker is waited for.
func (e *Engine) frozen(event transport.Event) error {
	m := e.members[event.Worker.ID]
	if m == nil || !m.serves() {
		return nil
	}
	cause := fmt.Sprintf("its spill disk has not answered for %v", event.DiskWait.Round(time.Second))
	switch {
	case e.serving() > 1:
		e.setAside(m, absence{kind: frozenDisk, cause: cause})
	case event.DiskWait > e.config.Wait:
		return fmt.Errorf("worker %s: %s", m.name, cause)
	case !m.frozen:
		e.config.Log.Warn(fmt.Sprintf("waiting up to %v for worker %s: %s", e.config.Wait, m.name, cause))
	}
	m.frozen = true
	return nil
}

func (e *Engine) recovered(event transport.Event) {
	if m := e.members[event.Worker.ID]; m != nil {
		m.frozen = false
		e.reinstate(func(other *member) bool { return other == m && m.absence.kind == frozenDisk })
	}
}

// errShared ends an attempt that might fit if it had the workers to itself.
var errShared = errors.New("other jobs hold a worker's memory")

// errCramped ends an attempt at several graphs, which might fit one at a time.
var errCramped = errors.New("a group of workers is too small for its graph")

// noRoom answers a worker that could not store a tile. In turn it tries without other graphs,
// other jobs, that worker and snapshots, and fails the graph when no worker is left.
func (e *Engine) noRoom(event transport.Event, g *group) error {
	if len(e.groups) > 1 {
		return errCramped
	}
	current := g.current
	if event.Done.Shared && !e.exclusive && e.Connection != nil {
		return errShared
	}
	current.shortages++
	last := e.serving() == 1
	if (last || current.shortages > 1) && current.snapshots.taken {
		e.config.Log.Warn("the workers have no room for snapshots, so a loss will cost the whole evaluation")
		current.snapshots.taken, current.snapshots.off = false, true
		g.scheduler.Rollback()
		g.scheduler.DropSnapshots()
		e.reinstate(lackedRoom)
		return nil
	}
	if !last {
		e.setAside(e.members[event.Worker.ID], absence{kind: noRoom, cause: event.Done.Result.Error})
		return nil
	}
	task, _ := g.scheduler.Record(event.Worker.ID, event.Run, event.Done)
	current.failure = &tasks.Error{Worker: event.Name, Op: task.Op, Result: event.Done.Result}
	return nil
}
