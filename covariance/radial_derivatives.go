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

// pairs holds one term's lags between all points of a set. Its arrays are whole
// padded matrices, so that each step is one long vector operation.
type pairs struct {
	*radial
	w       *linalg.Workspace
	points  spatial.Points // turned, and padded with copies of the last
	squared linalg.Matrix
	slopes  []float64
}

func newPairs(dst Block, r *radial, points spatial.Points) pairs {
	n, w := points.Len(), dst.workspace
	p := pairs{radial: r, w: w, points: r.turn(dst, points, points.At(0)), squared: w.Zeros(n, n)}
	stride := p.squared.Stride
	for d := range points.Dim {
		padded := w.Floats(stride)
		for i := copy(padded, p.points.Axes[d]); i < stride; i++ {
			padded[i] = padded[n-1]
		}
		p.points.Axes[d] = padded
		p.addAxis(p.squared.Data, d)
	}
	s := p.squared.Data
	if r.onArcs {
		for i := range s {
			s[i] = r.bend(s[i])
		}
	}
	// A zero would take the table's slow path, so the diagonal borrows a value
	// from a neighbour and is put right afterwards.
	for j := 1; j < n; j++ {
		s[j*(stride+1)] = s[j*(stride+1)-1]
	}
	s[0] = s[min(1, n-1)]
	for i := (n-1)*stride + n; i < len(s); i++ {
		s[i] = s[i-1]
	}
	return p
}

// addAxis adds one axis's share of the squared distances.
func (p *pairs) addAxis(dst []float64, d int) {
	axis := p.points.Axes[d]
	if p.scales[d] != 0 {
		for j := range p.squared.Cols {
			linalg.AddSquaredGaps(dst[j*len(axis):], axis, axis[j], p.scales[d])
		}
	}
}

// clearDiagonal zeroes that of values that are laid out as the pairs are.
func (p *pairs) clearDiagonal(values []float64) {
	for j := range p.squared.Cols {
		values[j*(p.squared.Stride+1)] = 0
	}
}

// evaluate applies a curve to every pair.
func (p *pairs) evaluate(e evaluator) []float64 {
	values := p.w.Floats(len(p.squared.Data))
	copy(values, p.squared.Data)
	e.Apply(values)
	atZero := e.At(0)
	for j := range p.squared.Cols {
		values[j*(p.squared.Stride+1)] = atZero
	}
	return values
}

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
		p.addAxis(dst, 0)
		p.chain(dst, -2/value)
	case Angle:
		across, along := p.points.Axes[0], p.points.Axes[1]
		for j := range p.squared.Cols {
			for i := range across {
				dst[i+j*len(across)] = (across[i] - across[j]) * (along[i] - along[j])
			}
		}
		p.chain(dst, 2*degree*(p.scales[1]*p.scales[1]-p.scales[0]*p.scales[0]))
	default:
	}
}

func (p *pairs) differentiateRange(dst []float64, axis int, length float64) {
	if !slices.ContainsFunc(p.scaledBy[:p.points.Dim], func(owner int) bool { return owner != axis }) {
		linalg.Axpy(-2*p.weight/length, p.slopeValues(), dst)
		return
	}
	for d := range p.points.Dim {
		if p.scaledBy[d] == axis {
			p.addAxis(dst, d)
		}
	}
	p.chain(dst, -2/length)
}

func (p *pairs) slopeValues() []float64 {
	if p.slopes == nil {
		p.slopes = p.evaluate(p.slope())
	}
	return p.slopes
}

// chain turns dst, which times factor is the derivative of s, into that of the covariance.
func (p *pairs) chain(dst []float64, factor float64) {
	factor *= p.weight
	slopes := p.slopeValues()
	for i, s := range p.squared.Data {
		dst[i] *= factor * slopes[i] / (s + 1e-300)
	}
}
