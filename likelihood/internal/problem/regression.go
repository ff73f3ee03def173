package problem

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Mean is the part of the mean besides the covariates.
type Mean string

// The means.
const (
	ZeroMean     Mean = "zero"
	ConstantMean Mean = "constant"
	LinearMean   Mean = "linear"
)

// Regression is the mean's design X = Q·R with orthonormal Q, and the values
// less their least-squares fit. Working with these keeps offsets such as UTM
// coordinates from costing any digits.
type Regression struct {
	CoefficientNames []string
	Basis            [][]float64 // Q
	Fitted           []float64   // Qᵀy
	Residuals        []float64
	// Unwrapped says that a linear mean had to move some longitude across the seam.
	Unwrapped bool
	triangle  [][]float64 // R, by columns
	mean      Mean
	// variables names several, of which each has all the coefficients for itself.
	variables []string
	// seam is where a linear mean cuts the circle of longitudes, or nil in the plane.
	seam *spatial.Seam
}

func columnName(names []string, i int, kind string) string {
	if i < len(names) {
		return names[i]
	}
	return fmt.Sprintf("%s %d", kind, i+1)
}

// Design returns the columns of X at some sites.
func (r *Regression) Design(data Data) (columns [][]float64) {
	if r.mean != ZeroMean {
		columns = append(columns, slices.Repeat([]float64{1}, len(data.Coordinates[0])))
	}
	if r.mean == LinearMean {
		columns = append(columns, data.Coordinates...)
		if r.seam != nil {
			columns[1] = r.seam.Unwrap(columns[1])
		}
	}
	columns = append(columns, data.Covariates...)
	if r.variables == nil {
		return columns
	}
	var own [][]float64
	for _, column := range columns {
		for v := range r.variables {
			masked := make([]float64, len(column))
			for i, variable := range data.Attributes[covariance.VariableAttribute] {
				if variable == float64(v) {
					masked[i] = column[i]
				}
			}
			own = append(own, masked)
		}
	}
	return own
}

// names returns those of the columns of X.
func (r *Regression) names(data Data) (names []string) {
	if r.mean != ZeroMean {
		names = append(names, "intercept")
	}
	for i := 0; r.mean == LinearMean && i < len(data.Coordinates); i++ {
		names = append(names, columnName(data.CoordinateNames, i, "coordinate"))
	}
	for i := range data.Covariates {
		names = append(names, columnName(data.CovariateNames, i, "covariate"))
	}
	if r.variables == nil {
		return names
	}
	var own []string
	for _, name := range names {
		for _, variable := range r.variables {
			own = append(own, name+"_"+variable)
		}
	}
	return own
}

// newRegression factors X by Gram-Schmidt, and names a column that the earlier ones span.
func newRegression(data Data, mean Mean, onGlobe bool, variables []string) (*Regression, error) {
	r := &Regression{mean: mean, variables: variables}
	if onGlobe && mean == LinearMean {
		r.seam = new(spatial.WidestGap(data.Coordinates[0]))
	}
	n, columns := len(data.Values), r.Design(data)
	r.Unwrapped = r.seam != nil && !slices.Equal(r.seam.Unwrap(data.Coordinates[0]), data.Coordinates[0])
	r.CoefficientNames = r.names(data)
	if n <= len(columns) {
		return nil, fault.Input("too few points: %d cannot estimate a mean with %d coefficients and leave a residual", n, len(columns))
	}
	for j, column := range columns {
		rest, weights := r.Project(column)
		size := floats.Norm(rest, 2)
		if r.spans(weights, size) {
			return nil, r.collinear(j, weights)
		}
		floats.Scale(1/size, rest)
		r.Basis, r.triangle = append(r.Basis, rest), append(r.triangle, append(weights, size))
	}
	r.Residuals, r.Fitted = r.Project(data.Values)
	return r, nil
}

// Project splits a column into its weights on the basis and the rest.
func (r *Regression) Project(column []float64) (rest, weights []float64) {
	rest, weights = slices.Clone(column), make([]float64, len(r.Basis))
	for range 2 { // the second pass removes the first one's rounding
		for j, unit := range r.Basis {
			weight := floats.Dot(unit, rest)
			floats.AddScaled(rest, -weight, unit)
			weights[j] += weight
		}
	}
	return rest, weights
}

// spans reports whether the rest of a column is rounding error, or a negligible
// part of its variation about its average.
func (r *Regression) spans(weights []float64, rest float64) bool {
	variation := weights
	if r.mean != ZeroMean {
		variation = weights[min(len(weights), max(1, len(r.variables))):]
	}
	return rest <= max(1e-13*floats.Norm(weights, 2), 1e-7*floats.Norm(variation, 2), 1e-140)
}

func (r *Regression) collinear(j int, weights []float64) error {
	var partners []string
	for i, coefficient := range r.unmix(weights) {
		if math.Abs(coefficient)*floats.Norm(r.triangle[i], 2) > 1e-6*floats.Norm(weights, 2) {
			partners = append(partners, r.CoefficientNames[i])
		}
	}
	return fault.Input("collinear covariates: %s is a linear function of %s; drop it, or choose a simpler mean",
		r.CoefficientNames[j], cmp.Or(strings.Join(partners, " and "), "nothing, being all zero"))
}

// unmix returns R⁻¹·weights: coefficients of the columns as given.
func (r *Regression) unmix(weights []float64) []float64 {
	coefficients := slices.Clone(weights)
	for j := len(weights) - 1; j >= 0; j-- {
		coefficients[j] /= r.triangle[j][j]
		floats.AddScaled(coefficients[:j], -coefficients[j], r.triangle[j][:j])
	}
	return coefficients
}

// DesignLogDet returns log|XᵀX|, which turns REML on Q into REML on X.
func (r *Regression) DesignLogDet() (sum float64) {
	for j, column := range r.triangle {
		sum += 2 * math.Log(column[j])
	}
	return sum
}

// Coefficients returns β = R⁻¹·(Qᵀy + shift) and its standard errors. Both
// are empty if the terms have no shift.
func (r *Regression) Coefficients(t *Terms, scale float64) (coefficients, stdErr []float64) {
	p, shift := len(r.Basis), t.Shift
	if len(shift) != p || p == 0 {
		return []float64{}, []float64{}
	}
	coefficients = r.unmix(floats.AddTo(make([]float64, p), r.Fitted, shift))
	for i, row := range r.CoefficientCovariance(t, scale) {
		stdErr = append(stdErr, math.Sqrt(max(0, row[i])))
	}
	return coefficients, stdErr
}

// Columns returns the basis and then the residuals: the Z of a likelihood's ZᵀK⁻¹Z.
func (r *Regression) Columns() [][]float64 { return append(slices.Clone(r.Basis), r.Residuals) }

// OnBasis overwrites dst with R⁻ᵀ·x, where x is one site's row of a design: the
// row that Q would have there.
func (r *Regression) OnBasis(dst []float64, design [][]float64, site int) {
	for j, column := range r.triangle {
		dst[j] = (design[j][site] - floats.Dot(column[:j], dst[:j])) / column[j]
	}
}

// ResidualVariance returns the mean square of the residuals.
func (r *Regression) ResidualVariance() float64 {
	return floats.Dot(r.Residuals, r.Residuals) / float64(len(r.Residuals))
}
