package linalg

import (
	"math"
	"slices"
)

// Interpolation is an interpolative decomposition A[:, Redundant] ≈ A[:, Skeleton]·Weightsᵀ.
type Interpolation struct {
	Skeleton, Redundant []int
	// Weights has a row for each redundant column, and is taken from the workspace.
	Weights Matrix
}

// gramResolution is the fall in squared length that a Gram matrix still resolves.
const gramResolution = 1e-12

// Interpolate finds columns of A from which least squares gives each of the others
// to within tolerance in the 2-norm. A has at least as many rows as columns, and
// is overwritten. The skeleton begins with the given columns, which are independent.
//
// It is QR with column pivoting, A·Π = Q·(R₁₁ R₁₂), with weights R₁₁⁻¹·R₁₂. So that
// the work is matrix products, the pivots are chosen in stages, by pivoted Cholesky
// of the Gram matrix of what is left; a stage covers six decimal digits.
func (w *Workspace) Interpolate(a Matrix, tolerance float64, given []int) Interpolation {
	order := make([]int, a.Cols)
	for j := range order {
		order[j] = j
	}
	rank := w.reduceColumns(a, order, 0, given)
	for largestColumn(a.View(rank, rank, a.Rows-rank, a.Cols-rank)) > tolerance {
		pivots := w.gramPivots(a.View(rank, rank, a.Rows-rank, a.Cols-rank), tolerance)
		if len(pivots) == 0 {
			break
		}
		rank = w.reduceColumns(a, order, rank, pivots)
	}
	weights := w.Transposed(a.View(0, rank, rank, a.Cols-rank))
	if rank > 0 && rank < a.Cols {
		mark := w.Mark()
		w.TrsmBack(w.Transposed(a.View(0, 0, rank, rank)), weights)
		w.Release(mark)
	}
	return Interpolation{order[:rank], order[rank:], weights}
}

func largestColumn(a Matrix) float64 {
	square := 0.0
	for j := range a.Cols {
		square = max(square, Dot(a.Col(j), a.Col(j)))
	}
	return math.Sqrt(square)
}

// reduceColumns extends a QR factorisation of the first rank columns by further
// ones, which are counted from there. It returns the new rank.
func (w *Workspace) reduceColumns(a Matrix, order []int, rank int, pivots []int) int {
	defer w.Release(w.Mark())
	wanted, spare := make([]int, len(pivots)), w.Floats(a.Rows)
	for i, pivot := range pivots {
		wanted[i] = order[rank+pivot]
	}
	for i, column := range wanted {
		to, from := rank+i, slices.Index(order, column)
		order[to], order[from] = order[from], order[to]
		copy(spare, a.Col(to))
		copy(a.Col(to), a.Col(from))
		copy(a.Col(from), spare)
	}
	rest := a.View(rank, rank, a.Rows-rank, a.Cols-rank)
	q := w.NewQR(rest.Rows)
	q.Append(rest.Columns(0, len(pivots)))
	for _, r := range q.reflectors {
		q.apply(r, TN, rest.Columns(len(pivots), rest.Cols))
	}
	return rank + len(pivots)
}

// gramPivots returns the columns that QR with pivoting would take first: until the
// others are within tolerance, or so short that AᵀA no longer tells them apart.
func (w *Workspace) gramPivots(a Matrix, tolerance float64) (pivots []int) {
	defer w.Release(w.Mark())
	n := a.Cols
	factor, gram, remaining := w.Matrix(n, n), w.Matrix(n, n), w.Floats(n)
	w.Syrk(1, w.Transposed(a), 0, gram)
	for i := range remaining {
		remaining[i] = gram.At(i, i)
	}
	pivot := Largest(remaining)
	floor := max(tolerance*tolerance, gramResolution*remaining[pivot])
	for rank := 0; rank < n && remaining[pivot] > floor; rank++ {
		pivots = append(pivots, pivot)
		column, scale := factor.Col(rank), 1/math.Sqrt(remaining[pivot])
		for i := range pivot {
			column[i] = gram.At(pivot, i)
		}
		copy(column[pivot:], gram.Col(pivot)[pivot:])
		w.Gemm(NT, -scale, factor.Columns(0, rank), factor.View(pivot, 0, 1, rank), scale, Column(column))
		remaining[pivot] = 0
		for i, v := range column {
			remaining[i] -= v * v
		}
		for i, v := range remaining {
			if v > remaining[pivot] {
				pivot = i
			}
		}
	}
	return pivots
}
