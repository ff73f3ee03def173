// Package engine runs task graphs for a driver: it feeds a fleet's events to the
// scheduler and the scheduler's commands to the fleet. It knows no kind of task.
package engine

import (
	"cmp"
	"context"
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
	groups    []*group
	trace     *trace
	runs      int
	claims    uint32 // the number of the latest
	exclusive bool   // they are for all of the workers' memory, as sharing it has failed
	cramped   bool   // several graphs at once have run short of memory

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
	e := &Engine{config: config, trace: trace, members: map[tasks.WorkerID]*member{}, groups: []*group{{scheduler: &scheduler.Scheduler{}}}}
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

// flush sends the commands of every group.
func (e *Engine) flush() {
	dismissed := false
	for _, g := range e.groups {
		var evaluation *tasks.Evaluation
		if g.current != nil {
			evaluation = &g.current.Evaluation
		}
		for _, command := range g.scheduler.Commands() {
			if command.Dismiss {
				delete(e.members, command.Worker)
				dismissed = true
			}
			e.fleet.Send(command, evaluation)
		}
	}
	if dismissed {
		e.reinstateIfNeeded()
		e.flush()
	}
}

// groupOf returns a worker's group, or the first if it is no member.
func (e *Engine) groupOf(id tasks.WorkerID) *group {
	if m := e.members[id]; m != nil {
		return m.group
	}
	return e.groups[0]
}

// handleEvents returns the first error.
func (e *Engine) handleEvents() (first error) {
	for _, event := range e.fleet.Events().Take() {
		g := e.groupOf(event.Worker.ID)
		before := g.scheduler.Tally()
		first = cmp.Or(first, e.handle(event))
		if after := g.scheduler.Tally(); after.Restarts > before.Restarts {
			e.logRollback(before, after)
		}
	}
	return first
}

func (e *Engine) handle(event transport.Event) error {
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
		return e.complete(event, e.groupOf(event.Worker.ID))
	}
	return nil
}

func (e *Engine) complete(event transport.Event, g *group) error {
	current := g.current
	if event.Done.NoRoom && current != nil && g.scheduler.Running(event.Worker.ID, event.Run, event.Done.ID) {
		return e.noRoom(event, g)
	}
	task, accepted := g.scheduler.Record(event.Worker.ID, event.Run, event.Done)
	if !accepted || current == nil {
		return nil
	}
	e.trace.record(event.Worker.ID, task.Op, event.Done)
	if event.Done.Result.Failed() {
		current.failure = &tasks.Error{Worker: event.Name, Op: task.Op, Result: event.Done.Result}
		return nil
	}
	if event.Done.Crowded && g.scheduler.DropSnapshots() {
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
