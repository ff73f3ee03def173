package scheduler

import "github.com/tilegp/tilegp/tasks"

// Complete records a worker's report, and returns the task that it concerns.
//
// Deprecated: Use [Scheduler.Record], which also gives the task's position.
func (s *Scheduler) Complete(id tasks.WorkerID, attempt uint32, done tasks.Completion) (op tasks.Op, cost float64, accepted bool) {
	task, accepted := s.Record(id, attempt, done)
	return task.Op, task.Cost, accepted
}
