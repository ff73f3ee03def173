package problem

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/small"
)

// Terms is a log-likelihood at K, and so at any multiple of K. Checkpoints store it.
type Terms struct {
	// Count is n, or n−p for REML, which also adds its part to LogDet.
	Count     int     `json:"count"`
	LogDet    float64 `json:"log_det"`
	Quadratic float64 `json:"quadratic"`
	// Shift is the generalised fit of the residuals on the regression's basis,
	// and ShiftVariance its covariance matrix.
	Shift         []float64   `json:"shift,omitempty"`
	ShiftVariance [][]float64 `json:"shift_variance,omitempty"`
	// The derivatives, if any were asked for, and the expected information.
	LogDetSlopes    []float64   `json:"log_det_slopes,omitempty"`
	QuadraticSlopes []float64   `json:"quadratic_slopes,omitempty"`
	Information     [][]float64 `json:"information,omitempty"`
	// Accuracy is that of the compressed tiles, if any, and SmallestPivot the
	// least conditional variance; both are fractions of the field's variance.
	Accuracy      float64 `json:"accuracy,omitempty"`
	SmallestPivot float64 `json:"smallest_pivot,omitempty"`
}

// LogLik returns the value at scale·K: −½·(Count·log(2π·scale) + LogDet + Quadratic/scale).
func (t *Terms) LogLik(scale float64) float64 {
	return -(float64(t.Count)*math.Log(2*math.Pi*scale) + t.LogDet + t.Quadratic/scale) / 2
}

// ResidualWeights returns the w for which Z·w is the residual of generalised
// least squares, where Z is the basis and then the ordinary residuals.
func (t *Terms) ResidualWeights() []float64 {
	return append(floats.ScaleTo(make([]float64, len(t.Shift)), -1, t.Shift), 1)
}

// Check rejects terms that are not finite.
func (t *Terms) Check() error {
	total := t.LogLik(1) + floats.Sum(t.QuadraticSlopes) + floats.Sum(slices.Concat(t.Information...))
	if math.IsNaN(total) || math.IsInf(total, 0) {
		return ErrUnusable
	}
	return nil
}

// Profile takes the coefficients out by generalised least squares. gram is
// ZᵀK⁻¹Z by columns, for Z = (Q, r). Then the shift is (QᵀK⁻¹Q)⁻¹·QᵀK⁻¹r, and the
// quadratic form that of r − Q·shift. A positive ridge, relative to the first
// column's weight, lets a part of the data leave some coefficients open.
func Profile(count int, logDet float64, gram []float64, ridge float64) (*Terms, error) {
	q := int(math.Round(math.Sqrt(float64(len(gram)))))
	rows, p := small.Square(gram, q), q-1
	t := &Terms{Count: count, LogDet: logDet}
	normal := small.Leading(rows, p)
	for j := range p {
		normal[j][j] += ridge * normal[0][0]
	}
	if t.ShiftVariance = small.Inverse(normal); t.ShiftVariance == nil {
		return nil, ErrUnusable
	}
	for _, row := range t.ShiftVariance {
		t.Shift = append(t.Shift, floats.Dot(row, rows[p][:p]))
	}
	t.Quadratic = max(0, small.QuadraticForm(rows, t.ResidualWeights()))
	return t, t.Check()
}

// TermsOf takes log|K| and ZᵀK⁻¹Z for the problem's Columns. REML adds
// log|XᵀK⁻¹X| = log|QᵀK⁻¹Q| + log|XᵀX| to the determinant.
func (p *Problem) TermsOf(logDet float64, gram []float64) (*Terms, error) {
	t, err := Profile(p.Sites.Len(), logDet, gram, 0)
	if err != nil {
		return nil, err
	}
	if q := len(p.Basis); p.REML && q > 0 {
		varianceLogDet, _ := mat.LogDet(mat.NewDense(q, q, slices.Concat(t.ShiftVariance...)))
		t.Count, t.LogDet = t.Count-q, t.LogDet-varianceLogDet+p.DesignLogDet()
	}
	return t, nil
}

type unusable struct{ error }

func (u unusable) Unwrap() error { return u.error }

// Unusable marks an error as one that only rules out the parameters at hand.
func Unusable(err error) error { return unusable{err} }

// ErrUnusable rules out parameters at which the arithmetic overflows.
var ErrUnusable = Unusable(fault.Input("the log-likelihood is not a finite number at these parameters: check their size against the data's"))

// Rejected reports an error that only rules out the parameters at hand.
func Rejected(err error) bool {
	return errors.As(err, new(fault.SingularError)) || errors.As(err, new(unusable))
}
