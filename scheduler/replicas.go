package scheduler

import (
	"math"
	"slices"

	"github.com/tilegp/tilegp/tasks"
)

// replica is a worker's copy of a version.
type replica struct {
	node    *node
	pins    int32 // dispatched jobs that read it or fetch from it
	present bool  // known to have arrived
	evict   bool  // to be dropped once it has no pins
}

func (v *version) at(n *node) *replica {
	for i := range v.replicas {
		if v.replicas[i].node == n {
			return &v.replicas[i]
		}
	}
	return nil
}

func (v *version) forget(n *node) {
	v.replicas = slices.DeleteFunc(v.replicas, func(c replica) bool { return c.node == n })
}

func (v *version) setHome(n *node) {
	if v.home != nil {
		v.home.homes--
	}
	if v.home = n; n != nil {
		n.homes++
	}
}

// source picks the least busy holder, so that a tile that many need spreads as a tree.
func (v *version) source() *replica {
	best := v.at(v.home)
	for i := range v.replicas {
		c := &v.replicas[i]
		if c.present && !c.node.gone && !c.node.draining && (c.node.serving < best.node.serving || best.node.draining) {
			best = c
		}
	}
	return best
}

// dispatch assigns a ready job, and records the copies that it will create.
func (r *run) dispatch(j *job, n *node) {
	assignment := tasks.Assignment{ID: j.id, Op: j.op, Priority: j.priority, Inputs: make([]tasks.Input, len(j.inputs))}
	for i, v := range j.inputs {
		assignment.Inputs[i] = tasks.Input{Version: v.id, Holder: n.ID}
		if local := v.at(n); local != nil {
			local.pins++
			continue
		}
		source := v.source()
		source.pins++
		source.node.serving++
		if j.sources == nil {
			j.sources = make([]*node, len(j.inputs))
		}
		j.sources[i], assignment.Inputs[i].Holder = source.node, source.node.ID
		v.replicas = append(v.replicas, replica{node: n, pins: 1})
	}
	j.node, r.running[j.id] = n, j
	n.assigned++
	n.outbox.Assign = append(n.outbox.Assign, assignment)
}

// unpin releases the copies that a finished job used for input i.
func (r *run) unpin(v *version, j *job, i int) {
	local := v.at(j.node)
	local.present = true
	local.pins--
	if j.sources != nil && j.sources[i] != nil {
		source := j.sources[i]
		source.serving--
		v.at(source).pins--
		v.evictIfIdle(source)
	}
	if v.updater != j && !j.moves {
		v.evictIfIdle(j.node)
	}
}

func (v *version) evictIfIdle(n *node) {
	if c := v.at(n); c.evict && c.pins == 0 && n != v.home {
		n.outbox.Drop = append(n.outbox.Drop, v.id)
		v.forget(n)
	}
}

// freeIfDead drops every copy of a version that nothing will use again.
func (r *run) freeIfDead(v *version) {
	if !v.retired || v.readers > 0 || v.writer != nil {
		return
	}
	for _, c := range v.replicas {
		c.node.outbox.Drop = append(c.node.outbox.Drop, v.id)
	}
	v.replicas = nil
	v.setHome(nil)
	delete(r.live, v.id)
}

// settle starts to move a live version to the owner of its slot, unless the
// job that overwrites it is about to.
func (r *run) settle(v *version) {
	aboutToChange := v.updater != nil && v.updater.waiting == 0
	if v.home == nil || v.home == r.owners[v.slot] || v.moving || aboutToChange {
		return
	}
	j := r.newJob(tasks.Op{Kind: tasks.Empty}, math.MinInt32, v.slot, 1)
	j.moves, v.moving = true, true
	j.read(v)
	r.satisfy(j)
}

// arrive makes n the home of a version that has been carried there.
func (r *run) arrive(v *version, n *node) {
	old := v.home
	v.moving = false
	v.setHome(n)
	if v.at(n).evict = false; old != n {
		v.at(old).evict = true
		v.evictIfIdle(old)
	}
	r.settle(v)
}
