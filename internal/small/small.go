// Package small holds the algebra of matrices with a row for each parameter or
// coefficient, stored as slices of rows.
package small

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Square views consecutive runs of n values as the rows of a matrix.
func Square(data []float64, n int) [][]float64 {
	return slices.Collect(slices.Chunk(data, max(1, n)))
}

// QuadraticForm returns vᵀ·M·v. A nil M counts as zero.
func QuadraticForm(m [][]float64, v []float64) (sum float64) {
	for i, row := range m {
		sum += v[i] * floats.Dot(row, v)
	}
	return sum
}

// Leading copies the first n rows and columns.
func Leading(m [][]float64, n int) [][]float64 {
	part := make([][]float64, n)
	for i := range part {
		part[i] = slices.Clone(m[i][:n])
	}
	return part
}

// Submatrix copies the listed rows and columns.
func Submatrix(m [][]float64, indices []int) [][]float64 {
	part := make([][]float64, len(indices))
	for a, i := range indices {
		for _, j := range indices {
			part[a] = append(part[a], m[i][j])
		}
	}
	return part
}

// Inverse returns the inverse of a symmetric matrix whose rows may differ
// greatly in scale, or nil if it is not clearly positive definite.
func Inverse(m [][]float64) [][]float64 {
	n := len(m)
	if n == 0 {
		return [][]float64{}
	}
	scales, unit := make([]float64, n), mat.NewSymDense(n, nil)
	for i := range n {
		scales[i] = 1 / math.Sqrt(m[i][i])
		for j := range i + 1 {
			unit.SetSym(i, j, m[i][j]*scales[i]*scales[j])
		}
	}
	var factor mat.Cholesky
	if slices.ContainsFunc(unit.RawSymmetric().Data, func(v float64) bool { return !(math.Abs(v) < 2) }) ||
		!factor.Factorize(unit) || factor.Cond() > 1e14 || factor.InverseTo(unit) != nil {
		return nil
	}
	inverse := make([][]float64, n)
	for i := range n {
		for j := range n {
			inverse[i] = append(inverse[i], unit.At(i, j)*scales[i]*scales[j])
		}
	}
	return inverse
}

// Sandwich returns the diagonal of V = H⁻¹·(H + cross)·H⁻¹ and then gᵀ·V·g for
// each gradient g, or nil if H is singular.
func Sandwich(h, cross [][]float64, gradients ...[]float64) (variances []float64) {
	inverse := Inverse(h)
	if inverse == nil {
		return nil
	}
	for i, row := range inverse {
		variances = append(variances, row[i]+QuadraticForm(cross, row))
	}
	for _, gradient := range gradients {
		solved := make([]float64, len(inverse))
		for i, row := range inverse {
			solved[i] = floats.Dot(row, gradient)
		}
		variances = append(variances, floats.Dot(solved, gradient)+QuadraticForm(cross, solved))
	}
	return variances
}
