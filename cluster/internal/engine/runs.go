package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
)

// Graph is one run of a graph.
type Graph struct {
	Observer
	Work       scheduler.Work
	Evaluation tasks.Evaluation
	// Done is called when the graph has finished or failed. A task that fails gives a
	// [*tasks.Error]. If it returns an error, so does [Engine.Run], at once.
	Done func(error) error
}

// maxRestarts ends an evaluation that kills or defeats its workers every time.
const maxRestarts = 50

// run is the state of a graph.
type run struct {
	Graph
	// earlier holds the losses from before the graph had the workers to itself.
	earlier   scheduler.Tally
	shortages int
	fraction  float64
	snapshots snapshotTimer
	failure   error // of a task
	ended     bool
}

// Run executes graphs at once, each on its own group of the workers that
// [Engine.Require] left, once they have room for it. Whenever a graph loses tiles
// it goes back to its last snapshot. If memory runs short, the graphs take turns.
func (e *Engine) Run(ctx context.Context, graphs []Graph) error {
	runs := make([]*run, len(graphs))
	for i, graph := range graphs {
		runs[i] = &run{Graph: graph}
	}
	e.runs += len(runs)
	return e.runTogether(ctx, runs)
}

// runTogether tries again if the graphs or other jobs have left too little memory.
func (e *Engine) runTogether(ctx context.Context, runs []*run) error {
	switch err := e.execute(ctx, runs); {
	case errors.Is(err, errShared):
		e.config.Log.Warn("a worker has no room for this job beside the others; starting again when they have finished their evaluations")
		e.exclusive = true
	case errors.Is(err, errCramped):
		e.config.Log.Warn("the workers have no room for several evaluations at once; going on with one at a time")
		e.cramped = true
	default:
		return err
	}
	for _, current := range runs {
		if current.ended {
			continue
		}
		if err := e.runTogether(ctx, []*run{current}); err != nil {
			return err
		}
	}
	return nil
}

// execute claims the workers' memory, and runs the graphs from their start.
func (e *Engine) execute(ctx context.Context, runs []*run) (err error) {
	e.divide(runs)
	defer func() {
		e.abandon()
		e.releaseClaims()
		if err != nil || slices.ContainsFunc(runs, func(r *run) bool { return r.failure != nil }) {
			e.reinstate(lackedRoom) // another graph may fit where this one did not
		}
	}()
	if err := e.claimMemory(ctx); err != nil {
		return err
	}
	ticker := newSnapshotTicker(e.config.SnapshotEvery)
	defer ticker.Stop()
	for _, g := range e.groups {
		g.current.snapshots, g.current.fraction, g.current.failure = newSnapshotTimer(), 0, nil
		g.scheduler.Start(g.current.Work)
	}
	for {
		e.flush()
		if err := e.conclude(); err != nil {
			return err
		}
		if !slices.ContainsFunc(runs, func(r *run) bool { return !r.ended }) {
			return nil
		}
		if err := e.advance(ctx, ticker.C); err != nil {
			return err
		}
	}
}

// abandon counts the work on unfinished graphs as lost, and reunites the workers.
func (e *Engine) abandon() {
	for _, g := range e.groups {
		if g.current != nil {
			lost := g.scheduler.Tally()
			g.current.earlier.Restarts += lost.Restarts + 1
			g.current.earlier.Repeated += lost.Repeated + lost.Tasks
		}
	}
	e.reunite()
}

// conclude hands in the graphs that have ended, and their workers to the others.
func (e *Engine) conclude() error {
	for _, g := range e.groups {
		current := g.current
		if current == nil {
			continue
		}
		restarts := g.scheduler.Tally().Restarts
		switch {
		case current.failure != nil || g.scheduler.Finished():
		case g.scheduler.Err() != nil:
			current.failure = g.scheduler.Err()
		case restarts > maxRestarts+2*len(e.members): // each may be set aside twice
			current.failure = fmt.Errorf("the evaluation was restarted %d times: the workers keep failing, perhaps for lack of memory", restarts)
		default:
			continue
		}
		g.scheduler.Stop()
		g.current, current.ended = nil, true
		e.flush()
		if err := current.Done(current.failure); err != nil {
			return err
		}
	}
	if len(e.groups) > 1 {
		e.lend()
		e.flush()
	}
	return nil
}

// advance waits for something to happen, and handles it.
func (e *Engine) advance(ctx context.Context, tick <-chan time.Time) error {
	if slices.ContainsFunc(e.groups, (*group).stopped) {
		return nil
	}
	if !slices.ContainsFunc(e.groups, func(g *group) bool { return g.scheduler.Run() != 0 }) {
		return e.awaitWorkers(ctx, e.serving()+1, false) // the last worker was lost, and may be replaced
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-tick:
	case <-e.fleet.Events().Arrived():
		err := e.handleEvents()
		e.reportProgress()
		if err != nil {
			return err
		}
	}
	for _, g := range e.groups {
		e.snapshotIfDue(g)
	}
	return nil
}

// stopped reports whether the group has a graph that no event will change.
func (g *group) stopped() bool {
	return g.current != nil && (g.scheduler.Finished() || g.scheduler.Err() != nil)
}

func (e *Engine) reportProgress() {
	left := 0.0
	for _, g := range e.groups {
		if current := g.current; current != nil {
			tally := g.scheduler.Tally()
			tally.Restarts += current.earlier.Restarts
			tally.Repeated += current.earlier.Repeated
			current.fraction = current.Progress(tally)
			left += 1 - current.fraction
		}
	}
	e.fleet.Describe(e.runs, 1-left/float64(len(e.groups)))
}
