package scheduler

// Tally sums up the finished tasks of a graph, without those whose work was lost.
type Tally struct {
	Tasks int
	// Cost is the sum of their nominal costs.
	Cost float64
	// Work is the sum of their seconds, and Span the longest chain of them.
	Work, Span float64
	// Restarts counts the returns to a snapshot or to the start, and Repeated the
	// finished tasks that those undid.
	Restarts, Repeated int
}

// Tally returns that of the current graph, or of the last.
func (s *Scheduler) Tally() Tally { return s.tally }

func (y *Tally) add(t *pending, seconds float64) {
	y.Tasks++
	y.Cost += t.cost
	y.Work += seconds
	y.Span = max(y.Span, t.span)
}

// revert goes back to an earlier tally, and counts the loss.
func (y *Tally) revert(earlier Tally) {
	earlier.Restarts, earlier.Repeated = y.Restarts+1, y.Repeated+y.Tasks-earlier.Tasks
	*y = earlier
}
