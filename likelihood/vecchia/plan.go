package vecchia

import (
	"context"
	"slices"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Input is a data set and a resolved design.
type Input struct {
	// Points are where covariances are taken, Layout the same sites in the
	// metric that decides nearness, and Coordinates the same as the user gave them.
	Points, Layout spatial.Points
	Coordinates    [][]float64
	// Regressors are orthonormal.
	Regressors [][]float64
	Values     []float64
	Design     Design
	// Restricted prepares for REML: every block gets an unbiased predictor.
	Restricted bool
	Seed       uint64
	Threads    int
}

// Plan holds the ordering and conditioning sets. It is not safe for concurrent
// use. Its results have the same bits for any number of threads.
type Plan struct {
	// Sites are stored in an order that keeps neighbours close in memory.
	points     spatial.Points
	columns    [][]float64 // the regressors, then the values
	original   []int       // each site's index in the input
	blocks     []block     // in the sequence of prediction
	visits     []int32     // the blocks, in the order of their sites
	restricted bool        // blocks[0] holds the anchors
	anchorTerm float64     // their share of the restricted log-determinant
	seed       uint64
	threads    []scratch
}

// block is a conditioning set followed by the sites that it predicts.
type block struct {
	set   []int32
	known int32
	// rank is that of the set's regressors, in a restricted plan.
	rank int32
}

func (b block) fresh() int { return len(b.set) - int(b.known) }

// chunk is the number of blocks that a thread takes at a time.
const chunk = 256

func chunks(blocks int) int { return (blocks + chunk - 1) / chunk }

// NewPlan orders the sites and finds their conditioning sets, in O(n log n).
func NewPlan(ctx context.Context, in Input) (*Plan, error) {
	n := in.Points.Len()
	p := &Plan{
		original: spatial.ParallelTileOrder(in.Layout, n, in.Threads), restricted: in.Restricted && len(in.Regressors) > 0,
		seed: in.Seed, threads: make([]scratch, in.Threads),
	}
	p.points = in.Points.Select(p.original)
	for _, column := range append(slices.Clone(in.Regressors), in.Values) {
		p.columns = append(p.columns, spatial.Gather(column, p.original))
	}
	groups, err := arrange(ctx, &in, p.original)
	if err != nil {
		return nil, err
	}
	var anchors []int
	if p.restricted {
		anchors, p.anchorTerm = findAnchors(in.Regressors, groups)
	}
	sequence, starts := cuts(groups, anchors, in.Design.Neighbors)

	// stored maps a position in the sequence to a stored site.
	stored, storedOf := make([]int32, n), make([]int32, n)
	for site, index := range p.original {
		storedOf[index] = int32(site)
	}
	for position, index := range sequence {
		stored[position] = storedOf[index]
	}
	p.blocks = make([]block, len(starts)-1)
	p.visits = storedOf
	for site := range p.visits {
		p.visits[site] = -1
	}
	for j := range p.blocks {
		p.visits[stored[starts[j]]] = int32(j)
	}
	p.visits = slices.DeleteFunc(p.visits, func(j int32) bool { return j < 0 })
	return p, p.condition(ctx, in.Design, in.Layout.Select(sequence), starts, stored)
}

// condition fills in the blocks. The points are in sequence.
func (p *Plan) condition(ctx context.Context, design Design, points spatial.Points, starts, stored []int32) error {
	tree := spatial.NewParallelTree(points, len(p.threads))
	return parallel.For(ctx, len(p.threads), chunks(len(p.visits)), func(thread, index int) error {
		c := chooser{design: design, points: points, tree: tree, seed: p.seed}
		var set []int32
		for _, j := range p.visits[index*chunk : min(len(p.visits), (index+1)*chunk)] {
			from, to := starts[j], starts[j+1]
			set = c.choose(set[:0], int(from), int(to))
			for i, position := range set {
				set[i] = stored[position]
			}
			b := block{set: slices.Concat(set, stored[from:to]), known: int32(len(set))}
			if p.restricted && j > 0 && !p.predictable(&p.threads[thread].Workspace, b) {
				for _, anchor := range stored[:starts[1]] {
					if !slices.Contains(set, anchor) {
						set = append(set, anchor)
					}
				}
				b = block{set: slices.Concat(set, stored[from:to]), known: int32(len(set))}
			}
			if p.restricted && j > 0 {
				b.rank = p.rank(&p.threads[thread], b)
			}
			p.blocks[j] = b
		}
		return nil
	})
}

func (p *Plan) regressors() [][]float64 { return p.columns[:len(p.columns)-1] }

// predictable reports whether a block has an unbiased predictor from its conditioning set, as REML needs.
func (p *Plan) predictable(w *linalg.Workspace, b block) bool {
	defer w.Release(w.Mark())
	_, ok := findContrasts(w, p.regressors(), b.set, int(b.known))
	return ok
}

// rank returns that of a block's regressors, as every pass will find it.
func (p *Plan) rank(s *scratch, b block) int32 {
	defer s.Release(s.Mark())
	s.set = append(s.set[:0], b.set...)
	c, _ := findContrasts(&s.Workspace, p.regressors(), s.set, int(b.known))
	return int32(c.weights.Cols)
}

// Blocks returns the number of conditional densities.
func (p *Plan) Blocks() int { return len(p.blocks) }
