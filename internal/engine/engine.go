// Package engine runs task graphs for a driver: it feeds a fleet's events to the
// scheduler and the scheduler's commands to the fleet.
package engine

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/internal/transport"
	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
)

// Engine serves one job. It is not safe for concurrent use.
type Engine struct {
	// Connection is the link to an external cluster, or nil.
	Connection *transport.Connection

	config    cluster.Config
	fleet     transport.Fleet
	scheduler scheduler.Scheduler
	workers   map[tasks.WorkerID]scheduler.Worker
	trace     *trace
	runs      int
}

// Open starts or finds the workers, and waits until enough of them have the problem.
// The configuration is resolved.
func Open(ctx context.Context, problem *tasks.Problem, config cluster.Config) (_ *Engine, err error) {
	e := &Engine{config: config, workers: map[tasks.WorkerID]scheduler.Worker{}}
	defer func() {
		if err != nil {
			e.release()
			e.trace.discard()
		}
	}()
	if e.trace, err = newTrace(config.Trace); err != nil {
		return nil, err
	}
	need := max(1, config.Workers)
	switch {
	case config.NATS != "":
		need = max(1, config.MinWorkers)
		if e.Connection, err = transport.Connect(ctx, config); err == nil {
			e.fleet, err = transport.NewRemote(e.Connection, problem)
		}
	case config.Workers > 0:
		e.fleet, err = transport.NewEmbedded(ctx, problem, config)
	default:
		e.fleet = transport.NewLocal(problem, config)
	}
	if err != nil {
		return nil, err
	}
	return e, e.muster(ctx, need)
}

// muster waits for the given number of workers.
func (e *Engine) muster(ctx context.Context, need int) error {
	wait := e.config.Wait
	deadline, notice := time.After(wait), time.After(min(time.Second, wait/2))
	for len(e.workers) < need {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-notice:
			e.config.Log.Info(fmt.Sprintf("waiting up to %v for workers: %d of %d have joined", wait, len(e.workers), need))
		case <-deadline:
			return fmt.Errorf("only %d of %d workers joined within %v: start them with `tilegp worker --nats %s`",
				len(e.workers), need, wait, e.config.NATS)
		case <-e.fleet.Events().Arrived():
			if err := e.handleEvents(nil); err != nil {
				return err
			}
		}
	}
	return nil
}

// Capacity returns the number of workers and the bytes of tiles that they may
// hold together. It gives workers that are still loading the problem a moment to
// join, if need bytes would otherwise not fit.
func (e *Engine) Capacity(ctx context.Context, need int64) (workers int, bytes int64) {
	grace, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	for {
		bytes = 0
		for _, worker := range e.workers {
			bytes += worker.Memory
		}
		if bytes >= need || e.Connection == nil || e.muster(grace, len(e.workers)+1) != nil {
			return len(e.workers), bytes
		}
	}
}

// maxRestarts ends an evaluation that kills or defeats its workers every time.
const maxRestarts = 50

// Run executes a graph, starting it again whenever tiles are lost. It calls
// progress with the number of tasks done and their share of the graph's cost.
// A failed POTRF ends the run early, and is reported in the outcome.
func (e *Engine) Run(ctx context.Context, work scheduler.Work, evaluation tasks.Evaluation, progress func(done, total int, fraction float64)) (*Outcome, error) {
	e.runs++
	outcome := newOutcome(work.Graph)
	defer func() {
		e.scheduler.Stop()
		e.flush(&evaluation)
	}()
	// Workers that have joined or left since the last run count from the start.
	if err := e.handleEvents(nil); err != nil {
		return nil, err
	}
	e.scheduler.Start(work)
	for e.flush(&evaluation); !e.scheduler.Finished() && outcome.BadPivot == 0; e.flush(&evaluation) {
		if outcome.Restarts > maxRestarts {
			return nil, fmt.Errorf("the evaluation was restarted %d times: the workers keep failing, perhaps for lack of memory", maxRestarts)
		}
		if len(e.workers) == 0 {
			if err := e.muster(ctx, 1); err != nil {
				return nil, err
			}
			continue
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-e.fleet.Events().Arrived():
		}
		if err := e.handleEvents(outcome); err != nil {
			return nil, err
		}
		fraction := outcome.cost / outcome.totalCost
		e.fleet.Describe(e.runs, fraction)
		progress(outcome.Tasks, outcome.totalTasks, fraction)
	}
	return outcome, nil
}

func (e *Engine) flush(evaluation *tasks.Evaluation) {
	for _, command := range e.scheduler.Commands() {
		if command.Dismiss {
			delete(e.workers, command.Worker)
		}
		e.fleet.Send(command, evaluation)
	}
}

// handleEvents takes a nil outcome while no tasks are out.
func (e *Engine) handleEvents(outcome *Outcome) (err error) {
	for _, event := range e.fleet.Events().Take() {
		attempt := e.scheduler.Run()
		err = errors.Join(err, e.handle(event, outcome))
		if outcome != nil && err == nil && outcome.BadPivot == 0 && attempt != 0 && e.scheduler.Run() != attempt {
			e.config.Log.Warn("tiles were lost; redoing the current evaluation")
			outcome.restart()
		}
	}
	return err
}

func (e *Engine) handle(event transport.Event, outcome *Outcome) error {
	id, name := event.Worker.ID, zap.String("worker", event.Name)
	switch event.Kind {
	case transport.Joined:
		e.workers[id] = event.Worker
		e.scheduler.Join(event.Worker)
		e.trace.nameWorker(id, event.Name)
		if e.Connection != nil {
			e.config.Log.Info("a worker joined", name, zap.Int("threads", event.Worker.Threads), zap.Int("workers", len(e.workers)))
		}
	case transport.Draining:
		e.scheduler.Drain(id)
		e.config.Log.Info("a worker is draining", name)
	case transport.Lost:
		delete(e.workers, id)
		e.scheduler.Lose(id)
		e.config.Log.Warn("a worker was lost", name, zap.Int("workers", len(e.workers)))
	case transport.Stalled:
		if event.Run == e.scheduler.Run() {
			e.scheduler.Restart()
		}
	case transport.Failed:
		return event.Err
	case transport.Completed:
		if op, cost, accepted := e.scheduler.Complete(id, event.Run, event.Done); accepted && outcome != nil {
			if cause := event.Done.Result.Error; cause != "" {
				return fmt.Errorf("worker %s: %s", event.Name, cause)
			}
			outcome.record(id, op, cost, event.Done)
			e.trace.record(id, op, event.Done)
		}
	}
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
