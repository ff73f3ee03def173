// Package transport connects a scheduler to workers: in the process without
// copying, or over NATS. It also holds the NATS server's set-up.
package transport

import (
	"sync"
	"time"

	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
)

// Fleet is the workers of one job, as its driver sees them.
type Fleet interface {
	// Events returns the queue of what has happened.
	Events() *Events
	// Send delivers a command without blocking. Commands for one worker arrive
	// once and in order, or the worker is reported lost.
	Send(command scheduler.Command, evaluation *tasks.Evaluation)
	// Decline tells a worker what it lacks for the job.
	Decline(worker tasks.WorkerID, lacks string)
	// Claim replaces the job's claim on a worker's memory. Unless its number is 0,
	// it is answered by Granted, perhaps after Queued.
	Claim(worker tasks.WorkerID, claim tasks.Claim)
	// Loading reports whether there may be workers that have yet to join or refuse.
	Loading() bool
	// Describe tells the cluster's status how far the job is.
	Describe(evaluation int, fraction float64)
	// Close frees the job's tiles and workers.
	Close()
}

// EventKind says what happened.
type EventKind uint8

// The kinds of event.
const (
	Joined    EventKind = iota // Worker is ready for tasks, with Abilities
	Refused                    // Worker cannot load the problem, for Err
	Draining                   // Worker asks to be dismissed
	Lost                       // Worker is gone, with its tiles
	Completed                  // Worker has Done a task of Run
	Stalled                    // Worker cannot fetch an Input of Run
	Oversized                  // an Input of Run is too large for Worker, as Err says
	Failed                     // the job cannot go on, for Err
	Frozen                     // Worker's spill disk has not answered for DiskWait
	Recovered                  // it answers again
	Queued                     // Worker has no room yet for Claim
	Granted                    // Worker has reserved Claim
)

// Event is news for the driver.
type Event struct {
	Kind      EventKind
	Worker    scheduler.Worker
	Name      string // of the worker
	Address   string // of a worker that joins, the same for every job
	Run       uint32
	Done      tasks.Completion
	Err       error
	Abilities *tasks.Abilities
	Input     tasks.Input
	DiskWait  time.Duration
	Claim     uint32
}

// Events is a queue that never blocks its producers. The tasks in flight bound its length.
type Events struct {
	mutex   sync.Mutex
	pending []Event
	arrived chan struct{}
}

// NewEvents returns an empty queue.
func NewEvents() *Events { return &Events{arrived: make(chan struct{}, 1)} }

// Add queues an event.
func (e *Events) Add(event Event) {
	e.mutex.Lock()
	e.pending = append(e.pending, event)
	e.mutex.Unlock()
	signal(e.arrived)
}

// Arrived is ready when Take may return something.
func (e *Events) Arrived() <-chan struct{} { return e.arrived }

// Take empties the queue.
func (e *Events) Take() []Event {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	taken := e.pending
	e.pending = nil
	return taken
}

// signal marks a channel of capacity 1.
func signal(channel chan struct{}) {
	select {
	case channel <- struct{}{}:
	default:
	}
}
