package transport

import (
	"context"
	"time"

	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
	"github.com/tilegp/tilegp/worker"
)

// hostedJob is a job's place on a worker: its problem, its buffers and its current run.
type hostedJob struct {
	worker  *worker.Worker
	problem *tasks.Problem
	pool    tlr.Pool
	number  uint32
	run     *worker.Run
}

// switchTo closes the current run and, unless number is 0, opens another.
func (h *hostedJob) switchTo(number uint32, evaluation *tasks.Evaluation, setup worker.Setup) {
	if h.run != nil {
		h.run.Close()
	}
	h.run, h.number = nil, number
	if number == 0 {
		return
	}
	setup.Executor, setup.Pool = h.problem.Executor(*evaluation, &h.pool), &h.pool
	setup.Executor.MaxTileBytes = h.worker.Memory
	h.run = h.worker.Open(setup)
}

type local struct {
	hostedJob
	events *Events
	self   scheduler.Worker
	cancel context.CancelFunc
}

// NewLocal returns a fleet of one worker in this process.
func NewLocal(problem *tasks.Problem, config Config) Fleet {
	threads, memory := config.Threads, config.Memory
	l := &local{events: NewEvents(), self: scheduler.Worker{ID: 1, Threads: threads, Memory: memory, Depth: 4 * threads}}
	l.worker, l.problem = worker.New(worker.Limits{Threads: threads, Memory: memory, Spill: config.Spill}), problem
	l.events.Add(Event{Kind: Joined, Worker: l.self, Name: "local"})
	var ctx context.Context
	ctx, l.cancel = context.WithCancel(context.Background())
	go watchDisk(ctx, l.worker, config.Lease, l.reportDisk)
	return l
}

func (l *local) reportDisk(wait time.Duration) {
	event := Event{Kind: Frozen, Worker: l.self, Name: "local", DiskWait: wait}
	if wait == 0 {
		event.Kind = Recovered
	}
	l.events.Add(event)
}

func (l *local) Events() *Events { return l.events }

func (l *local) Send(command scheduler.Command, evaluation *tasks.Evaluation) {
	if command.Run != l.number {
		report := func(done tasks.Completion) {
			l.events.Add(Event{Kind: Completed, Worker: l.self, Run: command.Run, Done: done})
		}
		l.switchTo(command.Run, evaluation, worker.Setup{Report: report})
	}
	if l.run != nil {
		l.run.Submit(command.Orders)
	}
}

func (l *local) Decline(tasks.WorkerID, string) {}

func (l *local) Claim(_ tasks.WorkerID, claim tasks.Claim) {
	l.events.Add(Event{Kind: Granted, Worker: l.self, Claim: claim.Number})
}

func (l *local) Loading() bool { return false }

func (l *local) Describe(int, float64) {}

func (l *local) Close() {
	l.cancel()
	l.worker.Close()
}
