package scheduler

import (
	"maps"
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/queue"
	"github.com/tilegp/tilegp/tasks"
)

// node is the scheduler's view of a worker.
type node struct {
	Worker
	draining, gone bool
	slots          int
	cutLinks       int // times that it could not reach another worker, or be reached
	// A decaying record of its work, and its speed in flops per thread-second
	// when last judged; 0 before that.
	flops, seconds, speed float64
	runState
}

type runState struct {
	ready    queue.Queue[*pending]
	outbox   tasks.Orders
	engaged  bool       // it has been sent orders
	assigned int        // dispatched and unfinished tasks
	homes    int        // versions that it holds as their home
	serving  int        // fetches from it that may be under way
	toCopy   []*version // for snapshots, and not yet dispatched
	copies   int        // dispatched and unfinished

	offers          queue.Queue[*version] // that it holds and others request
	sends, receipts int                   // deliveries under way
	ahead           int64                 // the bytes of its reservations
}

// needed reports whether the run depends on the node.
func (n *node) needed() bool {
	return n.ready.Len() > 0 || n.assigned > 0 || n.homes > 0 || n.serving > 0 || len(n.toCopy) > 0 || n.copies > 0
}

const (
	// judgingSeconds is how long each thread works between estimates of its speed.
	judgingSeconds = 2
	// overload is the excess over a fair share that justifies moving tiles.
	overload = 1.3
	// withReplicas scales a worker's own tiles to allow for copies of the others'.
	withReplicas = 1.5
)

// observe records a finished task, and reports whether the node's speed was judged anew.
func (n *node) observe(done tasks.Completion) bool {
	n.flops += done.Flops
	n.seconds += float64(done.Ended-done.Started) / 1e9
	if !(n.seconds >= judgingSeconds*float64(n.Threads) && n.flops > 0) {
		return false
	}
	n.speed = n.flops / n.seconds
	n.flops, n.seconds = n.flops/2, n.seconds/2
	return true
}

// fairSlots returns each node's due of the slots: in proportion to its threads
// and speed, as far as its memory allows. It is nil if every node is draining.
func (s *Scheduler) fairSlots() []int {
	if !s.anyActive() {
		return nil
	}
	dues, reached, given := make([]int, len(s.nodes)), 0.0, 0
	for i, share := range fill(s.weightsAndLimits(s.work)) {
		reached += share
		dues[i] = int(reached*tasks.Slots+0.5) - given
		given += dues[i]
	}
	return dues
}

// Footprints returns the bytes of tiles that each worker is expected to hold, if
// the graph were started now. It leaves out those that are draining.
func (s *Scheduler) Footprints(work Work) map[tasks.WorkerID]int64 {
	footprints := map[tasks.WorkerID]int64{}
	for i, share := range fill(s.weightsAndLimits(&work)) {
		if share > 0 {
			n := s.nodes[i]
			footprints[n.ID] = min(n.Memory, int64(min(1, withReplicas*share)*float64(work.Bytes)))
		}
	}
	return footprints
}

// weightsAndLimits returns each node's rate of work, and the largest share of the tiles that it can hold.
func (s *Scheduler) weightsAndLimits(work *Work) (weights, limits []float64) {
	var speeds []float64
	memory := 0.0
	for _, n := range s.nodes {
		if !n.draining {
			memory += float64(n.Memory)
		}
		if n.speed > 0 {
			speeds = append(speeds, n.speed)
		}
	}
	slices.Sort(speeds)
	weights, limits = make([]float64, len(s.nodes)), make([]float64, len(s.nodes))
	for i, n := range s.nodes {
		if !n.draining {
			weights[i] = float64(n.Threads)
			limits[i] = float64(n.Memory) / min(withReplicas*float64(work.Bytes)+1, memory)
		}
		if n.speed > 0 {
			// A small difference from the median is the mix of tasks, not the node.
			if ratio := n.speed / speeds[len(speeds)/2]; ratio > overload || ratio < 1/overload {
				weights[i] *= ratio
			}
		}
	}
	return weights, limits
}

// rowShift returns log₂ of how many rows go to a worker in succession: as many as leave
// each row eight threads, and room for four times an even share of the tiles, on every
// worker. A slot is a row's bits reversed, so shifting it drops the row's last bits.
func (s *Scheduler) rowShift() int {
	const threadsPerRow, sharesPerRow = 8, 4
	rows := float64(s.work.Rows)
	rowBytes := sharesPerRow * float64(s.work.Bytes+1) / max(1, rows)
	for _, n := range s.nodes {
		rows = min(rows, float64(n.Threads/threadsPerRow), float64(n.Memory)/rowBytes)
	}
	return int(math.Log2(max(1, rows)))
}

// fill returns shares of 1 in proportion to the weights, none above its limit.
// The limits add up to at least 1.
func fill(weights, limits []float64) []float64 {
	shares, left := make([]float64, len(weights)), 1.0
	for {
		total := 0.0
		for _, weight := range weights {
			total += weight
		}
		full := -1
		for i, weight := range weights {
			if weight > 0 {
				shares[i] = left * weight / total
				if shares[i] > limits[i] {
					full = i
				}
			}
		}
		if full < 0 {
			return shares
		}
		shares[full], weights[full], left = limits[full], 0, left-limits[full]
	}
}

// assignSlots gives each node one range of slots, and reports whether there is any node to use.
func (s *Scheduler) assignSlots() bool {
	dues := s.fairSlots()
	next := 0
	for i, due := range dues {
		s.nodes[i].slots = due
		for range due {
			s.owners[next] = s.nodes[i]
			next++
		}
	}
	return dues != nil
}

// balanced reports whether no node owns far more or fewer slots than its due.
func (s *Scheduler) balanced(dues []int) bool {
	for i, n := range s.nodes {
		if float64(n.slots) > overload*float64(dues[i]) || n.slots < dues[i]/2 {
			return false
		}
	}
	return true
}

// rebalance passes slots from nodes above their due to those below it, with
// their queued tasks and tiles. Unless forced, it tolerates a small imbalance.
// It is forced by a change of workers, which snapshots must follow too.
func (s *Scheduler) rebalance(force bool) {
	if s.run == nil {
		return
	}
	if force {
		s.run.repairSnapshots()
	}
	dues := s.fairSlots()
	if dues == nil || !force && s.balanced(dues) {
		return
	}
	s.passSlots(dues)
	s.run.followOwners()
}

// passSlots changes the owners of as few slots as give each node its due.
func (s *Scheduler) passSlots(dues []int) {
	due := make(map[*node]int, len(dues))
	for i, n := range s.nodes {
		due[n] = dues[i]
	}
	taker := 0
	for slot := tasks.Slots - 1; slot >= 0; slot-- {
		if giver := s.owners[slot]; giver.slots > due[giver] {
			for s.nodes[taker].slots >= dues[taker] {
				taker++
			}
			giver.slots--
			s.owners[slot] = s.nodes[taker]
			s.nodes[taker].slots++
		}
	}
}

// followOwners moves ready tasks and live tiles to the present owners of their slots.
func (r *run) followOwners() {
	r.cancelRequests()
	var queued []*pending
	for _, n := range r.nodes {
		for n.ready.Len() > 0 {
			queued = append(queued, n.ready.Pop())
		}
	}
	for _, t := range queued {
		r.enqueue(t)
	}
	for _, id := range slices.Sorted(maps.Keys(r.live)) {
		r.migrate(r.live[id])
	}
}
