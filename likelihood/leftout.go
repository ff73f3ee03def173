package likelihood

import (
	"context"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/internal/leftout"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// LeftOut is a leave-one-out cross-validation. It is not safe for concurrent use.
type LeftOut struct{ inner *leftout.Predictor }

// LeaveOneOut kriges each observation from its 30 nearest others, or from 60 if there
// are at most 2,000. It uses the options' model and mean, and not their method.
// The parameters stay as they are, and the coefficients are estimated without the observation.
func LeaveOneOut(ctx context.Context, data Data, params covariance.Params, options Options) (*LeftOut, error) {
	options.REML = options.Transform == "" // as in Condition
	p, err := problem.New(data.forProblem(options), options.spec())
	if err != nil {
		return nil, err
	}
	if p, params, _, err = ofField(p, params); err != nil {
		return nil, err
	}
	neighbors := 30
	if data.Len() <= 2000 {
		neighbors = 60
	}
	inner, err := leftout.New(ctx, p, params, neighbors)
	if err != nil {
		return nil, err
	}
	return &LeftOut{inner}, nil
}

// Errors returns each observation less its prediction, and the standard deviation that
// the model gives that. Under a transform they are those of the Gaussian field. They are
// 0 and +Inf for an observation that the others cannot predict, such as the only one of a class.
func (l *LeftOut) Errors() (errors, sd []float64) { return l.inner.Errors() }

// Exclude keeps the listed observations, and no others, from helping to predict any.
// They are still predicted themselves. It recomputes only what changes.
func (l *LeftOut) Exclude(ctx context.Context, indices []int) error {
	return l.inner.Exclude(ctx, indices)
}

// Neighbors lists the observations that may predict one, and that one.
func (l *LeftOut) Neighbors(index int) []int { return l.inner.Neighbors(index) }

// DesignEffect is the factor, at least 1, by which the correlation of nearby errors
// raises the variance of their standardised mean square.
func (l *LeftOut) DesignEffect() float64 { return l.inner.DesignEffect() }
