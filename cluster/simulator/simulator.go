// Package simulator runs the real scheduler and the real workers' ledgers on a
// simulated clock and network. It tests recovery, and projects large clusters.
package simulator

import (
	"cmp"
	"errors"
	"time"

	"github.com/tilegp/tilegp/cluster/internal/transport"
	"github.com/tilegp/tilegp/internal/queue"
	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// Kernels does a task, or pretends to, and says how long it takes.
type Kernels func(op tasks.Op, args []float64, inputs []*tlr.Tile) (*tlr.Tile, tasks.Result, time.Duration)

// Cluster is the simulated hardware.
type Cluster struct {
	Nodes, Threads int
	// NodesPerHost, if not 0, is how many nodes in a row share a machine.
	NodesPerHost int
	// Depth is as in [scheduler.Worker]: by default, that of a real worker on NATS.
	Depth int
	// Memory is as in [scheduler.Worker], and by default ample. It bounds the tiles that are
	// sent ahead of need. A node that holds more all the same does not fail.
	Memory int64
	// Latency is that of a message, and Bandwidth the bytes a second that a node
	// can send, and receive.
	Latency   time.Duration
	Bandwidth float64
	// BrokerBandwidth, if not 0, is that of one server through which all tiles
	// pass. Otherwise each node has a relay.
	BrokerBandwidth float64
	// PerTask and PerInput are the driver's time to schedule a task.
	PerTask, PerInput time.Duration
	// PerBatch is its time to wake and answer, however many reports have gathered.
	PerBatch time.Duration
	// Lease is how long the driver takes to give up on a silent node.
	Lease time.Duration
	// SnapshotEvery is the time between snapshots. If it is 0, none is taken.
	SnapshotEvery time.Duration
}

// Outcome describes a finished graph.
type Outcome struct {
	// Elapsed is the simulated time, and Work the sum of the tasks' times.
	Elapsed, Work time.Duration
	// Span is the longest chain of the tasks' times through the graph's dependencies.
	Span time.Duration
	// DriverBusy is the driver's time for tasks and inputs, which no batching would save.
	DriverBusy time.Duration
	// Sent is the tile bytes that crossed the network, and Peak the most on any node.
	Sent, Peak int64
	// Restarts counts the returns to a snapshot or to the start, and Repeated the
	// finished tasks that those undid.
	Restarts, Repeated int
	// Values are those that the tasks reported.
	Values map[tasks.Op][]float64
}

type simulation struct {
	Cluster
	Outcome
	kernels      Kernels
	scheduler    scheduler.Scheduler
	nodes        []*node // by number, less one
	events       queue.Queue[func()]
	now          time.Duration
	lastSnapshot time.Duration
	cutEnds      map[link]time.Duration

	broker               port
	outageEnds, echoEnds time.Duration
	inbox                []report
	driverAwake          bool
	err                  error
}

// Run simulates a graph under faults. It fails if the runtime hangs, asks for a
// tile that it has freed, or leaves a worker holding the finished run.
func Run(cluster Cluster, work scheduler.Work, kernels Kernels, faults []Fault) (Outcome, error) {
	if cluster.Nodes < 1 || cluster.Threads < 1 || !(cluster.Bandwidth > 0) {
		return Outcome{}, errors.New("a simulated cluster needs nodes, threads and bandwidth")
	}
	cluster.Depth = cmp.Or(cluster.Depth, transport.RemoteDepth*cluster.Threads)
	cluster.Memory = cmp.Or(cluster.Memory, 1<<50)
	s := &simulation{Cluster: cluster, kernels: kernels, cutEnds: map[link]time.Duration{}}
	s.Values = map[tasks.Op][]float64{}
	defer s.scheduler.Stop()
	for range cluster.Nodes {
		s.join()
	}
	for _, fault := range faults {
		s.at(fault.At, func() { s.inject(fault) })
	}
	s.scheduler.Start(work)
	s.flush()
	for !s.scheduler.Finished() && s.err == nil {
		if !s.step() {
			return s.Outcome, cmp.Or(s.scheduler.Err(), errors.New("the graph is unfinished and nothing is left to happen"))
		}
	}
	tally := s.scheduler.Tally()
	s.Elapsed, s.Span, s.Restarts, s.Repeated = s.now, time.Duration(tally.Span*1e9), tally.Restarts, tally.Repeated
	s.scheduler.Stop()
	s.flush()
	for s.step() {
		continue
	}
	for _, n := range s.nodes {
		if n.ledger != nil && !n.dead {
			return s.Outcome, errors.New("a worker still holds the finished run")
		}
	}
	return s.Outcome, s.err
}

func (s *simulation) at(when time.Duration, action func()) {
	s.events.Push(int64(when), action)
}

func (s *simulation) step() bool {
	if s.events.Len() == 0 {
		return false
	}
	s.now = time.Duration(s.events.Lowest())
	s.events.Pop()()
	return true
}

// flush sends the scheduler's commands.
func (s *simulation) flush() {
	if s.SnapshotEvery > 0 && s.now >= s.lastSnapshot+s.SnapshotEvery && s.scheduler.Snapshot() {
		s.lastSnapshot = s.now
	}
	for _, command := range s.scheduler.Commands() {
		n := s.nodes[command.Worker-1]
		if command.Dismiss {
			n.absent = lost
		}
		n.orders.send(s, func() { n.apply(command) })
	}
}

// report is a completion on its way through the driver.
type report struct {
	node   *node
	run    uint32
	done   *tasks.Completion
	inputs int
}

// receive queues a report, and wakes the driver.
func (s *simulation) receive(r report) {
	s.inbox = append(s.inbox, r)
	if !s.driverAwake {
		s.takeBatch()
	}
}

// takeBatch has the driver handle the reports that have gathered, and then send its commands.
func (s *simulation) takeBatch() {
	batch, cost := s.inbox, time.Duration(0)
	s.inbox, s.driverAwake = nil, len(batch) > 0
	if !s.driverAwake {
		return
	}
	for _, r := range batch {
		cost += s.PerTask + time.Duration(r.inputs)*s.PerInput
	}
	s.DriverBusy += cost
	s.at(s.now+s.PerBatch+cost, func() {
		for _, r := range batch {
			s.record(r)
		}
		s.flush()
		s.takeBatch()
	})
}

func (s *simulation) record(r report) {
	task, accepted := s.scheduler.Record(r.node.id, r.run, *r.done)
	if result := r.done.Result; accepted && result.Failed() {
		s.err = errors.New("a task failed: " + result.Error)
	} else if accepted && result.Values != nil {
		s.Values[task.Op] = result.Values
	}
}
