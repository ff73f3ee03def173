package scheduler

import (
	"fmt"

	"github.com/tilegp/tilegp/internal/queue"
	"github.com/tilegp/tilegp/tasks"
)

// run is one attempt at a graph.
type run struct {
	*Scheduler
	number    uint32
	shift     int // each 2^shift rows in succession share a slot
	next      func() (tasks.Task, bool)
	stop      func()
	exhausted bool
	lastID    tasks.ID
	admitted  int                       // tasks of the graph so far
	held      int                       // accesses of the unfinished tasks
	tiles     map[tasks.Handle]*version // the latest in program order
	live      map[tasks.ID]*version     // written and not yet freed
	running   map[tasks.ID]*pending
	offered   uint32 // counts the offers, to keep them in order

	done      positions
	snapshots []*snapshot // a complete one at most, and then one that is being copied
	copying   int         // versions on their way to a second holder
	crowded   bool        // there is no room for snapshots
}

// pending is an unfinished task in the window.
type pending struct {
	id         tasks.ID
	op         tasks.Op
	priority   int32
	slot       uint16
	cost       float64
	args       []float64
	position   int        // as in Task
	inputs     []*version // for an Update, the first is overwritten
	output     *version
	waiting    int        // conditions not yet met
	readers    []*pending // that wait to read its output
	dependents []*pending // that wait for it otherwise
	moves      bool       // it exists to carry its input to a new owner
	span       float64    // of the longest chain of finished tasks that leads to it, and then includes it

	copies    bool      // it exists to give a snapshot's version another holder
	preserves bool      // it is an update that leaves its input intact, for a snapshot
	cut       *snapshot // that waits for it to finish

	sender *node         // of a delivery, which exists to bring its inputs to a worker ahead of need
	ahead  []reservation // made for its inputs

	node    *node   // once dispatched
	sources []*node // for each input, where it is fetched from, if anywhere
}

// version is the contents of a tile as one task wrote them.
type version struct {
	id       tasks.ID
	slot     uint16
	position int      // of its writer
	writer   *pending // until it finishes
	updater  *pending // the task that overwrites it, after the readers
	readers  int      // unfinished, not counting the updater
	retired  bool     // no later task reads it
	// The spans of its writer, and of the longest of its finished readers.
	written, read float64

	home     *node // holds the copy that is never evicted
	moving   bool
	replicas []replica

	bytes       int64
	firstReader *node     // the first other worker that reads it
	urgency     int32     // the priority of that read
	requests    []request // of the further ones

	keeps   int // snapshots that it belongs to, and 1 while it is being copied
	copying bool
}

// fullWindowThreads is how many threads need all of the window of a graph of rows.
// One of up to smallWindow accesses is always held whole.
const fullWindowThreads, smallWindow = 16, 1 << 14

// window returns how many accesses to hold. A graph of rows has work far ahead of
// its critical path. A few threads do not need it, and would only fill memory with it.
func (r *run) window() int {
	threads := 0
	for _, n := range r.nodes {
		threads += n.Threads
	}
	if r.work.Rows == 0 || threads >= fullWindowThreads || r.work.Window <= smallWindow {
		return max(1, r.work.Window)
	}
	return max(smallWindow, r.work.Window/fullWindowThreads*threads)
}

// admit pulls tasks from the graph until the window is full.
func (r *run) admit() {
	for window := r.window(); !r.exhausted && r.err == nil && r.held < window; {
		task, more := r.next()
		r.exhausted = !more
		if more {
			r.submit(&task)
		}
	}
}

func (r *run) newPending(op tasks.Op, priority int32, slot uint16, inputs int) *pending {
	r.lastID++
	r.held += 1 + inputs
	return &pending{id: r.lastID, op: op, priority: priority, slot: slot, inputs: make([]*version, 0, inputs), waiting: 1, position: -1}
}

