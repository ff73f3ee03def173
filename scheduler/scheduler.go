// Package scheduler runs a graph of tasks on a changing set of workers.
//
// A [Scheduler] is a state machine without I/O or a clock: its methods are the
// events, and [Scheduler.Commands] returns what to send. It infers dependencies
// from the tasks' accesses, holds a bounded window of the graph, places each
// task with the owner of its slot, and knows no linear algebra. When a
// worker is lost it goes back to the last [Scheduler.Snapshot].
package scheduler

import (
	"iter"
	"slices"

	"github.com/tilegp/tilegp/tasks"
)

// Worker describes a worker that joins.
type Worker struct {
	ID      tasks.WorkerID
	Threads int
	// Memory is how many bytes of tiles it may hold.
	Memory int64
	// Depth is how many tasks it is given at a time: enough to hide the latency
	// of reaching it and of fetching inputs.
	Depth int
	// Host names its machine. A snapshot keeps each tile on two, if there are two.
	Host string
}

// Work is a graph to run.
type Work struct {
	Graph tasks.Graph
	// Bytes is the expected peak of live tiles.
	Bytes int64
	// Window bounds the tile accesses of the unfinished tasks held at a time.
	Window int
	// Rows, if not 0, says that the slots are the [tasks.CyclicSlot] of so many rows,
	// each mostly a chain of tasks that waits for the row before it. A worker of many
	// threads then gets several in succession, so the critical path seldom leaves it.
	// Fewer than 16 threads in all are given only their share of a large window.
	Rows int
	// Width once kept workers in reserve.
	//
	// Deprecated: It has no effect, since every worker is used.
	Width int
}

// Command is a message for one worker.
type Command struct {
	Worker tasks.WorkerID
	// Run numbers the attempts at graphs. A new number replaces all of the
	// worker's state for the job, and 0 only clears it.
	Run    uint32
	Orders tasks.Orders
	// Dismiss tells a draining worker that the job needs nothing more from it.
	Dismiss bool
}

// Scheduler serves one job: a sequence of graphs. The zero value is ready.
type Scheduler struct {
	nodes    []*node
	owners   [tasks.Slots]*node
	work     *Work // nil between graphs
	run      *run  // nil between graphs, and while there is no worker
	attempts uint32
	eldest   *Scheduler // of its siblings, unless that is itself
	tally    Tally
	commands []Command
	err      error
}

// Start begins a graph, abandoning any other.
func (s *Scheduler) Start(work Work) {
	s.endRun()
	s.work, s.err, s.tally = &work, nil, Tally{}
	s.Restart()
}

// Restart discards the progress on the current graph, and its snapshots, and
// begins it again.
//
// This is how lost tiles are recomputed without a snapshot. Inputs are freed at
// their last use, so the lineage of a live tile soon reaches back to the first
// tasks, and replaying it is replaying the graph.
func (s *Scheduler) Restart() {
	if s.run != nil {
		s.tally.revert(Tally{})
	}
	s.endRun()
	if s.work == nil || !s.assignSlots() {
		return
	}
	s.family().attempts++
	s.run = s.newRun(s.family().attempts, s.rowShift())
	s.run.admit()
}

func (s *Scheduler) newRun(number uint32, shift int) *run {
	next, stop := iter.Pull(s.work.Graph)
	return &run{
		Scheduler: s, number: number, shift: shift, next: next, stop: stop,
		tiles: map[tasks.Handle]*version{}, live: map[tasks.ID]*version{}, running: map[tasks.ID]*pending{},
	}
}

// Stop abandons the current graph, if any, and has the workers free its tiles.
func (s *Scheduler) Stop() {
	s.work = nil
	s.endRun()
}

func (s *Scheduler) endRun() {
	if s.run != nil {
		s.run.stop()
		s.run = nil
	}
	for _, n := range s.nodes {
		if n.engaged {
			s.commands = append(s.commands, Command{Worker: n.ID})
		}
		n.runState = runState{}
	}
}

// Run returns the number of the current attempt, or 0 if none is under way.
func (s *Scheduler) Run() uint32 {
	if s.run == nil {
		return 0
	}
	return s.run.number
}

// Finished reports whether every task of the current graph is done.
func (s *Scheduler) Finished() bool {
	return s.run != nil && s.err == nil && s.run.exhausted && s.run.held == 0
}

// Join adds a worker. It takes over a share of a graph that is under way.
func (s *Scheduler) Join(worker Worker) { s.add(&node{Worker: worker}) }

