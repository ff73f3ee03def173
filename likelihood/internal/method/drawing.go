package method

import (
	"context"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Factoriser is a method that can keep the factor behind its Simulate.
type Factoriser interface {
	Method
	Factor(ctx context.Context, r Request, params covariance.Params) (Factor, error)
}

// Factor is an L for which L·Lᵀ = K. It may be used concurrently.
type Factor interface {
	// Colour returns L·z.
	Colour(z []float64) []float64
}

// JointPredictor is a predictor that knows the joint distribution of its errors.
// One that approximates K differently in prediction and in simulation needs to be
// one: kriging its unconditional draws would add the difference to the errors.
type JointPredictor interface {
	Predictor
	// KrigeJointly is Krige for any number of sites. It also returns a factor of
	// the covariance matrix of the field's errors.
	KrigeJointly(ctx context.Context, at spatial.Points) (Kriged, Factor, error)
}
