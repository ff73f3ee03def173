package scheduler

import "github.com/tilegp/tilegp/tasks"

// Sibling returns a scheduler without workers, for another graph of the same job.
// Siblings never give two attempts the same number, so a worker may pass between
// them while its reports are on their way. They are not for concurrent use.
func (s *Scheduler) Sibling() *Scheduler { return &Scheduler{eldest: s.family()} }

// family returns the scheduler that counts the attempts.
func (s *Scheduler) family() *Scheduler {
	if s.eldest != nil {
		return s.eldest
	}
	return s
}

// Transfer passes a worker, with what is known of its speed, to a sibling. The
// scheduler must have no graph, and its commands must have been taken.
func (s *Scheduler) Transfer(id tasks.WorkerID, to *Scheduler) {
	if n := s.find(id); n != nil {
		s.remove(n)
		n.gone, n.slots = false, 0
		to.add(n)
	}
}
