package problem

import (
	"maps"
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood/tukey"
)

// TukeyGH names the one transform whose parameters are the model's.
const TukeyGH = "tukey-gh"

// CheckTransform names one that is unknown, or that has no restricted likelihood.
func CheckTransform(name string, restricted bool) error {
	switch {
	case name != "" && name != TukeyGH:
		return fault.Input("unknown transform %q: the model's own is %s", name, TukeyGH)
	case name != "" && restricted:
		return fault.Input("--transform %s has no restricted likelihood, since contrasts of z are not contrasts of the values: leave out --reml", name)
	}
	return nil
}

// Transformed reports whether the values are a transform of the field, with parameters to be estimated.
func (p *Problem) Transformed() bool { return p.Transform != "" }

// addTransform lists its parameters before the nugget, which stays the last.
func (p *Problem) addTransform() error {
	if p.Model.Variables != "" {
		return fault.Input("--transform %s has one location and one scale, so it takes one variable, not %s", p.Transform, p.Model.Variables)
	}
	for _, parameter := range tukey.Parameters() {
		if _, err := covariance.Find(p.Parameters, parameter.Name); err == nil {
			return fault.Input("the kernel and the transform both have a parameter named %s", parameter.Name)
		}
	}
	p.Parameters = slices.Insert(p.Parameters, len(p.Parameters)-1, tukey.Parameters()...)
	return nil
}

// Normalised is values on the scale of the field.
type Normalised struct {
	Transform tukey.GH
	Values    []float64
	// LogJacobian is Σ log dz/dy, which the log-likelihood of the values adds to that of the field.
	LogJacobian float64
}

// Normalise inverts a transform at the problem's values. The error names a value
// that the transform cannot give, and only rules out these parameters.
func (p *Problem) Normalise(t tukey.GH) (Normalised, error) {
	n := Normalised{Transform: t, Values: make([]float64, len(p.Data.Values))}
	for i, y := range p.Data.Values {
		n.Values[i] = t.Normal(y)
		n.LogJacobian += t.SlopesAt(n.Values[i]).LogJacobian
		if !(math.Abs(n.Values[i]) < 1e50 && math.Abs(n.LogJacobian) < math.Inf(1)) {
			return n, Unusable(fault.Input("%s: the value %g is beyond those that the transform gives with location %g, scale %g, skew %g and tail %g: "+
				"give a larger tail, or check the others", p.Sites.Name(i), y, t.Location, t.Scale, t.Skew, t.Tail))
		}
	}
	return n, nil
}

// OfField returns the problem, without a transform, whose values are the normalised ones.
// It keeps the regression's basis, and leaves all of the mean to the terms' shift.
func (p *Problem) OfField(n Normalised) *Problem {
	field, regression := *p, *p.Regression
	regression.Residuals, regression.Fitted = n.Values, make([]float64, len(p.Basis))
	field.Regression, field.Data.Values, field.Transform = &regression, n.Values, ""
	field.Notes = slices.Clone(p.Notes)
	field.Parameters = slices.DeleteFunc(slices.Clone(p.Parameters), OfTransform)
	return &field
}

// AtTransform takes the transform from given parameters. It returns the problem of
// the field, the normalised values, and the field's parameters.
func (p *Problem) AtTransform(params covariance.Params) (*Problem, Normalised, covariance.Params, error) {
	t, others, err := tukey.Split(params)
	if err != nil {
		return nil, Normalised{}, nil, err
	}
	n, err := p.Normalise(t)
	if err != nil {
		return nil, n, nil, err
	}
	return p.OfField(n), n, others, nil
}

// OfTransform reports whether a parameter of a transformed problem is the transform's.
func OfTransform(parameter covariance.Parameter) bool {
	return slices.Contains(tukey.Parameters(), parameter)
}

// guessTransform gives a problem that is to be fitted its first transform, and the
// values under that as its residuals.
func (p *Problem) guessTransform() error {
	p.Guess = tukey.Guess(p.Data.Values)
	n, err := p.Normalise(p.Guess)
	if err == nil {
		p.Regression = p.OfField(n).Regression
	}
	return err
}

// ofField returns the parameters without those of any transform.
func (p *Problem) ofField(params covariance.Params) covariance.Params {
	if !p.Transformed() {
		return params
	}
	others := maps.Clone(params)
	for _, parameter := range tukey.Parameters() {
		delete(others, parameter.Name)
	}
	return others
}
