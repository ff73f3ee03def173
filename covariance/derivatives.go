package covariance

import (
	"math"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Among returns the covariance matrix of observations at the points, nugget
// included, and overwrites derivatives with its derivative by each listed
// parameter. All are taken from the workspace. The derivatives of a power law
// hold for contrasts only.
func (f *Function) Among(w *linalg.Workspace, points spatial.Points, by []Parameter, derivatives []linalg.Matrix) linalg.Matrix {
	n := points.Len()
	k := w.Zeros(n, n)
	for i, parameter := range by {
		if derivatives[i] = w.Zeros(n, n); parameter.Role == Nugget {
			addToDiagonal(derivatives[i], 1)
		}
	}
	for index := range f.terms {
		mark := w.Mark()
		pairs := newPairs(w, &f.terms[index], points)
		t, levels := pairs.term, pairs.evaluate(pairs.curve)
		linalg.Axpy(t.weight, levels, k.Data)
		t.addSill(k.Data)
		for i, parameter := range by {
			if parameter.Term == index && parameter.Role != Nugget {
				pairs.differentiate(derivatives[i].Data, parameter, f.params[parameter.Name], levels)
			}
		}
		w.Release(mark)
	}
	addToDiagonal(k, f.nugget)
	return k
}

func addToDiagonal(m linalg.Matrix, value float64) {
	for j := range m.Cols {
		m.Data[j*(m.Stride+1)] += value
	}
}

// pairs holds one term's lags between all points of a set. Its arrays are whole
// padded matrices, so that each step is one long vector operation.
type pairs struct {
	*term
	w       *linalg.Workspace
	points  spatial.Points // turned, and padded with copies of the last
	squared linalg.Matrix
	slopes  []float64
}

func newPairs(w *linalg.Workspace, t *term, points spatial.Points) pairs {
	n := points.Len()
	p := pairs{term: t, w: w, points: t.turn(w, points, points.At(0)), squared: w.Zeros(n, n)}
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
	if t.onArcs {
		for i := range s {
			s[i] = t.bend(s[i])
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

func (p *pairs) addAxis(dst []float64, d int) {
	if axis := p.points.Axes[d]; p.scales[d] != 0 {
		for j := range p.squared.Cols {
			linalg.AddSquaredGaps(dst[j*len(axis):], axis, axis[j], p.scales[d])
		}
	}
}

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

// differentiate fills dst, which is zero, for one of the term's parameters.
func (p *pairs) differentiate(dst []float64, parameter Parameter, value float64, levels []float64) {
	switch parameter.Role {
	case Variance:
		linalg.Axpy(p.weight/value, levels, dst)
	case Shape:
		linalg.Axpy(p.weight, p.evaluate(p.shapeSlope()), dst)
		if p.family.intrinsic {
			linalg.Axpy(p.weight*math.Log(p.unit), levels, dst)
		}
	case Range:
		axes := p.rangeAxes[parameter.Axis]
		if len(axes) == p.points.Dim {
			linalg.Axpy(-2*p.weight/value, p.slopeValues(), dst)
			return
		}
		for _, d := range axes {
			p.addAxis(dst, d)
		}
		p.chain(dst, -2/value)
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
	case Nugget:
	}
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
