package vecchia

import (
	"math"

	"github.com/tilegp/tilegp/internal/linalg"
)

// The error of a best linear unbiased predictor is the error of the best linear
// predictor of one contrast from other contrasts. So REML turns each set into
// contrasts, and then proceeds as ML does with a mean of zero.

// contrasts maps the k values of a set to k−r contrasts. The first r values are
// pivots, and contrast i is value r+i plus weights[i,:] times the pivots.
type contrasts struct{ weights linalg.Matrix }

// negligibleRegressor is the relative size at which what is left of a regressor
// is rounding error.
const negligibleRegressor = 1e-10

// findContrasts eliminates the regressors with pivots from the first known
// members of the set, which it moves to the front. It reports false if the
// rest then have no unbiased predictor.
func findContrasts(w *linalg.Workspace, regressors [][]float64, set []int32, known int) (c contrasts, ok bool) {
	x, rank := w.Matrix(len(set), len(regressors)), 0
	ok = true
	for _, regressor := range regressors {
		column := x.Col(rank)
		for i, site := range set {
			column[i] = regressor[site]
		}
		floor := negligibleRegressor * math.Abs(column[linalg.Largest(column)])
		for r := range rank {
			linalg.Axpy(-column[r], x.Col(r), column)
		}
		pivot := rank + linalg.Largest(column[rank:known])
		if rank == known || math.Abs(column[pivot]) <= floor {
			ok = ok && math.Abs(column[linalg.Largest(column)]) <= 100*floor
			continue
		}
		set[rank], set[pivot] = set[pivot], set[rank]
		for r := range rank + 1 {
			x.Col(r)[rank], x.Col(r)[pivot] = x.Col(r)[pivot], x.Col(r)[rank]
		}
		linalg.Scale(1/column[rank], column)
		column[rank] = 1
		for r := range rank {
			linalg.Axpy(-x.At(rank, r), column, x.Col(r))
		}
		rank++
	}
	c.weights = x.View(rank, 0, len(set)-rank, rank)
	for r := range rank {
		linalg.Scale(-1, c.weights.Col(r))
	}
	return c, ok
}

// ofRows returns the contrasts of each column of m, overwriting its last rows.
func (c contrasts) ofRows(w *linalg.Workspace, m linalg.Matrix) linalg.Matrix {
	r := c.weights.Cols
	if r == 0 {
		return m
	}
	rest := m.View(r, 0, m.Rows-r, m.Cols)
	w.Gemm(linalg.NN, 1, c.weights, m.View(0, 0, r, m.Cols), 1, rest)
	return rest
}

// ofCovariance returns the covariance matrix of the contrasts, overwriting k.
func (c contrasts) ofCovariance(w *linalg.Workspace, k linalg.Matrix) linalg.Matrix {
	r := c.weights.Cols
	if r == 0 {
		return k
	}
	k = c.ofRows(w, k)
	rest := k.Columns(r, k.Cols)
	w.Gemm(linalg.NT, 1, k.Columns(0, r), c.weights, 1, rest)
	return rest
}

// expand turns weights on the contrasts into weights on the set's values.
func (c contrasts) expand(w *linalg.Workspace, m linalg.Matrix) linalg.Matrix {
	r := c.weights.Cols
	if r == 0 {
		return m
	}
	full := w.Matrix(r+m.Rows, m.Cols)
	full.View(r, 0, m.Rows, m.Cols).CopyFrom(m)
	w.Gemm(linalg.TN, 1, c.weights, m, 0, full.View(0, 0, r, m.Cols))
	return full
}

// findAnchors returns observations whose regressors are independent, as early
// in the sequence as is well conditioned, and the log of their squared
// determinant. The regressors are orthonormal.
func findAnchors(regressors [][]float64, blocks [][]int) (anchors []int, logDet float64) {
	var basis [][]float64
	row := make([]float64, len(regressors))
	for _, block := range blocks {
		for _, site := range block {
			if len(anchors) == len(regressors) {
				return anchors, logDet
			}
			for j := range row {
				row[j] = regressors[j][site]
			}
			for range 2 {
				for _, unit := range basis {
					linalg.Axpy(-linalg.Dot(unit, row), unit, row)
				}
			}
			// In any direction, some row of orthonormal regressors has a square of 1/n.
			if size := linalg.Dot(row, row); size*float64(len(regressors[0])) > 1e-6 {
				linalg.Scale(1/math.Sqrt(size), row)
				anchors, basis, logDet = append(anchors, site), append(basis, row), logDet+math.Log(size)
				row = make([]float64, len(regressors))
			}
		}
	}
	return anchors, logDet
}
