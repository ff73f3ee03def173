// Package engine runs task graphs for a driver: it feeds a fleet's events to the
// scheduler and the scheduler's commands to the fleet. It knows no kind of task.
package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"go.uber.org/zap"

	"github.com/tilegp/tilegp/cluster/internal/transport"
	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
)

// Engine serves one job. It is not safe for concurrent use.
type Engine struct {
	// Connection is the link to an external cluster, or nil.
	Connection *transport.Connection

	config    transport.Config
	fleet     transport.Fleet
	scheduler scheduler.Scheduler
	trace     *trace
	runs      int
	claims    uint32 // the number of the latest
	exclusive bool   // they are for all of the workers' memory, as sharing it has failed

	members  map[tasks.WorkerID]*member
	refusals []string        // of workers that could not load the problem
	needs    tasks.Abilities // of the current graph
	needsMet bool            // some worker has had them
}

// Observer follows one run of a graph.
type Observer interface {
	// Record takes the report of a task that succeeded. After a loss, a task may be reported again.
	Record(worker tasks.WorkerID, task scheduler.Task, done tasks.Completion)
	// Progress is called after each batch of events, and returns the share of the work done.
	Progress(scheduler.Tally) float64
}

// Open starts or finds the workers, and waits until enough of them have the problem.
func Open(ctx context.Context, problem *tasks.Problem, config transport.Config) (*Engine, error) {
	trace, err := newTrace(config.Trace)
	if err != nil {
		return nil, err
	}
	e := &Engine{config: config, trace: trace, members: map[tasks.WorkerID]*member{}}
	if err = e.openFleet(ctx, problem); err == nil {
		err = e.awaitWorkers(ctx, max(1, config.Workers, config.MinWorkers), true)
	}
	if err != nil {
		e.release()
		trace.discard()
		return nil, err
	}
	return e, nil
}

func (e *Engine) openFleet(ctx context.Context, problem *tasks.Problem) (err error) {
	switch {
	case e.config.NATS != "":
		if e.Connection, err = transport.Connect(ctx, e.config); err == nil {
			e.fleet, err = transport.NewRemote(e.Connection, problem)
		}
	case e.config.Workers > 0:
		e.fleet, err = transport.NewEmbedded(ctx, problem, e.config)
	default:
		e.fleet = transport.NewLocal(problem, e.config)
	}
	return err
}

// maxRestarts ends an evaluation that kills or defeats its workers every time.
const maxRestarts = 50

// run is the state of one call of Run.
type run struct {
	Observer
	work       scheduler.Work
	evaluation tasks.Evaluation
	// earlier holds the losses from before the graph had the workers to itself.
	earlier   scheduler.Tally
	shortages int
	fraction  float64
	snapshots snapshotTimer
}

// Run executes a graph on the workers that [Engine.Require] left, once they have
// room for it. Whenever tiles are lost it goes back to the last snapshot. A task
// that fails gives a [*tasks.Error].
func (e *Engine) Run(ctx context.Context, work scheduler.Work, evaluation tasks.Evaluation, observer Observer) error {
	e.runs++
	current := &run{Observer: observer, work: work, evaluation: evaluation}
	err := e.execute(ctx, current)
	if errors.Is(err, errShared) {
		e.config.Log.Warn("a worker has no room for this job beside the others; starting again when they have finished their evaluations")
		lost := e.scheduler.Tally()
		e.exclusive = true
		current.earlier = scheduler.Tally{Restarts: lost.Restarts + 1, Repeated: lost.Repeated + lost.Tasks}
		err = e.execute(ctx, current)
	}
	if err != nil { // another graph may fit where this one did not
		e.reinstate(lackedRoom)
	}
	return err
}

// execute claims the workers' memory, and runs the graph from its start.
func (e *Engine) execute(ctx context.Context, current *run) error {
	defer func() {
		e.scheduler.Stop()
		e.flush(&current.evaluation)
		e.releaseClaims()
	}()
	if err := e.claimMemory(ctx, current.work); err != nil {
		return err
	}
	current.snapshots = newSnapshotTimer(e.config.SnapshotEvery)
	defer current.snapshots.ticker.Stop()
	e.scheduler.Start(current.work)
	for {
		e.flush(&current.evaluation)
		switch {
		case e.scheduler.Finished():
			return nil
		case e.scheduler.Err() != nil:
			return e.scheduler.Err()
		case e.scheduler.Tally().Restarts > maxRestarts+2*len(e.members): // each may be set aside twice
			return fmt.Errorf("the evaluation was restarted %d times: the workers keep failing, perhaps for lack of memory", e.scheduler.Tally().Restarts)
		}
		if err := e.advance(ctx, current); err != nil {
			return err
		}
	}
}

