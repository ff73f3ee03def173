package plan

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/cluster/simulator"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/tasks"
)

// figures describes one likelihood on one cluster: times in seconds, the bytes
// that all nodes sent, and the most that one held.
type figures struct{ elapsed, work, span, driver, sent, peak float64 }

func figuresOf(o simulator.Outcome) figures {
	return figures{o.Elapsed.Seconds(), o.Work.Seconds(), o.Span.Seconds(), o.DriverBusy.Seconds(), float64(o.Sent), float64(o.Peak)}
}

// scaling holds the figures for some numbers of nodes, in rising order from 1.
type scaling struct {
	nodes   []int
	figures []figures
	rows    int // the tile rows that were simulated
}

// at interpolates the time and the memory by a power of the number of nodes.
func (s scaling) at(nodes int) figures {
	i, simulated := slices.BinarySearch(s.nodes, nodes)
	if simulated {
		return s.figures[i]
	}
	below, f := s.figures[i-1], s.figures[i]
	share := math.Log(float64(nodes)/float64(s.nodes[i-1])) / math.Log(float64(s.nodes[i])/float64(s.nodes[i-1]))
	f.elapsed, f.peak = below.elapsed*math.Pow(f.elapsed/below.elapsed, share), below.peak*math.Pow(f.peak/below.peak, share)
	return f
}

// projector stands in for the tasks of one method's likelihood.
type projector interface {
	// scaling projects it on the given numbers of nodes, and on those that [newScaling] adds.
	scaling(ctx context.Context, h Hardware, sizes []int) (scaling, error)
	basis(s scaling) basis
}

// basis is what projections rest on.
type basis struct {
	// times says where the tasks' times come from, and graph what was simulated.
	times, graph string
	extrapolated bool
	scratchBytes int64 // of a thread
}

const wholeGraph = "The real scheduler runs the whole graph on a simulated cluster"

// newScaling adds the powers of 4 below the sizes, for the groups that a fit divides them into.
func newScaling(sizes []int) scaling {
	s := scaling{nodes: slices.Clone(sizes)}
	for nodes := 1; nodes < slices.Max(sizes); nodes *= 4 {
		s.nodes = append(s.nodes, nodes)
	}
	slices.Sort(s.nodes)
	s.nodes = slices.Compact(s.nodes)
	s.figures = make([]figures, len(s.nodes))
	return s
}

// fill projects each size, several at once.
func (s scaling) fill(ctx context.Context, project func(nodes int) (figures, error)) error {
	const mostAtOnce = 4
	return parallel.For(ctx, min(runtime.GOMAXPROCS(0), mostAtOnce), len(s.nodes), func(_, turn int) (err error) {
		i := len(s.nodes) - 1 - turn // the largest cluster takes longest
		s.figures[i], err = project(s.nodes[i])
		return err
	})
}

func (m *Model) scaling(ctx context.Context, h Hardware, sizes []int) (scaling, error) {
	// The budget is in a graph's size, for all the clusters together: about 20 seconds of one core.
	const budget = 80e6
	s := newScaling(sizes)
	s.rows = m.rowsWithin(budget / float64(max(4, len(s.nodes))))
	return s, s.fill(ctx, func(nodes int) (figures, error) { return m.project(ctx, h, nodes, s.rows) })
}

func (m *Model) basis(s scaling) basis {
	b := basis{
		times: fmt.Sprintf("Tasks take the CPU time that they took here on the first %d of %d tile rows", m.cornerRows, m.Plan.Tiles()),
		graph: wholeGraph, extrapolated: s.rows < m.Plan.Tiles(), scratchBytes: tasks.ScratchBytes(m.Plan.TileSize),
	}
	if b.extrapolated {
		b.graph = fmt.Sprintf("The graph is too large to simulate whole, so the figures are extrapolated from its first %d tile rows. "+
			"Allow up to twice the memory", s.rows)
	}
	return b
}

// leading returns the plan of the first tile rows.
func leading(plan tasks.Plan, rows int) tasks.Plan {
	plan.N = min(plan.N, rows*plan.TileSize)
	return plan
}

