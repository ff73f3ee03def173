package multilevel

import (
	"cmp"
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// Plan is the graph of a factorisation. It depends on the sites, and on the
// covariance only through its layout, so it serves many evaluations.
type Plan struct {
	settings
	tree       *tree
	dimensions int
	vectors    int
	steps      []step
	// program lists the steps in the order of the graph, and lastUse gives for each
	// step the one after which its tile is freed.
	program, lastUse []int32
}

// DefaultLeaf is the most sites in a leaf of the tree, unless a tile size is given.
const DefaultLeaf = 128

// Defaults returns the settings that a factorisation of order n reads, with their defaults.
func Defaults(s tlr.Settings, n int) tlr.Settings {
	return tlr.Settings{Size: min(cmp.Or(s.Size, DefaultLeaf), n), Accuracy: cmp.Or(s.Accuracy, tlr.DefaultAccuracy)}
}

// NewPlan takes a problem with points and at least one vector. Its tile size is the
// most sites in a leaf of the tree, and any points beyond the vectors' length are
// kriged, if the use is [tasks.Whiten]. The boxes are compact under the layout, a
// [covariance.Function.Layout], and dimensions is the number of the sites' coordinates.
func NewPlan(p *tasks.Problem, use tasks.Use, layout []float64, dimensions int) (*Plan, error) {
	if err := p.Check(); err != nil {
		return nil, err
	}
	switch {
	case p.Points.Dim == 0 || len(p.Vectors) == 0 || p.TileSize < 1 || dimensions < 1:
		return nil, fault.Input("a multilevel plan needs points, a vector, a leaf size and a number of dimensions")
	case use > tasks.Invert || use != tasks.Whiten && p.Points.Len() > len(p.Vectors[0]):
		return nil, fault.Input("a multilevel plan whitens, colours or inverts, and only the first takes prediction sites")
	case len(layout) != 0 && len(layout) != len(p.Points.Axes)*len(p.Points.Axes):
		return nil, fault.Input("a layout has %d numbers, not %d", len(p.Points.Axes)*len(p.Points.Axes), len(layout))
	}
	plan := &Plan{settings: settings{use: use, layout: slices.Clone(layout)}, tree: treeOf(p, layout), dimensions: dimensions, vectors: len(p.Vectors)}
	plan.steps = newSymbolic(newLevels(plan.tree, dimensions), p.TileSize, use).steps
	plan.order()
	return plan, nil
}

// order sweeps through the observations in the tree's order. A merge, which frees
// panels, comes as early as the sites that it depends on allow, and an elimination
// when a merge needs it. So the levels advance together, and the live tiles are a band
// along the edge of what has been swept.
func (p *Plan) order() {
	reach, needed := make([]int, len(p.steps)), slices.Repeat([]int{math.MaxInt}, len(p.steps))
	p.program, p.lastUse = make([]int32, len(p.steps)), make([]int32, len(p.steps))
	for i, s := range p.steps {
		p.program[i], reach[i] = int32(i), p.tree.boxes[s.box].From
		for _, read := range s.reads {
			reach[i] = max(reach[i], reach[read])
		}
	}
	for i, s := range slices.Backward(p.steps) {
		if s.kind == keepKind {
			continue // it follows its elimination, below
		}
		if s.kind != mergeKind && needed[i] < math.MaxInt {
			reach[i] = needed[i]
		}
		for _, read := range s.reads {
			needed[read] = min(needed[read], reach[i])
		}
	}
	for i, s := range p.steps {
		if s.kind == keepKind {
			reach[i] = reach[s.reads[0]]
		}
	}
	slices.SortStableFunc(p.program, func(a, b int32) int { return cmp.Compare(reach[a], reach[b]) })
	for _, i := range p.program {
		p.lastUse[i] = i
		for _, read := range p.steps[i].reads {
			p.lastUse[read] = i
		}
	}
}

// Layout returns the one that the plan was made for.
func (p *Plan) Layout() []float64 { return p.layout }

// Args returns the arguments that the graph's evaluation must have.
func (p *Plan) Args() []float64 { return append([]float64{float64(p.use)}, p.layout...) }

// Window is how many tile accesses a scheduler should hold: all, since each worker sweeps its own region.
func (p *Plan) Window() int {
	accesses := len(p.steps)
	for _, s := range p.steps {
		accesses += len(s.reads)
	}
	return accesses
}

// Graph returns the tasks. held may be nil, or come from this plan at nearby
// parameters: its skeletons then stay, as long as they are accurate.
func (p *Plan) Graph(held *Skeletons) tasks.Graph {
	return func(yield func(tasks.Task) bool) {
		for position, i := range p.program {
			s := &p.steps[i]
			task := tasks.Task{Op: p.op(i), Priority: int32(position), Slot: p.slot(s), Cost: 1, Reads: make([]tasks.Handle, len(s.reads))}
			for r, read := range s.reads {
				task.Reads[r] = p.op(read).Tile
				if p.lastUse[read] == i {
					task.Release = append(task.Release, task.Reads[r])
				}
			}
			if p.lastUse[i] == i && task.Access == tasks.Create {
				task.Release = append(task.Release, task.Tile)
			}
			task.Args = s.args(held.of(p, s))
			if !yield(task) {
				return
			}
		}
	}
}

func (p *Plan) op(i int32) tasks.Op {
	op := tasks.Op{Kind: p.steps[i].kind, Access: tasks.Create, Tile: tasks.Handle{Row: p.steps[i].box, Col: i}}
	if op.Kind == krigeKind {
		op.Access = tasks.None
	}
	return op
}

// args returns the step's lists, and then a further one unless that is nil.
func (s *step) args(further []float64) []float64 {
	size := 1 + len(further)
	for _, list := range s.lists {
		size += 1 + len(list)
	}
	args := make([]float64, 0, size)
	for _, list := range s.lists {
		args = append(args, float64(len(list)))
		for _, box := range list {
			args = append(args, float64(box))
		}
	}
	if further != nil {
		args = append(append(args, float64(len(further))), further...)
	}
	return args
}

// slot gives each worker one stretch of the tree's order, which is a compact region.
func (p *Plan) slot(s *step) uint16 {
	box, first, count := &p.tree.boxes[s.box], 0, p.tree.predictions
	if p.tree.observed(int(s.box)) {
		first, count = count, len(p.tree.order)-count
	}
	return uint16(((box.From+box.To)/2 - first) * tasks.Slots / count)
}