// advance waits for something to happen, and handles it.
func (e *Engine) advance(ctx context.Context, current *run) error {
	if e.scheduler.Run() == 0 { // the last worker was lost, and may be replaced
		return e.awaitWorkers(ctx, e.serving()+1, false)
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-current.snapshots.ticker.C:
	case <-e.fleet.Events().Arrived():
		err := e.handleEvents(current)
		tally := e.scheduler.Tally()
		tally.Restarts += current.earlier.Restarts
		tally.Repeated += current.earlier.Repeated
		current.fraction = current.Progress(tally)
		if err != nil {
			return err
		}
		e.fleet.Describe(e.runs, current.fraction)
	}
	e.snapshotIfDue(current)
	return nil
}

func (e *Engine) flush(evaluation *tasks.Evaluation) {
	dismissed := false
	for _, command := range e.scheduler.Commands() {
		if command.Dismiss {
			delete(e.members, command.Worker)
			dismissed = true
		}
		e.fleet.Send(command, evaluation)
	}
	if dismissed {
		e.reinstateIfNeeded()
		e.flush(evaluation)
	}
}

// handleEvents returns the first error. It takes a nil run while no tasks are out.
func (e *Engine) handleEvents(current *run) (first error) {
	for _, event := range e.fleet.Events().Take() {
		before := e.scheduler.Tally()
		first = cmp.Or(first, e.handle(event, current))
		if after := e.scheduler.Tally(); after.Restarts > before.Restarts {
			e.logRollback(before, after)
		}
	}
	return first
}

func (e *Engine) handle(event transport.Event, current *run) error {
	switch event.Kind {
	case transport.Joined:
		e.join(event)
	case transport.Refused:
		e.refusals = append(e.refusals, fmt.Sprintf("worker %s: %v", event.Name, event.Err))
	case transport.Draining:
		e.drain(event.Worker.ID)
		e.config.Log.Info("a worker is draining", zap.String("worker", event.Name))
	case transport.Lost:
		e.lose(event.Worker.ID)
		e.config.Log.Warn("a worker was lost", zap.String("worker", event.Name), zap.Int("workers", e.serving()))
	case transport.Stalled:
		e.cutLink(event)
	case transport.Oversized:
		e.oversized(event)
	case transport.Frozen:
		return e.frozen(event)
	case transport.Recovered:
		e.recovered(event)
	case transport.Queued, transport.Granted:
		e.answerClaim(event)
	case transport.Failed:
		return event.Err
	case transport.Completed:
		return e.complete(event, current)
	}
	return nil
}

func (e *Engine) complete(event transport.Event, current *run) error {
	if event.Done.NoRoom && current != nil && e.scheduler.Running(event.Worker.ID, event.Run, event.Done.ID) {
		return e.noRoom(event, current)
	}
	task, accepted := e.scheduler.Record(event.Worker.ID, event.Run, event.Done)
	if !accepted || current == nil {
		return nil
	}
	e.trace.record(event.Worker.ID, task.Op, event.Done)
	if event.Done.Result.Failed() {
		return &tasks.Error{Worker: event.Name, Op: task.Op, Result: event.Done.Result}
	}
	if event.Done.Crowded && e.scheduler.DropSnapshots() {
		e.config.Log.Warn(fmt.Sprintf("worker %s has no room for snapshots, so a loss will cost the whole evaluation: give it --spill or more --memory", event.Name))
	}
	current.Record(event.Worker.ID, task, event.Done)
	return nil
}

// Close releases the workers and writes the trace.
func (e *Engine) Close() error {
	e.release()
	return e.trace.commit()
}

func (e *Engine) release() {
	if e.fleet != nil {
		e.fleet.Close()
	}
	if e.Connection != nil {
		e.Connection.Close()
	}
}
