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
	next      func() (tasks.Task, bool)
	stop      func()
	exhausted bool
	lastID    tasks.ID
	held      int                       // accesses of the unfinished jobs
	tiles     map[tasks.Handle]*version // the latest in program order
	live      map[tasks.ID]*version     // written and not yet freed
	running   map[tasks.ID]*job
}

// job is a task in the window.
type job struct {
	id         tasks.ID
	op         tasks.Op
	priority   int32
	slot       uint16
	cost       float64
	inputs     []*version // for an Update, the first is overwritten
	output     *version
	waiting    int // conditions not yet met
	dependents []*job
	moves      bool // it exists to carry its input to a new owner

	node    *node   // once dispatched
	sources []*node // for each input, where it is fetched from, if anywhere
}

// version is the contents of a tile as one job wrote them.
type version struct {
	id      tasks.ID
	slot    uint16
	writer  *job // until it finishes
	updater *job // the job that overwrites it, after the readers
	readers int  // unfinished, not counting the updater
	retired bool // no later task reads it

	home     *node // holds the copy that is never evicted
	moving   bool
	replicas []replica
}

// admit pulls tasks from the graph until the window is full.
func (r *run) admit() {
	for !r.exhausted && r.held < max(1, r.work.Window) {
		task, more := r.next()
		if r.exhausted = !more; more {
			r.submit(&task)
		}
	}
}

func (r *run) newJob(op tasks.Op, priority int32, slot uint16, inputs int) *job {
	r.lastID++
	r.held += 1 + inputs
	return &job{id: r.lastID, op: op, priority: priority, slot: slot, inputs: make([]*version, 0, inputs), waiting: 1}
}

func (r *run) submit(task *tasks.Task) {
	inputs := len(task.Reads)
	if task.Access == tasks.Update {
		inputs++
	}
	j := r.newJob(task.Op, task.Priority, task.Slot, inputs)
	j.cost = task.Cost
	if task.Access == tasks.Update {
		old := r.latest(task.Tile)
		j.inputs, old.updater = append(j.inputs, old), j
		j.await(old)
		if old.readers > 0 {
			j.waiting++
		}
	}
	for _, handle := range task.Reads {
		j.read(r.latest(handle))
	}
	for _, handle := range task.After {
		j.await(r.latest(handle))
	}
	if task.Access != tasks.None {
		j.output = &version{id: j.id, slot: j.slot, writer: j}
		r.tiles[task.Tile] = j.output
	}
	for _, handle := range task.Release {
		v := r.latest(handle)
		v.retired = true
		delete(r.tiles, handle)
		r.freeIfDead(v)
	}
	r.satisfy(j)
}

func (r *run) latest(handle tasks.Handle) *version {
	v := r.tiles[handle]
	if v == nil {
		panic(fmt.Sprintf("scheduler: the graph uses tile %v outside its lifetime", handle))
	}
	return v
}

func (j *job) await(v *version) {
	if v.writer != nil {
		v.writer.dependents = append(v.writer.dependents, j)
		j.waiting++
	}
}

func (j *job) read(v *version) {
	if v.readers++; v.readers == 1 && v.updater != nil {
		v.updater.waiting++
	}
	j.inputs = append(j.inputs, v)
	j.await(v)
}

// satisfy meets one of a job's conditions, and queues it after the last.
func (r *run) satisfy(j *job) {
	if j.waiting--; j.waiting == 0 {
		r.enqueue(j)
	}
}

func (r *run) enqueue(j *job) {
	r.owners[j.slot].ready.Push(queue.Key(j.priority, uint32(j.id)), j)
}

func (r *run) finish(j *job) {
	delete(r.running, j.id)
	r.held -= 1 + len(j.inputs)
	j.node.assigned--
	for i, v := range j.inputs {
		r.unpin(v, j, i)
		if v.updater == j {
			v.updater, v.retired = nil, true
			v.forget(j.node) // the worker has overwritten its copy
		} else if v.readers--; v.readers == 0 && v.updater != nil {
			r.satisfy(v.updater)
		}
		if j.moves {
			r.arrive(v, j.node)
		}
		r.freeIfDead(v)
	}
	if v := j.output; v != nil {
		v.writer, v.replicas = nil, []replica{{node: j.node, present: true}}
		v.setHome(j.node)
		r.live[v.id] = v
		r.freeIfDead(v)
		r.settle(v)
	}
	for _, dependent := range j.dependents {
		r.satisfy(dependent)
	}
}