// rowsWithin halves the tile rows until their graph is no larger than the limit.
// The size counts a task's inputs, and the task itself as the simulator's time does.
func (m *Model) rowsWithin(limit float64) int {
	const inputsPerTask, fewestRows = 25, 16
	rows := m.Plan.Tiles()
	for ; rows >= 2*fewestRows; rows /= 2 {
		size := 0.0
		for task := range leading(m.Plan, rows).Graph() {
			size += float64(inputsPerTask + len(task.Reads))
			if size > limit {
				break
			}
		}
		if size <= limit {
			break
		}
	}
	return rows
}

// project simulates the first tile rows. If those are not all, it simulates half
// as many too, and extrapolates.
func (m *Model) project(ctx context.Context, h Hardware, nodes, rows int) (figures, error) {
	plan, c := m.Plan.Widen(nodes, float64(nodes)*h.room()), h.Cluster(nodes)
	plan.Alone = false // bundles hardly change one node's time, and make it far quicker to simulate
	large, err := simulate(ctx, c, leading(plan, rows), m.Kernels)
	if err != nil || rows >= plan.Tiles() {
		return figuresOf(large), err
	}
	small, err := simulate(ctx, c, leading(plan, rows/2), m.Kernels)
	g := growth{step: float64(rows) / float64(rows/2), reach: float64(plan.N) / float64(rows*plan.TileSize)}
	whole := g.extrapolate(figuresOf(small), figuresOf(large), c)
	if plan.Wide {
		// A node holds its share of the triangle, and copies of a few columns.
		copies := max(0, float64(large.Peak)-leading(plan, rows).TriangleBytes()/float64(nodes))
		whole.peak = plan.TriangleBytes()/float64(nodes) + copies*g.reach
	}
	return whole, err
}

// growth relates three numbers of tile rows: a large one is step times a small
// one, and the whole is reach times the large one.
type growth struct{ step, reach float64 }

// extend takes y at the small and the large size, and returns it at the whole. It
// fits y = a·Tᵐ + b·Tᵐ⁺¹ in the tile rows T, with the two powers that bracket y's
// own growth, so that a and b are not negative. No power exceeds the degree.
func (g growth) extend(small, large, degree float64) float64 {
	if large == 0 {
		return 0
	}
	power := max(0, math.Floor(math.Log(large/small)/math.Log(g.step)))
	if power >= degree {
		return large * math.Pow(g.reach, degree)
	}
	b := max(0, (large-small*math.Pow(g.step, power))/(1-1/g.step))
	return (large - b + b*g.reach) * math.Pow(g.reach, power)
}

// extrapolate extends each total by itself, since the one that limits a small
// graph need not limit a large one. Tasks grow as the cube of the tile rows at
// most, and tiles and the updates along a chain as their square.
func (g growth) extrapolate(small, large figures, c simulator.Cluster) figures {
	whole := figures{
		work: g.extend(small.work, large.work, 3), driver: g.extend(small.driver, large.driver, 3), span: g.extend(small.span, large.span, 2),
		sent: g.extend(small.sent, large.sent, 2), peak: g.extend(small.peak, large.peak, 2),
	}
	whole.elapsed = overlapAlike(large.elapsed, large.bounds(c), whole.bounds(c))
	return whole
}

// bounds returns times that no schedule can beat: those of the cores, and then of
// the critical path, the links and the driver.
func (f figures) bounds(c simulator.Cluster) []float64 {
	return []float64{f.work / float64(c.Nodes*c.Threads), f.span, f.sent / float64(c.Nodes) / c.Bandwidth, f.driver}
}

// overlapAlike takes the time that some bounds led to, and returns that for others.
// A time is taken to be the p-norm of its bounds, with the same p for both: 1 if
// nothing overlaps, and large if the greatest hides the rest. Any time beyond the
// sum of the bounds is waiting, which grows with all of them but the first.
func overlapAlike(elapsed float64, known, other []float64) float64 {
	if elapsed >= floats.Norm(known, 1) {
		return other[0] + (elapsed-known[0])*floats.Norm(other[1:], 1)/floats.Norm(known[1:], 1)
	}
	low, high := 1.0, 16.0
	for high-low > 1e-6 {
		if p := (low + high) / 2; floats.Norm(known, p) > elapsed {
			low = p
		} else {
			high = p
		}
	}
	return floats.Norm(other, low)
}
