package vecchia

import (
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// scratch is one thread's memory.
type scratch struct {
	linalg.Workspace
	set, sets   []int32
	vectors     [][]float64
	derivatives []linalg.Matrix
	_           [64]byte // keeps threads off each other's cache lines
}

// derivativesBy returns room for those that a request lists.
func (s *scratch) derivativesBy(request *Request) []linalg.Matrix {
	if len(s.derivatives) < len(request.By) {
		s.derivatives = make([]linalg.Matrix, len(request.By))
	}
	return s.derivatives[:len(request.By)]
}

// Request says what to compute.
type Request struct {
	Function *covariance.Function
	// By lists the parameters to differentiate by.
	By []covariance.Parameter
	// Restricted asks for the paper's equation 2, of a plan prepared for it.
	Restricted bool
	// Stride, if above 1, takes only every so many blocks: a cheap pilot.
	Stride int
	// Weighted has a pass with a stride estimate the sums over all blocks. It takes the first
	// 1/Stride of the sequence in full, and counts every Stride-th of the others Stride times.
	Weighted bool
	// Values, if set, are columns in the order of the input, which [Plan.Sums] takes in place of the plan's values.
	Values [][]float64
}

// conditional is the algebra of one block, in a scratch until it is released.
// With K = L·Lᵀ the covariance of its set, the last d elements of L⁻¹·z are the
// standardised errors of prediction.
type conditional struct {
	contrasts
	set    []int32
	points spatial.Points
	l      linalg.Matrix
	d      int
	// errors holds the last d columns of L⁻ᵀ, as weights on the set's values.
	errors linalg.Matrix
	// solved holds, as rows, L⁻¹ times each data column, and then for each
	// parameter the last d rows of L⁻¹·∂K·L⁻ᵀ.
	solved linalg.Matrix
}

// solve factors a block's covariance matrix, and solves with it for the data
// columns and the derivatives that the request lists.
func (p *Plan) solve(s *scratch, b block, request *Request, columns [][]float64) (c conditional, err error) {
	w := &s.Workspace
	c.set, c.d = b.set, b.fresh()
	if request.Restricted && p.restricted {
		s.set = append(s.set[:0], b.set...)
		c.set = s.set
		c.contrasts, _ = findContrasts(w, p.regressors(), c.set, int(b.known))
	}
	c.points = gatherSites(w, p.points, c.set, len(c.set))
	k := request.Function.Among(w, c.points, request.By, s.derivativesBy(request))
	floor := linalg.PivotFloor * k.At(0, 0)
	c.l = c.ofCovariance(w, k)
	size := c.l.Rows
	if done := w.Potrf(c.l, floor); done < size {
		return c, fault.SingularError{Site: p.original[c.set[len(c.set)-size+done]]}
	}

	right := w.Matrix(len(c.set), len(columns)+c.d*len(request.By))
	for j, column := range columns {
		gather(right.Col(j), column, c.set)
	}
	if len(request.By) > 0 {
		c.errors = c.expand(w, lastColumnsOfInverse(w, c.l, c.d))
	}
	for i := range request.By {
		first := len(columns) + i*c.d
		w.Gemm(linalg.NN, 1, s.derivatives[i], c.errors, 0, right.Columns(first, first+c.d))
	}
	c.solved = w.Transposed(c.ofRows(w, right))
	w.Trsm(c.l, c.solved)
	return c, nil
}

func gather(dst, values []float64, sites []int32) {
	for i, site := range sites {
		dst[i] = values[site]
	}
}

// gatherSites takes room for size sites from the workspace, and begins it with the listed ones.
func gatherSites(w *linalg.Workspace, from spatial.Points, sites []int32, size int) spatial.Points {
	set := spatial.Points{Dim: from.Dim, Names: from.Names}
	for d := range set.Dim {
		set.Axes[d] = w.Floats(size)
	}
	for range from.Attributes {
		set.Attributes = append(set.Attributes, w.Floats(size))
	}
	overwriteSites(set, from, sites)
	return set
}

// overwriteSites replaces the first sites of dst by the listed ones.
func overwriteSites(dst, from spatial.Points, sites []int32) {
	for d := range from.Dim {
		gather(dst.Axes[d], from.Axes[d], sites)
	}
	for a, values := range from.Attributes {
		gather(dst.Attributes[a], values, sites)
	}
}

// lastColumnsOfInverse returns the last d columns of L⁻ᵀ.
func lastColumnsOfInverse(w *linalg.Workspace, l linalg.Matrix, d int) linalg.Matrix {
	const fewColumns = 4
	n, width := l.Rows, d
	if d > fewColumns {
		width = n
	}
	inverse := w.Zeros(n, width)
	for j := range width {
		inverse.Set(n-width+j, j, 1)
		if d <= fewColumns {
			linalg.SolveTransposedVector(l, inverse.Col(j))
		}
	}
	if d > fewColumns {
		w.Trsm(l, inverse)
	}
	return inverse.Columns(width-d, width)
}
