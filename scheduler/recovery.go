package scheduler

import (
	"slices"

	"github.com/tilegp/tilegp/tasks"
)

// Rollback returns to the latest snapshot whose tiles all survive, or else to the
// start of the graph. The workers forget every other tile and task.
func (s *Scheduler) Rollback() {
	if s.run != nil && s.anyActive() {
		for _, cut := range slices.Backward(s.run.snapshots) {
			if cut.writing == 0 && !cut.broken() {
				s.resume(cut)
				return
			}
		}
	}
	s.Restart()
}

// resume replaces the run by one that begins at a cut. It has the same number, and
// its tasks have new IDs, so the reports that are on their way are ignored.
func (s *Scheduler) resume(cut *snapshot) {
	old := s.run
	old.stop()
	s.tally.revert(cut.tally)
	for _, n := range s.nodes {
		n.runState = runState{engaged: n.engaged, outbox: tasks.Orders{Rewind: n.engaged}}
	}
	s.passSlots(s.fairSlots())

	r := s.newRun(old.number, old.shift)
	s.run = r
	r.lastID, r.done, r.snapshots = old.lastID, slices.Clone(cut.done), []*snapshot{cut}
	written := make(map[int]*version, len(cut.versions))
	for i, v := range cut.versions {
		cut.versions[i] = r.restore(v)
		written[v.position] = cut.versions[i]
	}
	for !r.exhausted && r.err == nil && r.admitted < cut.admitted {
		task, more := r.next()
		switch {
		case !more:
			r.exhausted = true
		case cut.done.has(r.admitted):
			r.skip(&task, written[r.admitted])
		default:
			r.submit(&task)
		}
	}
	r.followOwners()
	r.repairSnapshots()
}

// restore returns a snapshot's version with no users, and tells its holders to keep it.
func (r *run) restore(old *version) *version {
	v := &version{id: old.id, slot: old.slot, position: old.position, bytes: old.bytes, written: old.written, read: old.read, keeps: 1}
	for _, c := range old.replicas {
		if c.present && !c.node.gone {
			v.replicas = append(v.replicas, replica{node: c.node, present: true})
			c.node.outbox.Keep = append(c.node.outbox.Keep, v.id)
		}
	}
	home := v.at(r.owners[v.slot])
	if home == nil {
		home = v.source()
	}
	v.setHome(home.node)
	r.live[v.id] = v
	return v
}

// skip passes over a task of the cut, as if it had been submitted and had finished.
// Its output is nil if the tasks beyond the cut have no use for it.
func (r *run) skip(task *tasks.Task, output *version) {
	r.admitted++
	if task.Access != tasks.None {
		if r.tiles[task.Tile] != nil {
			r.release(task.Tile)
		}
		if output == nil {
			output = &version{}
		}
		r.tiles[task.Tile] = output
	}
	for _, handle := range task.Release {
		r.release(handle)
	}
}

// Awaits reports whether a worker has been sent to fetch this input, and a task
// of that attempt still needs it. If not, a failure to fetch it is of no concern.
func (s *Scheduler) Awaits(id tasks.WorkerID, attempt uint32, input tasks.Input) bool {
	if s.run == nil || attempt != s.run.number {
		return false
	}
	for _, t := range s.run.running {
		for i, source := range t.sources {
			if t.node.ID == id && source != nil && source.ID == input.Holder && t.inputs[i].id == input.Version {
				return true
			}
		}
	}
	return false
}

// Disconnected takes the news that a worker cannot fetch from a holder, though both
// are alive, and returns the one to go on without: the one that has failed to
// reach more workers, or else has fewer threads, or else the holder.
func (s *Scheduler) Disconnected(fetcher, holder tasks.WorkerID) tasks.WorkerID {
	f, h := s.find(fetcher), s.find(holder)
	if f == nil || h == nil {
		return holder
	}
	f.cutLinks++
	h.cutLinks++
	if f.cutLinks > h.cutLinks || f.cutLinks == h.cutLinks && f.Threads < h.Threads {
		return fetcher
	}
	return holder
}
