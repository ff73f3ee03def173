package covariance

import (
	"math"

	"github.com/tilegp/tilegp/internal/linalg"
)

// paciorek is the modulation that gives each site a range of its own, r times the
// term's (Paciorek and Schervish, 2006). With m = (rᵢ² + rⱼ²)/2, the amplitude is
// (rᵢ·rⱼ/m)^(d/2) and the contraction 1/m, for distances in d dimensions. It is
// positive definite for a radial kernel that is so in every dimension.
type paciorek struct {
	stretch    logLinear // r
	dimensions int
}

func (p paciorek) between(like Block, rows, cols Sites) (amplitude, contraction []float64) {
	own, other := p.stretch.factors(like.scratch(rows.Len()), rows), p.stretch.factors(like.scratch(cols.Len()), cols)
	amplitude = like.products(own, other)
	contraction = like.sums(halveSquares(own), 1, halveSquares(other))
	linalg.InvertElements(contraction)
	raiseToHalves(multiply(amplitude, contraction), p.dimensions)
	return amplitude, contraction
}

// halveSquares replaces each value by half its square, and returns them.
func halveSquares(values []float64) []float64 {
	linalg.Scale(0.5, multiply(values, values))
	return values
}

// raiseToHalves raises each value to the power halves/2, for 1 to 4 halves.
func raiseToHalves(values []float64, halves int) {
	for i := 0; halves != 2 && i < len(values); i++ {
		switch v := values[i]; halves {
		case 1:
			values[i] = math.Sqrt(v)
		case 3:
			values[i] = v * math.Sqrt(v)
		default:
			values[i] = v * v
		}
	}
}

// logSlopes uses, for the coefficient of an attribute a, that
// ∂log m = 2·(rᵢ²·aᵢ + rⱼ²·aⱼ)/(rᵢ² + rⱼ²).
func (p paciorek) logSlopes(like Block, sites Sites, parameter Parameter) (amplitude, contraction []float64) {
	if !parameter.IsCovariateOf(Range) {
		return nil, nil
	}
	a, squares := sites.Attribute(parameter.Attribute), halveSquares(p.stretch.factors(like.scratch(sites.Len()), sites))
	contraction = like.sums(squares, 1, squares)
	linalg.InvertElements(contraction)
	linalg.Scale(-2, multiply(squares, a))
	multiply(contraction, like.sums(squares, 1, squares))
	amplitude = like.zeros()
	linalg.Axpy(float64(p.dimensions)/2, like.sums(a, 1, a), amplitude)
	linalg.Axpy(float64(p.dimensions)/2, contraction, amplitude)
	return amplitude, contraction
}

// stretchable is the kernel of a family whose range may vary.
type stretchable interface {
	stretchedBy(paciorek) builtInKernel
}

func (r *radial) stretchedBy(modulation paciorek) builtInKernel {
	return stretched{modulated{r, modulation}}
}

// stretched is a radial kernel under Paciorek's modulation.
type stretched struct{ modulated }

// Bound takes distances in units of the longest range of any of the sites. The amplitude is at most 1.
func (k stretched) Bound(near, far float64) (bound float64, analytic bool) {
	return k.radial.Bound(near, far)
}
