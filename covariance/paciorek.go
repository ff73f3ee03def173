package covariance

import "math"

// paciorek is the modulation that gives each site a range of its own, r times the
// term's (Paciorek and Schervish, 2006). With m = (rᵢ² + rⱼ²)/2, the amplitude is
// (rᵢ·rⱼ/m)^(d/2) and the contraction 1/m, for distances in d dimensions. It is
// positive definite for a radial kernel that is so in every dimension.
type paciorek struct {
	stretch    logLinear // r
	dimensions int
}

func (p paciorek) between(like Block, rows, cols Sites) (_, _ []float64) {
	amplitude, contraction := like.blank(), like.blank()
	own := p.stretch.factors(like.scratch(rows.Len()), rows)
	for j, other := range p.stretch.factors(like.scratch(cols.Len()), cols) {
		a, g := amplitude.Col(j)[:len(own)], contraction.Col(j)[:len(own)]
		for i, r := range own {
			g[i] = 2 / (r*r + other*other)
			a[i] = r * other * g[i]
		}
		raiseToHalves(a, p.dimensions)
	}
	return amplitude.Data, contraction.Data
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
func (p paciorek) logSlopes(like Block, sites Sites, parameter Parameter) (_, _ []float64) {
	if !parameter.IsCovariateOf(Range) {
		return nil, nil
	}
	amplitude, contraction := like.blank(), like.blank()
	a, squares := sites.Attribute(parameter.Attribute), p.stretch.factors(like.scratch(sites.Len()), sites)
	multiply(squares, squares)
	for j := range a {
		ofAmplitude, ofContraction := amplitude.Col(j), contraction.Col(j)
		for i := range a {
			ofContraction[i] = -2 * (squares[i]*a[i] + squares[j]*a[j]) / (squares[i] + squares[j])
			ofAmplitude[i] = float64(p.dimensions) / 2 * (a[i] + a[j] + ofContraction[i])
		}
	}
	return amplitude.Data, contraction.Data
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
