package main

import (
	"os"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/tilegp/tilegp/likelihood"
)

func TestEvaluationsThatRunAtOnceShareAClock(t *testing.T) {
	d := newDisplay(os.Stderr, false)
	d.log = zap.NewNop()
	counted := func(evaluation, done, tasks int) likelihood.Progress {
		return likelihood.Progress{Evaluation: evaluation, TasksDone: done, Tasks: tasks, Fraction: float64(done) / float64(tasks)}
	}
	finished := func(p likelihood.Progress) likelihood.Progress {
		p.Finished, p.Fraction = true, 1
		return p
	}
	for i, c := range []struct {
		progress likelihood.Progress
		restarts bool
	}{
		{likelihood.Progress{Evaluation: 1}, true},
		{counted(1, 18, 20), false},
		{finished(counted(1, 18, 20)), false},
		{likelihood.Progress{Evaluation: 2}, false}, // it has been running beside the first
		{counted(2, 20, 20), false},
		{finished(counted(2, 20, 20)), false},
		{likelihood.Progress{Evaluation: 3}, true},
		{counted(3, 5, 10), false},
		{finished(counted(3, 5, 10)), false}, // rejected half way
		{likelihood.Progress{Evaluation: 4}, false},
		{counted(4, 1, 10), true},
	} {
		d.latest.Load().began = time.Time{}
		d.update(c.progress)
		if restarted := !d.latest.Load().began.IsZero(); restarted != c.restarts {
			t.Errorf("report %d restarted the clock: %v", i, restarted)
		}
	}
}
