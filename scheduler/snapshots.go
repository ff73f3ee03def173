package scheduler

import (
	"maps"
	"slices"
	"time"

	"github.com/tilegp/tilegp/tasks"
)

// snapshot is a consistent cut of a graph: a set of tasks that includes all that
// they depend on, and the versions that they wrote and other tasks may still use.
// Each of those is kept on two workers, of two hosts if there are two, so the graph
// can go on from the cut after the loss of any one.
type snapshot struct {
	done     positions
	admitted int // the cut lies within this many tasks of the graph
	tally    Tally
	versions []*version
	writing  int // tasks of the cut that have not finished
}

// positions is a set of a graph's tasks.
type positions []uint64

func (p *positions) add(position int) {
	for len(*p) <= position/64 {
		*p = append(*p, 0)
	}
	(*p)[position/64] |= 1 << (position % 64)
}

func (p positions) has(position int) bool {
	return position/64 < len(p) && p[position/64]>>(position%64)&1 == 1
}

// SnapshotInterval is the default time between the snapshots of a graph that is
// expected to take so many seconds: a tenth of that, but at least 30 seconds, so
// that a short graph has none, and at most two minutes.
func SnapshotInterval(seconds float64) time.Duration {
	return time.Duration(min(max(seconds/10, 30), 120) * float64(time.Second))
}

// FewestWorkers is how many a graph of so many core-seconds should have: a long one
// needs a second for its snapshots.
func FewestWorkers(workSeconds float64) int {
	const longSeconds = 600
	if workSeconds > longSeconds {
		return 2
	}
	return 1
}

// Snapshot begins a snapshot of the work so far, and reports whether it did. It
// does not while the last is still being copied, without a second worker, or
// once a worker has been short of room in this attempt. The last snapshot is
// kept until the new one is complete.
//
// The cut is the finished tasks, and the updates that have been dispatched,
// since those may already have overwritten their tiles.
func (s *Scheduler) Snapshot() bool {
	r := s.run
	if r == nil || r.crowded || s.Snapshotting() || s.active() < 2 {
		return false
	}
	if len(r.snapshots) > 0 && r.snapshots[0].tally.Tasks == s.tally.Tasks {
		return false
	}
	cut := &snapshot{done: slices.Clone(r.done), admitted: r.admitted, tally: s.tally}
	for _, id := range slices.Sorted(maps.Keys(r.live)) {
		v := r.live[id]
		if t := v.updater; t != nil && t.node != nil {
			t.cut, v = cut, t.output
			cut.done.add(t.position)
			cut.writing++
			t.node.outbox.Hurry = true
		}
		v.keeps++
		cut.versions = append(cut.versions, v)
		r.protect(v)
	}
	r.snapshots = append(r.snapshots, cut)
	return true
}

// Snapshotting reports whether a snapshot has tiles that are not yet on two workers.
func (s *Scheduler) Snapshotting() bool {
	r := s.run
	return r != nil && len(r.snapshots) > 0 && (r.copying > 0 || r.snapshots[len(r.snapshots)-1].writing > 0)
}

// DropSnapshots frees the snapshots' tiles, and takes no more in this attempt. It
// reports whether there were any.
func (s *Scheduler) DropSnapshots() bool {
	if s.run == nil || len(s.run.snapshots) == 0 {
		return false
	}
	s.run.crowded = true
	s.run.discard(func(*snapshot) bool { return true })
	return true
}

// discardObsolete frees the earlier snapshot once the later is complete, and
// both if there is no second worker to fall back on.
func (r *run) discardObsolete() {
	switch {
	case len(r.snapshots) > 0 && len(r.nodes) < 2:
		r.discard(func(*snapshot) bool { return true })
	case len(r.snapshots) > 1 && !r.Snapshotting():
		latest := r.snapshots[len(r.snapshots)-1]
		r.discard(func(cut *snapshot) bool { return cut != latest })
	}
}

// discard frees the snapshots that meet a condition.
func (r *run) discard(unwanted func(*snapshot) bool) {
	var kept []*snapshot
	for _, cut := range r.snapshots {
		if !unwanted(cut) {
			kept = append(kept, cut)
			continue
		}
		for _, v := range cut.versions {
			r.unkeep(v)
		}
	}
	r.snapshots = kept
}

// unkeep ends one of the holds on a version, and drops the copies that were spared for it.
func (r *run) unkeep(v *version) {
	v.keeps--
	for i := len(v.replicas) - 1; i >= 0; i-- {
		v.evictIfIdle(v.replicas[i].node)
	}
	r.freeIfDead(v)
}

// broken reports whether a version that was written is on no worker.
func (cut *snapshot) broken() bool {
	return slices.ContainsFunc(cut.versions, func(v *version) bool { return v.writer == nil && v.source() == nil })
}

// repairSnapshots follows a change of workers. It discards the snapshots that have
// lost a version, and copies the versions that are left with one holder.
func (r *run) repairSnapshots() {
	r.discard((*snapshot).broken)
	for _, cut := range r.snapshots {
		for _, v := range cut.versions {
			r.protect(v)
		}
	}
}

// protect has a version of a snapshot copied, unless it is yet to be written or
// has copies enough.
func (r *run) protect(v *version) {
	if v.keeps == 0 || v.copying || v.source() == nil || r.survives(v) {
		return
	}
	if n := r.backup(v); n != nil {
		v.copying = true
		v.keeps++
		r.copying++
		n.toCopy = append(n.toCopy, v)
	}
}

// dispatchCopies has a node fetch versions for a snapshot. A copy is a task outside
// the graph that does nothing with its input, and no task waits for it.
func (r *run) dispatchCopies(n *node) {
	for len(n.toCopy) > 0 && n.copies < n.Depth {
		v := n.toCopy[0]
		n.toCopy = n.toCopy[1:]
		if v.keeps == 1 || v.source() == nil { // its snapshot has been discarded
			r.endCopy(v)
			continue
		}
		r.lastID++
		n.copies++
		r.dispatch(&pending{id: r.lastID, op: tasks.Op{Kind: tasks.Empty}, position: -1, inputs: []*version{v}, copies: true}, n)
	}
}

func (r *run) finishCopy(t *pending) {
	delete(r.running, t.id)
	t.node.copies--
	r.unpin(t.inputs[0], t, 0)
	r.endCopy(t.inputs[0])
}

func (r *run) endCopy(v *version) {
	v.copying = false
	r.copying--
	r.unkeep(v)
	r.protect(v)
}
