package scheduler

import (
	"math"
	"slices"

	"github.com/tilegp/tilegp/tasks"
)

// replica is a worker's copy of a version.
type replica struct {
	node    *node
	pins    int32 // dispatched tasks that read it or fetch from it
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
	v.home = n
	if n != nil {
		n.homes++
	}
}

// source picks the least busy holder. It is nil if no worker has the version.
func (v *version) source() *replica {
	best := v.at(v.home)
	if best != nil && best.node.gone {
		best = nil
	}
	for i := range v.replicas {
		c := &v.replicas[i]
		if !c.present || c.node.gone {
			continue
		}
		if best == nil || !c.node.draining && (c.node.serving < best.node.serving || best.node.draining) {
			best = c
		}
	}
	return best
}

// lasts reports whether the copy is on a worker that is not leaving.
func (c replica) lasts() bool { return c.present && !c.node.gone && !c.node.draining }

// dispatch assigns a ready task, and records the copies that it will create.
func (r *run) dispatch(t *pending, n *node) {
	assignment := tasks.Assignment{ID: t.id, Op: t.op, Priority: t.priority, Args: t.args, Inputs: make([]tasks.Input, len(t.inputs))}
	assignment.Delivery = t.sender != nil
	for _, room := range t.ahead {
		room.node.ahead -= room.bytes
	}
	for i, v := range t.inputs {
		assignment.Inputs[i] = tasks.Input{Version: v.id, Holder: n.ID}
		if local := v.at(n); local != nil {
			local.pins++
			continue
		}
		source := v.at(t.sender)
		if source == nil {
			source = v.source()
		}
		source.pins++
		source.node.serving++
		if t.sources == nil {
			t.sources = make([]*node, len(t.inputs))
		}
		t.sources[i], assignment.Inputs[i].Holder = source.node, source.node.ID
		v.replicas = append(v.replicas, replica{node: n, pins: 1})
	}
	t.preserves = t.op.Access == tasks.Update && t.inputs[0].keeps > 0
	if t.preserves || t.copies {
		assignment.Inputs[0].Kept = true
	}
	t.node, r.running[t.id] = n, t
	n.outbox.Assign = append(n.outbox.Assign, assignment)
}

// unpin releases the copies that a finished task used for input i.
func (r *run) unpin(v *version, t *pending, i int) {
	local := v.at(t.node)
	local.present = true
	local.pins--
	if t.sources != nil && t.sources[i] != nil {
		source := t.sources[i]
		source.serving--
		v.at(source).pins--
		v.evictIfIdle(source)
	}
	if v.updater != t && !t.moves {
		v.evictIfIdle(t.node)
	}
}

func (v *version) evictIfIdle(n *node) {
	if c := v.at(n); c.evict && c.pins == 0 && n != v.home && v.keeps == 0 {
		n.outbox.Drop = append(n.outbox.Drop, v.id)
		v.forget(n)
	}
}

// freeIfDead drops the copies of a version that no task will use again: all of
// them, or all but two if it is kept for a snapshot.
func (r *run) freeIfDead(v *version) {
	if !v.retired || v.readers > 0 || v.writer != nil {
		return
	}
	first, second := v.spares()
	left := v.replicas[:0]
	for _, c := range v.replicas {
		if v.keeps == 0 || second != nil && c.node != first && c.node != second && c.pins == 0 {
			c.node.outbox.Drop = append(c.node.outbox.Drop, v.id)
			continue
		}
		left = append(left, c)
	}
	v.replicas = left
	v.setHome(nil)
	delete(r.live, v.id)
}

// migrate starts to move a live version to the owner of its slot, unless the
// task that overwrites it is about to.
func (r *run) migrate(v *version) {
	aboutToChange := v.updater != nil && v.updater.waiting == 0
	if v.home == nil || v.home == r.owners[v.slot] || v.moving || aboutToChange {
		return
	}
	t := r.newPending(tasks.Op{Kind: tasks.Empty}, math.MinInt32, v.slot, 1)
	t.moves, v.moving = true, true
	t.read(v)
	r.satisfy(t)
}

// arrive makes n the home of a version that has been carried there.
func (r *run) arrive(v *version, n *node) {
	old := v.home
	v.moving = false
	v.setHome(n)
	v.at(n).evict = false
	if old != n {
		v.at(old).evict = true
		v.evictIfIdle(old)
	}
	r.migrate(v)
}
