package simulator

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
	"github.com/tilegp/tilegp/worker"
)

// As in the worker and the transport.
const (
	concurrentFetches = 8
	chunkBytes        = 512 << 10
)

// node is one session of a worker.
type node struct {
	*simulation
	id              tasks.WorkerID
	orders, reports stream
	in, out         resource
	slowness        float64
	resumes         time.Duration // when a pause ends
	dead            bool

	run            uint32
	ledger         *worker.Ledger
	busy, fetchers int
}

func (s *simulation) join() {
	n := &node{simulation: s, id: tasks.WorkerID(len(s.nodes) + 1), slowness: 1}
	n.orders.node, n.reports.node = n, n
	s.nodes = append(s.nodes, n)
	s.scheduler.Join(scheduler.Worker{ID: n.id, Threads: s.Threads, Memory: 1 << 50, Depth: s.Depth})
}

// fillWithNaN makes any use of a freed tile show in the result.
func fillWithNaN(tile *tlr.Tile) {
	for i := range tile.Data {
		tile.Data[i] = math.NaN()
	}
}

func (n *node) apply(command scheduler.Command) {
	n.dead = n.dead || command.Dismiss
	if n.dead {
		return
	}
	if command.Run != n.run {
		n.run, n.ledger, n.fetchers = command.Run, nil, 0
		if n.run != 0 {
			n.ledger = worker.NewLedger(fillWithNaN)
		}
	}
	if n.ledger != nil {
		n.ledger.Accept(command.Orders)
		n.advance()
	}
}

// advance starts whatever fetches and tasks there is room for.
func (n *node) advance() {
	for !n.dead && n.ledger != nil && n.fetchers < concurrentFetches {
		input, ok := n.ledger.NextFetch()
		if !ok {
			break
		}
		n.fetch(input)
	}
	for !n.dead && n.ledger != nil && n.busy < n.Threads {
		work := n.ledger.Take()
		if work == nil {
			break
		}
		n.execute(work)
	}
}

func (n *node) execute(work *worker.Work) {
	ledger, run, started := n.ledger, n.run, max(n.now, n.resumes)
	tile, result, cost := n.kernels(work.Op, work.Args, work.Tiles)
	ended := started + time.Duration(float64(cost)*n.slowness)
	n.busy++
	n.Work += cost
	n.at(ended, func() {
		n.busy--
		if n.ledger == ledger && !n.dead {
			done := tasks.Completion{Result: result, Started: int64(started), Ended: int64(ended), Flops: float64(cost), Seconds: cost.Seconds()}
			ledger.Finish(work, tile, &done)
			n.Peak = max(n.Peak, done.Held)
			report := func() { n.complete(n, run, done, len(work.Inputs)) }
			n.reports.send(n.simulation, report)
			if n.now < n.echoEnds {
				n.reports.send(n.simulation, report)
			}
		}
		n.advance()
	})
}

func (n *node) fetch(input tasks.Input) {
	ledger, run, holder := n.ledger, n.run, n.nodes[input.Holder-1]
	n.fetchers++
	// source is nil if the holder is gone or has moved on, which excuses it.
	source := func() *tlr.Tile {
		if holder.dead || holder.run != run {
			return nil
		}
		tile := holder.ledger.Tile(input.Version)
		if tile == nil && n.scheduler.Run() == run {
			n.err = fmt.Errorf("worker %d does not hold version %d, which worker %d was sent for", holder.id, input.Version, n.id)
		}
		return tile
	}
	arrival := max(n.now, n.outageEnds, n.resumes, holder.resumes) + 2*n.Latency
	if tile := source(); tile != nil {
		arrival = n.transfer(holder, arrival, tile.Bytes())
	}
	n.at(arrival, func() {
		if n.ledger != ledger || n.dead {
			return
		}
		n.fetchers--
		if tile := source(); tile != nil {
			ledger.Arrive(input.Version, &tlr.Tile{Shape: tile.Shape, Data: slices.Clone(tile.Data)}, tasks.Transfer{})
		} else {
			n.at(n.now+4*n.Lease, func() { n.stall(run) })
		}
		n.advance()
	})
}

// transfer queues at both ends and at the broker, and waits for each chunk's round trip.
func (n *node) transfer(holder *node, start time.Duration, bytes int64) time.Duration {
	n.Sent += bytes
	at := func(bandwidth float64) time.Duration { return time.Duration(float64(bytes) / bandwidth * 1e9) }
	wire := at(n.Bandwidth)
	end := max(start+wire+time.Duration(bytes/chunkBytes)*2*n.Latency, holder.out.use(start, wire), n.in.use(start, wire))
	if n.BrokerBandwidth > 0 {
		end = max(end, n.broker.use(start, at(n.BrokerBandwidth)))
	}
	return end
}

// stall tells the driver of a tile that cannot be had.
func (n *node) stall(run uint32) {
	if !n.dead && n.scheduler.Run() == run {
		n.scheduler.Restart()
		n.flush()
	}
}
