package linalg

import "math"

// Trsm overwrites B with B·L⁻ᵀ, for a lower triangular L with a nonzero diagonal.
func (w *Workspace) Trsm(l, b Matrix) {
	const leaf = 96
	n := l.Cols
	if l.Rows != n || b.Cols != n {
		panic("linalg: triangular solve of mismatched shapes")
	}
	if b.Rows == 0 {
		return
	}
	if n <= leaf {
		w.substitute(l, b)
		return
	}
	half := roundUp(n/2, 24)
	left, right := b.Columns(0, half), b.Columns(half, n)
	w.Trsm(l.View(0, 0, half, half), left)
	w.Gemm(NT, -1, left, l.View(half, 0, n-half, half), 1, right)
	w.Trsm(l.View(half, half, n-half, n-half), right)
}

// TrsmBack overwrites B with B·L⁻¹: the second half of a solve with L·Lᵀ.
func (w *Workspace) TrsmBack(l, b Matrix) {
	n := l.Cols
	if n == 1 {
		Scale(1/l.At(0, 0), b.Col(0))
		return
	}
	half := n / 2
	left, right := b.Columns(0, half), b.Columns(half, n)
	w.TrsmBack(l.View(half, half, n-half, n-half), right)
	w.Gemm(NN, -1, right, l.View(half, 0, n-half, half), 1, left)
	w.TrsmBack(l.View(0, 0, half, half), left)
}

// substitute is Trsm for a small L: forward substitution by micro-kernel calls
// on one strip of B's rows at a time.
func (w *Workspace) substitute(l, b Matrix) {
	defer w.Release(w.Mark())
	inverse := w.Floats(l.Cols)
	for j := range inverse {
		inverse[j] = 1 / l.At(j, j)
	}
	for i := 0; i < b.Rows; i += active.rows {
		rows, strip := min(active.rows, b.Rows-i), b.Data[i:]
		for first := 0; first < l.Cols; first += active.cols {
			cols, group := min(active.cols, l.Cols-first), strip[first*b.Stride:]
			if first > 0 {
				microKernel(rows, cols, first, strip, b.Stride, l.Data[first:], l.Stride, 1, group, b.Stride, -1, 1)
			}
			// The group's first column only needs scaling: a product with itself.
			microKernel(rows, 1, 1, group, b.Stride, inverse[first:], 1, 1, group, b.Stride, 1, 0)
			for j := first + 1; j < first+cols; j++ {
				microKernel(rows, 1, j-first, group, b.Stride, l.Data[j+first*l.Stride:], l.Stride, 1,
					strip[j*b.Stride:], b.Stride, -inverse[j], inverse[j])
			}
		}
	}
}

// PivotFloor is the squared pivot, relative to the diagonal, that is rounding error.
const PivotFloor = 4e-15

// Potrf overwrites the lower triangle of A with its Cholesky factor L, where
// A = L·Lᵀ; the strict upper triangle is scratch. It stops at the first column
// whose squared pivot does not exceed floor, and returns the number of columns
// factored: A's order on success.
func (w *Workspace) Potrf(a Matrix, floor float64) int {
	const leaf = 24
	n := a.Cols
	if n <= leaf {
		return potrfLeaf(a, floor)
	}
	half := roundUp(n/2, leaf)
	head, below, tail := a.View(0, 0, half, half), a.View(half, 0, n-half, half), a.View(half, half, n-half, n-half)
	if done := w.Potrf(head, floor); done < half {
		return done
	}
	w.Trsm(head, below)
	w.Syrk(-1, below, 1, tail)
	return half + w.Potrf(tail, floor)
}

// SemidefiniteCholesky returns the factor of A, taken from the workspace. A
// variable whose squared pivot does not exceed floor is determined by those
// before it, and gets a pivot so large that solves give it no weight.
func (w *Workspace) SemidefiniteCholesky(a Matrix, floor float64) Matrix {
	n := a.Cols
	l := w.Matrix(n, n)
	l.CopyFrom(a)
	if w.Potrf(l, floor) == n {
		return l
	}
	l.CopyFrom(a)
	for j := range n {
		column := l.Col(j)[j:]
		w.Gemm(NT, -1, l.View(j, 0, n-j, j), l.View(j, 0, 1, j), 1, Column(column))
		if column[0] > floor {
			Scale(1/math.Sqrt(column[0]), column)
		} else {
			clear(column)
			column[0] = 1e130
		}
	}
	return l
}

func potrfLeaf(a Matrix, floor float64) int {
	for j := range a.Cols {
		column := a.Col(j)[j:]
		for i := 0; j > 0 && i < len(column); i += active.rows {
			microKernel(min(active.rows, len(column)-i), 1, j, a.Data[j+i:], a.Stride, a.Data[j:], a.Stride, 1, column[i:], a.Stride, -1, 1)
		}
		if !(column[0] > floor) {
			return j
		}
		pivot := math.Sqrt(column[0])
		column[0] = pivot
		Scale(1/pivot, column[1:])
	}
	return a.Cols
}

// PivotedCholesky returns F, taken from the workspace, with G ≈ F·Fᵀ for a
// positive semidefinite G of which the lower triangle is read. It takes the
// largest remaining diagonal first, and stops when their sum, which bounds the
// error's norm, is at most tolerance.
func (w *Workspace) PivotedCholesky(g Matrix, tolerance float64) Matrix {
	n := g.Rows
	f := w.Matrix(n, n)
	defer w.Release(w.Mark())
	remaining := w.Floats(n)
	for i := range remaining {
		remaining[i] = g.At(i, i)
	}
	for rank := range n {
		trace := 0.0
		for _, v := range remaining {
			trace += v
		}
		if !(trace > tolerance) {
			return f.Columns(0, rank)
		}
		pivot, column := Largest(remaining), f.Col(rank)
		for i := range column {
			column[i] = g.At(max(i, pivot), min(i, pivot))
		}
		w.Gemm(NT, -1, f.Columns(0, rank), f.View(pivot, 0, 1, rank), 1, Column(column))
		scale := 1 / math.Sqrt(remaining[pivot])
		for i := range column {
			// The exact entry obeys Cauchy-Schwarz; rounding must not exceed it.
			column[i] *= scale
			if square := column[i] * column[i]; square > remaining[i] {
				column[i], remaining[i] = math.Copysign(math.Sqrt(remaining[i]), column[i]), 0
			} else {
				remaining[i] -= square
			}
		}
		remaining[pivot] = 0
	}
	return f
}

// SolveVector overwrites x with L⁻¹·x.
func SolveVector(l Matrix, x []float64) {
	for j := range x {
		x[j] /= l.At(j, j)
		Axpy(-x[j], l.Col(j)[j+1:], x[j+1:])
	}
}

// SolveTransposedVector overwrites x with L⁻ᵀ·x.
func SolveTransposedVector(l Matrix, x []float64) {
	for j := len(x) - 1; j >= 0; j-- {
		x[j] = (x[j] - Dot(l.Col(j)[j+1:], x[j+1:])) / l.At(j, j)
	}
}

// LogDeterminant returns log|L·Lᵀ| and the smallest squared pivot.
func LogDeterminant(l Matrix) (logDet, smallestPivot float64) {
	smallestPivot = math.Inf(1)
	for j := range l.Cols {
		pivot := l.At(j, j)
		logDet += 2 * math.Log(pivot)
		smallestPivot = min(smallestPivot, pivot*pivot)
	}
	return logDet, smallestPivot
}
