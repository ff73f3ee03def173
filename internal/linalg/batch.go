package linalg

import "math"

// Lanes is the number of small problems that a [Batch] holds, on every instruction set.
const Lanes = 8

// Element holds one number of each of the problems.
type Element = [Lanes]float64

// ElementAt returns element i of interleaved vectors, whose x[Lanes·i + lane] belongs to that lane's problem.
func ElementAt(x []float64, i int) *Element { return (*Element)(x[Lanes*i:]) }

// Batch holds the lower triangles of [Lanes] matrices of one order, row after row, and
// interleaved. So each step of an algorithm is one vector operation, however small the
// matrices are. The vectors that it takes are interleaved too.
type Batch struct {
	Order int
	Data  []float64
}

// Batch takes one with arbitrary contents.
func (w *Workspace) Batch(order int) Batch { return Batch{order, w.Floats(rowStart(order))} }

func rowStart(i int) int { return Lanes * i * (i + 1) / 2 }

// Row returns row i up to the diagonal, sharing its data.
func (a Batch) Row(i int) []float64 { return a.Data[rowStart(i):rowStart(i+1)] }

// SetLane overwrites one lane with a symmetric matrix.
func (a Batch) SetLane(lane int, m Matrix) {
	for i := range a.Order {
		row := a.Row(i)[lane:]
		for j, value := range m.Col(i)[:i+1] {
			row[Lanes*j] = value
		}
	}
}

// Multiply overwrites y with A·x, for symmetric matrices.
func (a Batch) Multiply(y, x []float64) {
	multiplyBatch(y[:Lanes*a.Order], a, x[:Lanes*a.Order])
}

// AddSquaredGaps adds (scale·(x[i]−x[j]))² to each element (i, j).
func (a Batch) AddSquaredGaps(x []float64, scale float64) {
	addSquaredGapsBatch(a, x[:Lanes*a.Order], scale)
}

// BatchFactor is a [Batch] of Cholesky factors L, with the reciprocals of their diagonals.
type BatchFactor struct{ l Batch }

// Cholesky overwrites symmetric matrices with their factors. It reports whether in
// every lane all squared pivots exceed [PivotFloor] times the lane's element of scale.
func (a Batch) Cholesky(scale Element) (f BatchFactor, definite bool) {
	first := a.Order % 4
	factorRowsPortable(a, 0, first)
	for i := first; i < a.Order; i += 4 {
		factorFourRows(a, i)
	}
	f = BatchFactor{a}
	for i := range a.Order {
		for lane, inverse := range f.InversePivots(i) {
			if !(inverse*inverse*scale[lane] < 1/PivotFloor) {
				return f, false
			}
		}
	}
	return f, true
}

// Order returns that of the factors.
func (f BatchFactor) Order() int { return f.l.Order }

// InversePivots returns 1/L[i, i].
func (f BatchFactor) InversePivots(i int) *Element { return ElementAt(f.l.Data, (i+1)*(i+2)/2-1) }

// Solve overwrites each vector x with L⁻¹·x.
func (f BatchFactor) Solve(vectors [][]float64) {
	for ; len(vectors) > 0; vectors = vectors[min(4, len(vectors)):] {
		solveBatch(f.l, f.l.Order, vectors[:min(4, len(vectors))])
	}
}

// SolveBack overwrites x with L⁻ᵀ·x.
func (f BatchFactor) SolveBack(x []float64) { solveBackBatch(f.l, x[:Lanes*f.l.Order]) }

// DotLanes returns each lane's x·y, for interleaved vectors that are not empty.
func DotLanes(x, y []float64) Element { return dotLanes(x, y[:len(x)]) }

// AxpyLanes adds each lane's alpha·x to its y, for interleaved vectors that are not empty.
func AxpyLanes(alpha *Element, x, y []float64) { axpyLanes(alpha, x, y[:len(x)]) }

// MultiplyElements multiplies each y[i] by x[i].
func MultiplyElements(y, x []float64) {
	x = x[:len(y)]
	for i := multiplyElementsVector(y, x); i < len(y); i++ {
		y[i] *= x[i]
	}
}

// InvertElements replaces each x[i] ≥ 0 by 1/(x[i] + 1e-300), which is finite.
func InvertElements(x []float64) {
	const shift = 1e-300
	for i := invertElementsVector(x, shift); i < len(x); i++ {
		x[i] = 1 / (x[i] + shift)
	}
}

// factorRowsPortable factors the rows from ≤ i < to, given those before them.
func factorRowsPortable(a Batch, from, to int) {
	for i := from; i < to; i++ {
		row := a.Row(i)
		solveBatchPortable(a, i, row)
		pivots := ElementAt(row, i)
		for lane, explained := range dotLanesPortable(row[:Lanes*i], row) {
			pivots[lane] = 1 / math.Sqrt(pivots[lane]-explained)
		}
	}
}

// solveBatchPortable substitutes with the first n rows of a factor.
func solveBatchPortable(l Batch, n int, x []float64) {
	for j := range n {
		row := l.Row(j)
		own, inverse := ElementAt(x, j), ElementAt(row, j)
		for lane, explained := range dotLanesPortable(row[:Lanes*j], x) {
			own[lane] = (own[lane] - explained) * inverse[lane]
		}
	}
}

func solveBackBatchPortable(l Batch, x []float64) {
	for i := l.Order - 1; i >= 0; i-- {
		row, own := l.Row(i), ElementAt(x, i)
		var negated Element
		for lane, inverse := range ElementAt(row, i) {
			own[lane] *= inverse
			negated[lane] = -own[lane]
		}
		axpyLanesPortable(&negated, row[:Lanes*i], x)
	}
}

func multiplyBatchPortable(y []float64, a Batch, x []float64) {
	for i := range a.Order {
		*ElementAt(y, i) = dotLanesPortable(a.Row(i), x)
		axpyLanesPortable(ElementAt(x, i), a.Row(i)[:Lanes*i], y)
	}
}

func addSquaredGapsBatchPortable(a Batch, x []float64, scale float64) {
	for i := range a.Order {
		row, own := a.Row(i), ElementAt(x, i)
		for k, other := range x[:len(row)] {
			gap := scale * (own[k%Lanes] - other)
			row[k] += gap * gap
		}
	}
}

// dotLanesPortable spells out the lanes, which keeps their sums in registers.
func dotLanesPortable(x, y []float64) Element {
	var s0, s1, s2, s3, s4, s5, s6, s7 float64
	for i := range len(x) / Lanes {
		a, b := ElementAt(x, i), ElementAt(y, i)
		s0, s1, s2, s3 = s0+a[0]*b[0], s1+a[1]*b[1], s2+a[2]*b[2], s3+a[3]*b[3]
		s4, s5, s6, s7 = s4+a[4]*b[4], s5+a[5]*b[5], s6+a[6]*b[6], s7+a[7]*b[7]
	}
	return Element{s0, s1, s2, s3, s4, s5, s6, s7}
}

func axpyLanesPortable(alpha *Element, x, y []float64) {
	for i := range len(x) / Lanes {
		a, b := ElementAt(x, i), ElementAt(y, i)
		b[0], b[1], b[2], b[3] = b[0]+alpha[0]*a[0], b[1]+alpha[1]*a[1], b[2]+alpha[2]*a[2], b[3]+alpha[3]*a[3]
		b[4], b[5], b[6], b[7] = b[4]+alpha[4]*a[4], b[5]+alpha[5]*a[5], b[6]+alpha[6]*a[6], b[7]+alpha[7]*a[7]
	}
}
