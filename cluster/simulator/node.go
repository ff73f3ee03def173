package simulator

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
	"github.com/tilegp/tilegp/worker"
)

// memoryBandwidth is the bytes a second at which one thread copies a tile.
const memoryBandwidth = 2e9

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
	in, out         port
	slowness        float64
	resumes         time.Duration // when a pause ends
	thaws           time.Duration // when a freeze ends
	dead            bool
	absent          absence

	run            uint32
	ledger         *worker.Ledger
	busy, fetchers int
	inputs         map[tasks.ID]int // how many each unfinished task has
	rewinds        int              // each ends the fetches under way
}

func (s *simulation) join() {
	n := &node{simulation: s, id: tasks.WorkerID(len(s.nodes) + 1), slowness: 1, inputs: map[tasks.ID]int{}}
	n.orders, n.reports = stream{node: n, forward: &n.in, back: &n.out}, stream{node: n, forward: &n.out, back: &n.in}
	s.nodes = append(s.nodes, n)
	n.enlist()
}

func (n *node) enlist() {
	n.absent = present
	host := strconv.Itoa(int(n.id-1) / max(1, n.NodesPerHost))
	n.scheduler.Join(scheduler.Worker{Host: host, ID: n.id, Threads: n.Threads, Memory: n.Memory, Depth: n.Depth})
}

// fillWithNaN makes any use of a freed tile show in the result.
func fillWithNaN(tile *tlr.Tile) {
	for i := range tile.Data {
		tile.Data[i] = math.NaN()
	}
}

func clone(tile *tlr.Tile) *tlr.Tile {
	return &tlr.Tile{Shape: tile.Shape, Data: slices.Clone(tile.Data)}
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
	if command.Orders.Rewind {
		n.rewinds, n.fetchers = n.rewinds+1, 0
	}
	for _, task := range command.Orders.Assign {
		n.inputs[task.ID] = len(task.Inputs)
	}
	if n.ledger != nil {
		n.ledger.Accept(command.Orders)
		n.advance()
	}
}

// advance starts whatever fetches and tasks there is room for.
func (n *node) advance() {
	if !n.dead && n.ledger != nil {
		for _, done := range n.ledger.Copied() {
			n.report(done)
		}
	}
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
	ledger, started := n.ledger, max(n.now, n.resumes, n.thaws)
	if work.Op.Access == tasks.Update && work.Inputs[0].Kept {
		work.Tiles[0] = clone(work.Tiles[0])
		started += time.Duration(float64(work.Tiles[0].Bytes()) / memoryBandwidth * 1e9)
	}
	tile, result, cost := n.kernels(work.Op, work.Args, work.Tiles)
	ended := started + time.Duration(float64(cost)*n.slowness)
	n.busy++
	n.Work += cost
	n.at(ended, func() {
		n.busy--
		if n.ledger == ledger && !n.dead {
			done := tasks.Completion{Result: result, Started: int64(started), Ended: int64(ended), Flops: float64(cost), Seconds: cost.Seconds()}
			ledger.Finish(work, tile, &done)
			n.report(done)
		}
		n.advance()
	})
}

func (n *node) report(done tasks.Completion) {
	n.Peak = max(n.Peak, done.Held)
	r := report{n, n.run, &done, n.inputs[done.ID]}
	delete(n.inputs, done.ID)
	deliver := func() { n.receive(r) }
	n.reports.send(n.simulation, deliver)
	if n.now < n.echoEnds {
		n.reports.send(n.simulation, deliver)
	}
}

func (n *node) fetch(input tasks.Input) {
	ledger, run, rewinds, holder := n.ledger, n.run, n.rewinds, n.nodes[input.Holder-1]
	cutEnds, givesUp := n.cutEnds[linkBetween(n, holder)], n.now+4*n.Lease
	n.fetchers++
	// source is nil if the holder is gone or has moved on, which excuses it.
	source := func() *tlr.Tile {
		if holder.dead || holder.run != run {
			return nil
		}
		tile := holder.ledger.Tile(input.Version)
		if tile == nil && n.rewinds == rewinds && n.scheduler.Awaits(n.id, run, input) {
			n.err = fmt.Errorf("worker %d does not hold version %d, which worker %d was sent for", holder.id, input.Version, n.id)
		}
		return tile
	}
	var bytes int64
	if tile := source(); tile != nil {
		bytes = tile.Bytes()
	}
	n.Sent += bytes
	start := max(n.now, n.outageEnds, n.resumes, holder.resumes, min(cutEnds, givesUp))
	n.transfer(holder, start, bytes, func() {
		if n.ledger != ledger || n.dead {
			return
		}
		if n.rewinds == rewinds {
			n.fetchers--
		}
		if tile := source(); tile != nil && cutEnds <= givesUp {
			ledger.Arrive(input.Version, clone(tile), tasks.Transfer{})
		} else if n.rewinds == rewinds {
			n.at(max(n.now, givesUp), func() { n.stall(run, input) })
		}
		n.advance()
	})
}
