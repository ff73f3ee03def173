package simulator

import (
	"time"

	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
)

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
	// Freeze stops a node's tasks, as a frozen disk does, while it still answers.
	// After a lease the driver goes on without it, until it recovers.
	Freeze
	// Cut lets no tile pass between a node and the one that joined after it. If a
	// fetch waits four leases, the driver goes on without one of them.
	Cut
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
	lose := func() { n.absent = lost; s.scheduler.Lose(n.id) }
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
	case Freeze:
		n.thaws = max(n.thaws, ends)
		if fault.Duration > s.Lease {
			tell(s.now+s.Lease, func() { n.setAside(n.thaws) })
		}
	case Cut:
		link := linkBetween(n, s.nodes[int(n.id)%len(s.nodes)])
		s.cutEnds[link] = max(s.cutEnds[link], ends)
	default:
		s.echoEnds = max(s.echoEnds, ends)
	}
}

// link is a pair of nodes, the lower first.
type link [2]tasks.WorkerID

func linkBetween(a, b *node) link { return link{min(a.id, b.id), max(a.id, b.id)} }

// absence is why the scheduler does not know a node.
type absence uint8

const (
	present absence = iota
	setAside
	lost
)

// setAside has the driver go on without a live node, until the given time.
func (n *node) setAside(until time.Duration) {
	if n.absent != present {
		return
	}
	n.absent = setAside
	n.scheduler.Lose(n.id)
	n.orders.send(n.simulation, func() { n.apply(scheduler.Command{Worker: n.id}) })
	n.at(max(n.now, until), func() {
		if n.absent == setAside {
			n.enlist()
			n.flush()
		}
	})
}

// stall tells the driver of a tile that cannot be had.
func (n *node) stall(run uint32, input tasks.Input) {
	if !n.dead && n.scheduler.Awaits(n.id, run, input) {
		leaver := n.nodes[n.scheduler.Disconnected(n.id, input.Holder)-1]
		leaver.setAside(n.cutEnds[linkBetween(n, n.nodes[input.Holder-1])])
		n.flush()
	}
}