func (s *Scheduler) add(n *node) {
	s.nodes = append(s.nodes, n)
	if s.run == nil {
		s.Restart()
	} else {
		s.rebalance(true)
	}
}

// Drain moves a worker's share and tiles to the others, and then dismisses it.
// The only worker left is kept until the graph ends.
func (s *Scheduler) Drain(id tasks.WorkerID) {
	if n := s.find(id); n != nil {
		n.draining = true
		s.rebalance(true)
	}
}

// Lose removes a worker without notice. If the graph depended on it, it rolls back.
func (s *Scheduler) Lose(id tasks.WorkerID) {
	n := s.find(id)
	if n == nil {
		return
	}
	s.remove(n)
	if n.needed() || !s.anyActive() {
		s.Rollback()
	} else {
		s.rebalance(true)
	}
}

// Task identifies the subject of a worker's report.
type Task struct {
	Op   tasks.Op
	Cost float64
	// Position counts the graph's tasks before this one. It is -1 for a task that
	// the scheduler added, to move, copy or deliver tiles.
	Position int
	// Span is the seconds of the longest chain of tasks that ends with this one.
	// A chain follows the graph's dependencies, wherever the tasks ran.
	Span float64
}

// Running reports whether the worker's report on this task would be accepted.
func (s *Scheduler) Running(id tasks.WorkerID, attempt uint32, task tasks.ID) bool {
	if s.run == nil || attempt != s.run.number {
		return false
	}
	t := s.run.running[task]
	return t != nil && t.node.ID == id
}

// Record takes a worker's report, and returns the task that it concerns. It
// ignores a report that is repeated, or belongs to another attempt. A task that
// failed stops the graph.
func (s *Scheduler) Record(id tasks.WorkerID, attempt uint32, done tasks.Completion) (task Task, accepted bool) {
	if !s.Running(id, attempt, done.ID) {
		return task, false
	}
	t := s.run.running[done.ID]
	task = Task{Op: t.op, Cost: t.cost, Position: t.position}
	if done.Result.Failed() {
		s.Stop()
		return task, true
	}
	if t.position >= 0 {
		s.run.count(t, done.Seconds)
		task.Span = t.span
	}
	if t.copies {
		s.run.finishCopy(t)
		return task, true
	}
	if t.output != nil {
		t.output.bytes = done.Bytes
	}
	s.run.finish(t)
	if t.node.observe(done) {
		s.rebalance(false)
	}
	return task, true
}

// Err returns the mistake in the graph that stopped it, if any. [tasks.Survey]
// finds mistakes beforehand.
func (s *Scheduler) Err() error { return s.err }

// Commands returns what the events since the last call require, to be delivered
// to each worker in order.
func (s *Scheduler) Commands() []Command {
	if s.run != nil {
		s.run.admit()
	}
	if s.err != nil {
		s.Stop()
	}
	if s.run != nil {
		s.run.discardObsolete()
		for _, n := range s.nodes {
			s.run.deliver(n)
		}
		for _, n := range s.nodes {
			for ; n.ready.Len() > 0 && n.assigned < n.Depth; n.assigned++ {
				s.run.dispatch(n.ready.Pop(), n)
			}
			s.run.dispatchCopies(n)
		}
	}
	for i := 0; i < len(s.nodes); i++ {
		n := s.nodes[i]
		if n.outbox.Rewind || n.outbox.Hurry || n.outbox.Drop != nil || n.outbox.Assign != nil {
			s.commands = append(s.commands, Command{Worker: n.ID, Run: s.run.number, Orders: n.outbox})
			n.outbox, n.engaged = tasks.Orders{}, true
		}
		if n.draining && !n.needed() && (s.run == nil || s.anyActive()) {
			s.commands = append(s.commands, Command{Worker: n.ID, Dismiss: true})
			s.remove(n)
			if s.run != nil {
				s.run.repairSnapshots()
			}
			i--
		}
	}
	commands := s.commands
	s.commands = nil
	return commands
}

func (s *Scheduler) find(id tasks.WorkerID) *node {
	for _, n := range s.nodes {
		if n.ID == id {
			return n
		}
	}
	return nil
}

func (s *Scheduler) remove(n *node) {
	n.gone = true
	s.nodes = slices.DeleteFunc(s.nodes, func(other *node) bool { return other == n })
}

// active counts the workers that are not draining.
func (s *Scheduler) active() (count int) {
	for _, n := range s.nodes {
		if !n.draining {
			count++
		}
	}
	return count
}

func (s *Scheduler) anyActive() bool {
	return s.active() > 0
}
