package simulator

import "time"

// FaultKind is something that can go wrong, or change, during a run.
type FaultKind uint8

// The kinds. A node that is killed or drained is replaced after the fault's duration.
const (
	Kill FaultKind = iota
	// Pause silences a node, as a partition does. After a lease the driver gives
	// it up; it then returns as a new worker, and its old reports still arrive.
	Pause
	Drain
	Join
	Slow   // the node takes five times as long from now on
	Outage // of the broker
	Echo   // every report is delivered twice
	FaultKinds
)

// Fault strikes the node of that index, modulo their number.
type Fault struct {
	Kind         FaultKind
	Node         int
	At, Duration time.Duration
}

func (s *simulation) inject(fault Fault) {
	n, ends := s.nodes[fault.Node%len(s.nodes)], s.now+fault.Duration
	tell := func(when time.Duration, news func()) { s.at(when, func() { news(); s.flush() }) }
	lose := func() { s.scheduler.Lose(n.id) }
	switch fault.Kind {
	case Kill:
		n.dead = true
		tell(s.now+s.Lease, lose)
		tell(ends, s.join)
	case Pause:
		n.resumes = max(n.resumes, ends)
		if fault.Duration > s.Lease {
			tell(s.now+s.Lease, lose)
			tell(ends, s.join)
			s.at(ends+s.Lease, func() { n.dead = true })
		}
	case Drain:
		tell(s.now, func() { s.scheduler.Drain(n.id) })
		tell(ends, s.join)
	case Join:
		tell(s.now, s.join)
	case Slow:
		n.slowness = 5
	case Outage:
		s.outageEnds = max(s.outageEnds, ends)
	default:
		s.echoEnds = max(s.echoEnds, ends)
	}
}
