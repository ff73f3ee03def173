package covariance

import (
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Differentiate shares the distances and the curves' values among all parameters.
func (r *radial) Differentiate(dst Block, sites Sites, derivatives Derivatives) {
	pairs := newPairs(dst, r, spatial.Points(sites))
	levels := pairs.evaluate(r.curve)
	linalg.Axpy(r.weight, levels, dst.matrix.Data)
	r.addSill(dst.matrix.Data)
	for parameter, block := range derivatives.All() {
		pairs.differentiate(block.matrix.Data, parameter, levels)
	}
}

// pairs holds one term's lags between all points of a set, in arrays laid out like a block.
type pairs struct {
	*radial
	like    Block
	points  spatial.Points // turned
	squared []float64
	// slopes holds s·ρ′(s), and rates ρ′(s), once they are needed.
	slopes, rates []float64
}

func newPairs(dst Block, r *radial, points spatial.Points) pairs {
	p := pairs{radial: r, like: dst, points: r.turnSets(dst, points), squared: dst.zeros()}
	for d := range points.Dim {
		p.addAxis(p.squared, d)
	}
	if r.onArcs {
		for i, s := range p.squared {
			p.squared[i] = r.bend(s)
		}
	}
	return p
}

// addAxis adds one axis's share of the squared distances.
func (p *pairs) addAxis(dst []float64, d int) {
	if p.scales[d] != 0 {
		p.like.addSquaredGaps(dst, p.points.Axes[d], p.scales[d])
	}
}

// evaluate applies a curve to every pair.
func (p *pairs) evaluate(e evaluator) []float64 { return p.like.mapped(e, p.squared) }

// differentiate fills dst, which is zero, for one parameter. The covariance is
// weight·ρ(s), so a range, the ratio and the angle act through ∂s: a length ℓ that
// scales some axes gives ∂s/∂ℓ = −2/ℓ times their share of s.
func (p *pairs) differentiate(dst []float64, parameter Parameter, levels []float64) {
	value := p.params[parameter.Name]
	switch parameter.Role {
	case Variance:
		linalg.Axpy(p.weight/value, levels, dst)
	case Shape:
		linalg.Axpy(p.weight, p.evaluate(p.shapeSlope()), dst)
		if p.family.intrinsic {
			linalg.Axpy(p.weight*math.Log(p.unit), levels, dst)
		}
	case Range:
		p.differentiateRange(dst, parameter.Axis, value)
	case Ratio:
		share := p.like.zeros()
		p.addAxis(share, 0)
		p.chain(dst, -2/value, share)
	case Angle:
		across, along := p.points.Axes[0], p.points.Axes[1]
		lags := multiply(p.like.sums(across, -1, across), p.like.sums(along, -1, along))
		p.chain(dst, 2*degree*(p.scales[1]*p.scales[1]-p.scales[0]*p.scales[0]), lags)
	default:
	}
}

func (p *pairs) differentiateRange(dst []float64, axis int, length float64) {
	if !slices.ContainsFunc(p.scaledBy[:p.points.Dim], func(owner int) bool { return owner != axis }) {
		linalg.Axpy(-2*p.weight/length, p.slopeValues(), dst)
		return
	}
	share := p.like.zeros()
	for d := range p.points.Dim {
		if p.scaledBy[d] == axis {
			p.addAxis(share, d)
		}
	}
	p.chain(dst, -2/length, share)
}

func (p *pairs) slopeValues() []float64 {
	if p.slopes == nil {
		p.slopes = p.evaluate(p.slope())
	}
	return p.slopes
}

// chain adds the derivative of the covariance to dst, given that of s as factor times
// change, which it overwrites.
func (p *pairs) chain(dst []float64, factor float64, change []float64) {
	if p.rates == nil {
		p.rates = p.like.scratch(len(p.squared))
		copy(p.rates, p.squared)
		linalg.InvertElements(p.rates)
		multiply(p.rates, p.slopeValues())
	}
	linalg.Axpy(factor*p.weight, multiply(change, p.rates), dst)
}
