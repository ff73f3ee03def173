package likelihood

import (
	"maps"
	"math"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/tukey"
)

// Transform is a map from the Gaussian model to the values, with parameters of its
// own among the model's. The zero value is none.
type Transform string

// TukeyGH is that of package tukey. [Fit] holds the field's variance at 1.
const TukeyGH Transform = problem.TukeyGH

// Split takes the transform out of the parameters, and returns those of the field.
// The transform is nil if there is none.
func (t Transform) Split(params covariance.Params) (*tukey.GH, covariance.Params, error) {
	if err := problem.CheckTransform(string(t), false); err != nil || t == "" {
		return nil, params, err
	}
	gh, others, err := tukey.Split(params)
	return &gh, others, err
}

// Extensions is [covariance.Model.Extensions], and any transform.
func (o Options) Extensions() []string { return o.spec().Extensions() }

// ofField returns the problem and the parameters of the Gaussian field, and the
// normalised values, which are nil without a transform.
func ofField(p *problem.Problem, params covariance.Params) (*problem.Problem, covariance.Params, *problem.Normalised, error) {
	if !p.Transformed() {
		return p, params, nil, nil
	}
	field, normalised, others, err := p.AtTransform(params)
	return field, others, &normalised, err
}

// addTransform turns the summary of a field into that of the values.
func (s *Summary) addTransform(t *tukey.GH) {
	if t != nil {
		s.Transform, s.Params = TukeyGH, maps.Clone(s.Params)
		maps.Copy(s.Params, t.Params())
	}
}

// ToValues overwrites draws of the field with their transforms. A nil transform leaves them.
func ToValues(t *tukey.GH, draws ...[]float64) error {
	if t == nil {
		return nil
	}
	for _, draw := range draws {
		for i, z := range draw {
			draw[i] = t.Value(z)
			if !(math.Abs(draw[i]) < math.Inf(1)) {
				return fault.Input("the transform of a draw of %g overflows: check the size of skew and tail against the field's variance", z)
			}
		}
	}
	return nil
}
