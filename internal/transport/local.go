package transport

import (
	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
	"github.com/tilegp/tilegp/worker"
)

// tenancy is a job's place on a worker: its problem, its buffers and its current run.
type tenancy struct {
	worker  *worker.Worker
	problem *tasks.Problem
	pool    tlr.Pool
	number  uint32
	run     *worker.Run
}

// switchTo closes the current run and, unless number is 0, opens another.
func (t *tenancy) switchTo(number uint32, evaluation *tasks.Evaluation, setup worker.Setup) (err error) {
	if t.run != nil {
		t.run.Close()
	}
	if t.run, t.number = nil, 0; number == 0 {
		return nil
	}
	if setup.Executor, err = tasks.NewExecutor(t.problem, *evaluation, &t.pool); err != nil {
		return err
	}
	setup.Pool = &t.pool
	t.run, t.number = t.worker.Open(setup), number
	return nil
}

type local struct {
	tenancy
	events *Events
	self   scheduler.Worker
}

// NewLocal returns a fleet of one worker in this process.
func NewLocal(problem *tasks.Problem, config cluster.Config) Fleet {
	threads, memory := config.Threads, config.Memory
	l := &local{events: NewEvents(), self: scheduler.Worker{ID: 1, Threads: threads, Memory: memory, Depth: 4 * threads}}
	l.worker, l.problem = worker.New(worker.Limits{Threads: threads, Memory: memory, Spill: config.SpillFolder()}), problem
	l.events.Add(Event{Kind: Joined, Worker: l.self, Name: "local"})
	return l
}

func (l *local) Events() *Events { return l.events }

func (l *local) Send(command scheduler.Command, evaluation *tasks.Evaluation) {
	if command.Run != l.number {
		report := func(done tasks.Completion) {
			l.events.Add(Event{Kind: Completed, Worker: l.self, Run: command.Run, Done: done})
		}
		if err := l.switchTo(command.Run, evaluation, worker.Setup{Report: report}); err != nil {
			l.events.Add(Event{Kind: Failed, Err: err})
		}
	}
	if l.run != nil {
		l.run.Submit(command.Orders)
	}
}

func (l *local) Describe(int, float64) {}

func (l *local) Close() { l.worker.Close() }
