package vecchia

import (
	"context"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Factor is the sparse triangular U for which U·Uᵀ approximates K⁻¹. Vectors are
// in the order of the input.
type Factor struct {
	plan *Plan
	// weights holds, for each block, the columns that turn its set's values into
	// standardised errors of prediction.
	weights [][]float64
}

// Factor computes U for a plan that is not restricted.
func (p *Plan) Factor(ctx context.Context, function *covariance.Function) (*Factor, error) {
	f, request := &Factor{p, make([][]float64, len(p.blocks))}, Request{Function: function}
	return f, parallel.For(ctx, len(p.threads), chunks(len(p.visits)), func(thread, index int) error {
		s := &p.threads[thread]
		return p.inBatches(s, p.visits[index*chunk:min(len(p.visits), (index+1)*chunk)], func(blocks []int32) bool {
			c, definite := p.solveBatch(s, blocks, &request, nil)
			if !definite {
				return false
			}
			weights := c.errorWeights(&s.Workspace)
			for lane, j := range blocks {
				f.weights[j] = fromLane(make([]float64, c.l.Order()), weights, lane)
			}
			return true
		}, func(j int32) error {
			c, err := p.solve(s, p.blocks[j], &request, nil)
			if err != nil {
				return err
			}
			size := len(c.set)
			f.weights[j] = make([]float64, size*c.d)
			linalg.Matrix{Rows: size, Cols: c.d, Stride: size, Data: f.weights[j]}.CopyFrom(lastColumnsOfInverse(&s.Workspace, c.l, c.d))
			return nil
		})
	})
}

func (f *Factor) restore(stored []float64) []float64 {
	values := make([]float64, len(stored))
	for site, index := range f.plan.original {
		values[index] = stored[site]
	}
	return values
}

// Colour returns U⁻ᵀ·noise: a draw of the process, if the noise is standard normal.
func (f *Factor) Colour(noise []float64) []float64 {
	values := make([]float64, len(noise))
	for j, b := range f.plan.blocks {
		for fresh, site := range b.set[b.known:] {
			weights, own := f.weights[j][fresh*len(b.set):], int(b.known)+fresh
			rest := noise[f.plan.original[site]]
			for i, earlier := range b.set[:own] {
				rest -= weights[i] * values[earlier]
			}
			values[site] = rest / weights[own]
		}
	}
	return f.restore(values)
}

// Whiten returns Uᵀ·x: each value's error of prediction from its conditioning set, over
// that error's standard deviation. It undoes [Factor.Colour].
func (f *Factor) Whiten(x []float64) []float64 {
	stored, innovations := spatial.Gather(x, f.plan.original), make([]float64, len(x))
	for j, b := range f.plan.blocks {
		for fresh, own := range b.set[b.known:] {
			for i, site := range b.set {
				innovations[own] += f.weights[j][fresh*len(b.set)+i] * stored[site]
			}
		}
	}
	return f.restore(innovations)
}

// Precision returns U·Uᵀ·x.
func (f *Factor) Precision(x []float64) []float64 {
	stored, image := spatial.Gather(x, f.plan.original), make([]float64, len(x))
	for _, j := range f.plan.visits {
		set := f.plan.blocks[j].set
		for weights := f.weights[j]; len(weights) > 0; weights = weights[len(set):] {
			innovation := 0.0
			for i, site := range set {
				innovation += weights[i] * stored[site]
			}
			for i, site := range set {
				image[site] += weights[i] * innovation
			}
		}
	}
	return f.restore(image)
}
