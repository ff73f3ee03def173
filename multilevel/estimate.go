package multilevel

import (
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/tasks"
)

// Estimate is what a plan is expected to take, for a covariance that compresses as a Matérn does.
type Estimate struct {
	// TileBytes is the peak of live tiles, and ScratchBytes that of a thread's working memory.
	TileBytes, ScratchBytes int64
	// PlanBytes is what the tree, the plan and its scheduler hold.
	PlanBytes int64
	// Flops is the sum over the tasks.
	Flops float64
	tasks []Cost
}

// Cost is a task's operations, with all its work counted as so many of a matrix
// product, and the size of its tile.
type Cost struct{ Flops, Bytes float64 }

// Of returns the cost of one of the plan's tasks.
func (e *Estimate) Of(op tasks.Op) Cost { return e.tasks[op.Tile.Col] }

// scratchBytes is the working memory of a box's elimination: about ten squares of its order.
func scratchBytes(sites int) int64 { return 10 * 8 * int64(sites) * int64(sites) }

// expectedSkeleton is fitted to measurements. A skeleton grows with the digits, to the
// power of the dimension. In the plane it grows slowly with its box, and in space as a root of it.
func expectedSkeleton(sites, dimensions int, accuracy float64) float64 {
	digits, leaves := max(2, -math.Log10(accuracy)), max(1, float64(sites)/DefaultLeaf)
	switch dimensions {
	case 1:
		return 2 * digits
	case 2:
		return (digits*digits/2 + 4.5*digits) * (1 + 0.12*math.Log2(leaves))
	}
	return (digits*digits*digits/3 + 2*digits*digits) * math.Pow(leaves, 0.25)
}

// Estimate follows the steps with skeletons of the expected size.
func (p *Plan) Estimate(accuracy float64) *Estimate {
	const bytesPerSite, bytesPerAccess = 150, 40
	e := &Estimate{PlanBytes: bytesPerSite*int64(len(p.tree.order)) + bytesPerAccess*int64(p.Window()), tasks: make([]Cost, len(p.steps))}
	z := sizes{Plan: p, atStart: make([]float64, len(p.tree.boxes))}
	for box := range z.atStart {
		z.atStart[box] = float64(p.tree.boxes[box].Len())
	}
	z.remaining = slices.Clone(z.atStart)
	variables := 1.0 // each needs a skeleton of its own
	if which := covariance.Sites(p.tree.points).Attribute(covariance.VariableAttribute); which != nil {
		variables += slices.Max(which)
	}
	for i := range p.steps {
		s := &p.steps[i]
		switch s.kind {
		case eliminateKind:
			z.remaining[s.box] = min(z.atStart[s.box], variables*expectedSkeleton(p.tree.boxes[s.box].Len()/int(variables), p.dimensions, accuracy))
			e.ScratchBytes = max(e.ScratchBytes, scratchBytes(int(z.atStart[s.box])))
		case mergeKind:
			z.remaining[s.box] = z.sites(s.lists[childList])
		}
		e.tasks[i] = z.cost(s)
		e.Flops += e.tasks[i].Flops
		if s.kind == mergeKind && len(s.lists[childList]) > 1 {
			z.atStart[s.box] = z.remaining[s.box]
		}
	}
	e.TileBytes = int64(p.peak(e.tasks))
	return e
}

// sizes holds how many sites each box has before its elimination, and now.
type sizes struct {
	*Plan
	atStart, remaining []float64
}

func (z sizes) sites(boxes []int32) (sites float64) {
	for _, box := range boxes {
		sites += z.remaining[box]
	}
	return sites
}

// contrasts counts those of the other boxes whose panels a step reads.
func (z sizes) contrasts(s *step) (count float64) {
	last := int32(-1)
	for _, read := range s.reads {
		if other := &z.steps[read]; (other.kind == eliminateKind || other.kind == panelKind) && other.box != last && other.box != s.box {
			count, last = count+z.atStart[other.box]-z.remaining[other.box], other.box
		}
	}
	return count
}

// cost has m sites in the box, of which r are redundant.
func (z sizes) cost(s *step) Cost {
	// A covariance, and an element's part in a sketch, take the time of so many operations.
	const perCovariance, perSketched, samples, neighbours = 100, 50, 400, 9
	m, cols, earlier, vectors := z.atStart[s.box], z.sites(s.columns), z.contrasts(s), float64(z.vectors)
	r := m - z.remaining[s.box]
	levelStart := func() float64 { return (perCovariance + perSketched) * m * (z.sites(s.lists[ringList]) + samples) }
	fill := earlier * m * (3*m + neighbours*perSketched/2)
	var flops, values float64
	switch s.kind {
	case eliminateKind:
		flops, values = 20*m*m*m+cols*m*(perCovariance+2*r), r*(cols+vectors)
		if len(s.columns) == len(s.lists[nearList]) {
			flops += levelStart() + fill + earlier*r*cols
		}
		if len(s.columns) < len(s.lists[nearList]) || z.use != tasks.Whiten {
			values += r * m
		}
	case sumKind:
		flops, values = fill, 2*m*m
		if s.lists[partList][0] == s.box {
			flops, values = levelStart(), m*m
		}
	case panelKind:
		flops, values = cols*m*(perCovariance+2*r+2*earlier), r*cols
	case mergeKind:
		rows := z.remaining[s.box]
		flops, values = rows*cols*(perSketched+earlier/2), rows*(0.8*cols+vectors)
	default:
		flops, values = 2*m*m*vectors, m*(vectors+r/2)
	}
	return Cost{flops, 8 * (values + headerValues)}
}

// peak returns the greatest sum of the live tiles' bytes, in the order of the graph.
func (p *Plan) peak(costs []Cost) (peak float64) {
	live := 0.0
	for _, i := range p.program {
		live += costs[i].Bytes
		peak = max(peak, live)
		for _, step := range p.steps[i].reads {
			if p.lastUse[step] == i {
				live -= costs[step].Bytes
			}
		}
		if p.lastUse[i] == i {
			live -= costs[i].Bytes
		}
	}
	return peak
}
