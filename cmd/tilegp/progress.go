package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"go.uber.org/zap"
	"golang.org/x/term"

	"github.com/tilegp/tilegp/likelihood"
)

// display shows progress: as a bar on a terminal, and otherwise as plain lines.
// The log is written through it, so that its lines pass above the bar.
type display struct {
	log      *zap.Logger
	terminal bool
	activity string // names the work, if it is not a fit's or an evaluation's
	unit     string // names what is counted, if that is not tasks
	latest   atomic.Pointer[snapshot]
	counted  likelihood.Progress // the latest count of tasks
	lastLine time.Time
	// interval spaces the lines about one long evaluation.
	interval time.Duration
	// structured lines have the share of the work that is done as a field.
	structured bool

	mutex sync.Mutex
	out   io.Writer
	bars  *mpb.Progress
	bar   *mpb.Bar
}

type snapshot struct {
	likelihood.Progress
	began time.Time // this evaluation, and any that run beside it
	unit  string
}

// plainInterval is the default of --progress-every.
const plainInterval = 10 * time.Second

func newDisplay(out *os.File, allowBar bool) *display {
	d := &display{out: out, terminal: allowBar && term.IsTerminal(int(out.Fd())) && os.Getenv("TERM") != "dumb", lastLine: time.Now(), interval: plainInterval}
	d.latest.Store(&snapshot{likelihood.Progress{Best: math.Inf(-1)}, time.Now(), ""})
	return d
}

func (d *display) Write(data []byte) (int, error) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.bars != nil {
		return d.bars.Write(data)
	}
	return d.out.Write(data)
}

func (d *display) update(progress likelihood.Progress) {
	now, previous := &snapshot{progress, time.Now(), d.unit}, d.latest.Load()
	if d.continues(previous.Progress, progress) {
		now.began = previous.began
	}
	if progress.Tasks > 0 && !progress.Finished {
		d.counted = progress
	}
	d.latest.Store(now)
	switch {
	case d.terminal:
		d.draw(progress.Fraction)
	case progress.Finished:
		value := fmt.Sprintf("log-likelihood %.4f", progress.LogLik)
		if math.IsInf(progress.LogLik, -1) {
			value = "rejected, not positive definite"
		}
		if progress.BestParams != nil {
			value += fmt.Sprintf("; best %.4f at %s", progress.Best, formatParams(progress.BestParams))
		}
		d.log.Info(fmt.Sprintf("evaluation %d: %s (%.2f s)", progress.Evaluation, value, time.Since(now.began).Seconds()))
		d.lastLine = time.Now()
	case time.Since(d.lastLine) > d.interval:
		fraction := zap.Skip()
		if d.structured && progress.Fraction > 0 {
			fraction = zap.Float64("fraction", min(1, progress.Fraction))
		}
		d.log.Info(d.stage(now)+": "+now.detail(), fraction)
		d.lastLine = time.Now()
	}
}

// continues reports whether the work is that of the previous report. Evaluations that
// run at once share one count of tasks, which goes on when the first of them ends.
func (d *display) continues(previous, progress likelihood.Progress) bool {
	if d.counted.TasksDone < d.counted.Tasks {
		return progress.Tasks == 0 || progress.Fraction >= d.counted.Fraction
	}
	return progress.Evaluation == previous.Evaluation && (progress.Fraction >= previous.Fraction || progress.Finished)
}

func (d *display) draw(fraction float64) {
	const steps = 1000
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.bars == nil {
		d.bars = mpb.New(mpb.WithOutput(d.out), mpb.WithWidth(20))
		d.bar = d.bars.AddBar(steps+1,
			mpb.PrependDecorators(decor.Any(func(decor.Statistics) string { return d.stage(d.latest.Load()) })),
			mpb.AppendDecorators(decor.Any(func(decor.Statistics) string { return d.latest.Load().detail() })))
	}
	d.bar.SetCurrent(int64(steps * min(1, fraction)))
}

func (d *display) stage(s *snapshot) string {
	if d.activity != "" {
		return d.activity
	}
	if s.Evaluation == 0 {
		return "finding a start"
	}
	return fmt.Sprintf("evaluation %d", s.Evaluation)
}

func (s *snapshot) detail() string {
	var parts []string
	if s.BestParams != nil {
		parts = append(parts, fmt.Sprintf("best %.3f", s.Best))
	}
	if s.Tasks > 0 {
		parts = append(parts, fmt.Sprintf("%d/%d %s", s.TasksDone, s.Tasks, cmp.Or(s.unit, "tasks")))
	}
	elapsed := time.Since(s.began)
	if s.Tasks > 0 && s.Fraction > 0.002 {
		left := time.Duration(float64(elapsed) * max(0, 1-s.Fraction) / s.Fraction)
		parts = append(parts, fmt.Sprintf("%v left", left.Round(time.Second)))
	} else {
		parts = append(parts, fmt.Sprintf("%v so far", elapsed.Round(time.Second)))
	}
	return strings.Join(parts, ", ")
}

// close removes the bar.
func (d *display) close() {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.terminal = false
	if d.bars != nil {
		d.bar.Abort(true)
		d.bars.Wait()
		d.bars = nil
		_, _ = io.WriteString(d.out, "\r\x1b[K") // an echoed ^C leaves a part of it
	}
}