// submit makes a task wait for the writers of what it reads, and an update also
// for the readers of what it overwrites.
func (r *run) submit(task *tasks.Task) {
	inputs := len(task.Reads)
	if task.Access == tasks.Update {
		inputs++
	}
	t := r.newPending(task.Op, task.Priority, task.Slot<<r.shift%tasks.Slots, inputs)
	t.cost, t.args, t.position = task.Cost, task.Args, r.admitted
	r.admitted++
	if task.Access == tasks.Update {
		old := r.latest(task.Tile)
		t.inputs, old.updater = append(t.inputs, old), t
		t.await(old)
		if old.readers > 0 {
			t.waiting++
		}
	}
	for _, handle := range task.Reads {
		v := r.latest(handle)
		t.read(v)
		r.requestAhead(v, t)
	}
	for _, handle := range task.After {
		t.await(r.latest(handle))
	}
	if task.Access == tasks.Create && r.tiles[task.Tile] != nil {
		r.release(task.Tile)
	}
	if task.Access != tasks.None {
		t.output = &version{id: t.id, slot: t.slot, position: t.position, writer: t}
		r.tiles[task.Tile] = t.output
	}
	for _, handle := range task.Release {
		r.release(handle)
	}
	r.satisfy(t)
}

// release frees a tile once the tasks submitted so far are done with it.
func (r *run) release(handle tasks.Handle) {
	v := r.latest(handle)
	v.retired = true
	delete(r.tiles, handle)
	r.freeIfDead(v)
}

// latest returns a tile's last version in program order. If there is none, it
// marks the graph as faulty, so that nothing more is dispatched.
func (r *run) latest(handle tasks.Handle) *version {
	v := r.tiles[handle]
	if v == nil {
		r.err = fmt.Errorf("the graph uses tile %v, which no earlier task wrote, or which was released", handle)
		return &version{}
	}
	return v
}

func (t *pending) await(v *version) {
	t.span = max(t.span, v.written)
	if v.writer != nil {
		v.writer.dependents = append(v.writer.dependents, t)
		t.waiting++
	}
}

func (t *pending) read(v *version) {
	v.readers++
	if v.readers == 1 && v.updater != nil {
		v.updater.waiting++
	}
	t.inputs, t.span = append(t.inputs, v), max(t.span, v.written)
	if v.writer != nil {
		v.writer.readers = append(v.writer.readers, t)
		t.waiting++
	}
}

// follow meets a task's condition that another has finished, and passes on the span.
func (r *run) follow(t, finished *pending) {
	t.span = max(t.span, finished.span)
	r.satisfy(t)
}

// satisfy meets one of a task's conditions, and queues it after the last.
func (r *run) satisfy(t *pending) {
	t.waiting--
	if t.waiting == 0 {
		r.enqueue(t)
	}
}

func (r *run) enqueue(t *pending) {
	r.owners[t.slot].ready.Push(queue.Key(t.priority, uint32(t.id)), t)
}

// count enters a finished task of the graph in the tallies.
func (r *run) count(t *pending, seconds float64) {
	t.measure(seconds)
	r.done.add(t.position)
	r.tally.add(t, seconds)
	if t.cut != nil {
		t.cut.tally.add(t, seconds)
		t.cut.writing--
	}
}

// measure extends the longest chain that leads to a task by the task's own
// seconds, and leaves it on the task's tiles for those that are admitted later.
func (t *pending) measure(seconds float64) {
	if t.op.Access == tasks.Update {
		t.span = max(t.span, t.inputs[0].read)
	}
	t.span += seconds
	for _, v := range t.inputs {
		v.read = max(v.read, t.span)
	}
	if t.output != nil {
		t.output.written = t.span
	}
}

// finish frees what only this task still used, and lets its dependents go on.
func (r *run) finish(t *pending) {
	delete(r.running, t.id)
	r.held -= 1 + len(t.inputs)
	t.node.assigned--
	for i, v := range t.inputs {
		r.unpin(v, t, i)
		if v.updater == t {
			v.updater, v.retired = nil, true
			if !t.preserves {
				v.forget(t.node) // the worker has overwritten its copy
			}
		} else {
			r.finishReading(v)
		}
		if t.moves {
			r.arrive(v, t.node)
		}
		r.freeIfDead(v)
	}
	if t.sender != nil {
		r.finishDelivery(t)
	}
	if v := t.output; v != nil {
		v.writer, v.replicas = nil, []replica{{node: t.node, present: true}}
		v.setHome(t.node)
		r.live[v.id] = v
		r.freeIfDead(v)
		r.migrate(v)
		r.protect(v)
	}
	for _, reader := range t.readers {
		r.requestAhead(t.output, reader)
		r.follow(reader, t)
	}
	for _, dependent := range t.dependents {
		r.follow(dependent, t)
	}
}

// finishReading lets a version's updater go on after the last of its readers.
func (r *run) finishReading(v *version) {
	v.readers--
	if v.readers == 0 && v.updater != nil {
		r.satisfy(v.updater)
	}
}
