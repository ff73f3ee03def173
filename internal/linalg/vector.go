package linalg

import "math"

// Dot returns x·y.
func Dot(x, y []float64) float64 {
	n, sum := vectorPart(len(x)), 0.0
	if n > 0 {
		sum = dotVector(x[:n], y[:n])
	}
	return sum + dotPortable(x[n:], y[n:])
}

// Axpy adds alpha·x to y.
func Axpy(alpha float64, x, y []float64) {
	n := vectorPart(len(x))
	if n > 0 {
		axpyVector(alpha, x[:n], y[:n])
	}
	axpyPortable(alpha, x[n:], y[n:])
}

// Scale multiplies x by alpha.
func Scale(alpha float64, x []float64) {
	for i := range x {
		x[i] *= alpha
	}
}

// AddSquaredGaps adds (scale·(x[i]−origin))² to y[i]: one axis's share of the
// squared distances from a point.
func AddSquaredGaps(y, x []float64, origin, scale float64) {
	n := vectorPart(len(x))
	if n > 0 {
		addSquaredGapsVector(y[:n], x[:n], origin, scale)
	}
	addSquaredGapsPortable(y[n:], x[n:], origin, scale)
}

// Largest returns the first index of the largest |x[i]|, or 0 if x is all zero.
func Largest(x []float64) int {
	index, done := largestVector(x)
	largest := 0.0
	if done > 0 && !math.IsNaN(x[index]) {
		largest = math.Abs(x[index])
	}
	for i, v := range x[done:] {
		if size := math.Abs(v); size > largest {
			index, largest = done+i, size
		}
	}
	return index
}

// SquaredNorm returns the square of the Frobenius norm.
func (m Matrix) SquaredNorm() float64 {
	sum := 0.0
	for j := range m.Cols {
		sum += Dot(m.Col(j), m.Col(j))
	}
	return sum
}

// SquaredRowNorms overwrites norms[i] with the squared length of row i.
func (m Matrix) SquaredRowNorms(norms []float64) {
	clear(norms)
	for j := range m.Cols {
		AddSquaredGaps(norms, m.Col(j), 0, 1)
	}
}
