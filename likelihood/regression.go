package likelihood

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/internal/fault"
)

// regression is the mean's design X = Q·R with orthonormal Q, and the values
// less their least-squares fit. Working with these keeps offsets such as UTM
// coordinates from costing any digits.
type regression struct {
	names     []string
	basis     [][]float64 // Q
	triangle  [][]float64 // R, by columns
	fitted    []float64   // Qᵀy
	residuals []float64
}

func name(names []string, i int, kind string) string {
	if i < len(names) {
		return names[i]
	}
	return fmt.Sprintf("%s %d", kind, i+1)
}

// meanColumns returns the columns of X.
func meanColumns(data Data, mean Mean) (columns [][]float64) {
	if mean != ZeroMean {
		columns = append(columns, slices.Repeat([]float64{1}, len(data.Coordinates[0])))
	}
	if mean == LinearMean {
		columns = append(columns, data.Coordinates...)
	}
	return append(columns, data.Covariates...)
}

func newRegression(data Data, mean Mean) (*regression, error) {
	r, n, columns := &regression{}, len(data.Values), meanColumns(data, mean)
	if mean != ZeroMean {
		r.names = append(r.names, "intercept")
	}
	for i := 0; mean == LinearMean && i < len(data.Coordinates); i++ {
		r.names = append(r.names, name(data.Columns.Coordinates, i, "coordinate"))
	}
	for i := range data.Covariates {
		r.names = append(r.names, name(data.Columns.Covariates, i, "covariate"))
	}
	if n <= len(columns) {
		return nil, fault.Input("too few points: %d cannot estimate a mean with %d coefficients and leave a residual", n, len(columns))
	}
	for j, column := range columns {
		rest, weights := r.project(column)
		size := floats.Norm(rest, 2)
		if r.spans(weights, size, mean) {
			return nil, r.collinear(j, weights)
		}
		floats.Scale(1/size, rest)
		r.basis, r.triangle = append(r.basis, rest), append(r.triangle, append(weights, size))
	}
	r.residuals, r.fitted = r.project(data.Values)
	return r, nil
}

// project splits a column into its weights on the basis and the rest.
func (r *regression) project(column []float64) (rest, weights []float64) {
	rest, weights = slices.Clone(column), make([]float64, len(r.basis))
	for range 2 { // the second pass removes the first one's rounding
		for j, unit := range r.basis {
			weight := floats.Dot(unit, rest)
			floats.AddScaled(rest, -weight, unit)
			weights[j] += weight
		}
	}
	return rest, weights
}

// spans reports whether the rest of a column is rounding error, or a negligible
// part of its variation about its average.
func (r *regression) spans(weights []float64, rest float64, mean Mean) bool {
	variation := weights
	if mean != ZeroMean && len(weights) > 0 {
		variation = weights[1:]
	}
	return rest <= max(1e-13*floats.Norm(weights, 2), 1e-7*floats.Norm(variation, 2), 1e-140)
}

func (r *regression) collinear(j int, weights []float64) error {
	var partners []string
	for i, coefficient := range r.unmix(weights) {
		if math.Abs(coefficient)*floats.Norm(r.triangle[i], 2) > 1e-6*floats.Norm(weights, 2) {
			partners = append(partners, r.names[i])
		}
	}
	return fault.Input("collinear covariates: %s is a linear function of %s; drop it, or choose a simpler mean",
		r.names[j], cmp.Or(strings.Join(partners, " and "), "nothing, being all zero"))
}

// unmix returns R⁻¹·weights: coefficients of the columns as given.
func (r *regression) unmix(weights []float64) []float64 {
	coefficients := slices.Clone(weights)
	for j := len(weights) - 1; j >= 0; j-- {
		coefficients[j] /= r.triangle[j][j]
		floats.AddScaled(coefficients[:j], -coefficients[j], r.triangle[j][:j])
	}
	return coefficients
}

// logDet returns log|XᵀX|, which turns REML on Q into REML on X.
func (r *regression) logDet() (sum float64) {
	for j, column := range r.triangle {
		sum += 2 * math.Log(column[j])
	}
	return sum
}

// estimates returns the coefficients and their standard errors, from the
// generalised fit of the residuals and its covariance matrix on the basis.
func (r *regression) estimates(shift []float64, variance [][]float64, scale float64) (coefficients, stdErr []float64) {
	p := len(r.basis)
	coefficients = r.unmix(floats.AddTo(make([]float64, p), r.fitted, shift))
	half := make([][]float64, p)
	for j := range half {
		half[j] = r.unmix(variance[j])
	}
	stdErr = make([]float64, p)
	for i := range stdErr {
		row := make([]float64, p)
		for j := range row {
			row[j] = half[j][i]
		}
		stdErr[i] = math.Sqrt(max(0, scale*r.unmix(row)[i]))
	}
	return coefficients, stdErr
}
