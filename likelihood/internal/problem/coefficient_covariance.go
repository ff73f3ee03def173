package problem

import "gonum.org/v1/gonum/floats"

// CoefficientCovariance returns scale·R⁻¹·V·R⁻ᵀ, where V is the shift's covariance
// matrix: (XᵀK⁻¹X)⁻¹ at the given covariance parameters. It is nil if the terms have no shift.
func (r *Regression) CoefficientCovariance(t *Terms, scale float64) (matrix [][]float64) {
	p := len(r.Basis)
	if len(t.Shift) != p {
		return nil
	}
	half := make([][]float64, p)
	for j := range half {
		half[j] = r.unmix(t.ShiftVariance[j])
	}
	for i := range p {
		row := make([]float64, p)
		for j := range row {
			row[j] = half[j][i]
		}
		row = r.unmix(row)
		floats.Scale(scale, row)
		for j := range i { // symmetric to the last bit
			row[j] = matrix[j][i]
		}
		matrix = append(matrix, row)
	}
	return matrix
}
