package variogram

import (
	"cmp"
	"math"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Weights names a least-squares criterion.
type Weights string

// The criteria Q₁ to Q₃ of equations 2 to 4.
const (
	Cressie Weights = "cressie" // pairs over the squared model
	Sample  Weights = "sample"  // pairs over the sample variance of the squared differences
	Log     Weights = "log"     // on logarithms, where the variance is stable
)

// Check names an unknown criterion.
func (w Weights) Check() error {
	if w != Cressie && w != Sample && w != Log {
		return fault.Input("unknown weights %q: choose from cressie, sample, log", w)
	}
	return nil
}

// Usable reports whether the criterion can weigh a bin: the logarithm needs some
// difference, and the sample variance two that differ.
func (w Weights) Usable(b Bin) bool {
	return w == Cressie || b.Semivariance > 0 && (w == Log || b.spread > 1e-6*b.Semivariance)
}

// Residual returns the term whose square a bin adds to the criterion, given the
// model's semivariance at its distance.
func (w Weights) Residual(b Bin, model float64) float64 {
	pairs := float64(b.Pairs)
	switch w {
	case Cressie:
		return math.Sqrt(pairs/2) * (b.Semivariance/model - 1)
	case Sample:
		return math.Sqrt(pairs) * (b.Semivariance - model) / b.spread
	}
	return math.Sqrt(pairs/2) * math.Log(b.Semivariance/model)
}

// Curve is a model's semivariance at a positive distance along an azimuth.
type Curve func(distance, azimuth float64) float64

// NewCurve takes a model of sites with the given number of coordinates. A third is held constant.
func NewCurve(model covariance.Model, params covariance.Params, coordinates int) (Curve, error) {
	// Distances are given, so a plane serves for any kind.
	function, err := covariance.New(model, covariance.Space{Distance: covariance.Euclidean, Coordinates: coordinates, Diameter: cmp.Or(params["range"], 1)}, params)
	if err != nil {
		return nil, err
	}
	if !model.Stationary() {
		return nil, fault.Input("the model %s is not stationary, so it has no variogram", model.Describe())
	}
	return func(distance, azimuth float64) float64 {
		lag := spatial.Point{distance}
		if coordinates > 1 {
			east, north := math.Sincos(azimuth * math.Pi / 180)
			lag = spatial.Point{distance * east, distance * north}
		}
		return function.Nugget() + (function.Variance() - function.At(spatial.Point{}, lag))
	}, nil
}
