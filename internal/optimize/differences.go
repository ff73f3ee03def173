package optimize

import (
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/small"
)

// Differences finds slopes from values alone, which the caller should remember:
// points are asked for again.
type Differences struct {
	Lower, Upper []float64
	Value        func(x []float64) (float64, error)
	// Curvature is a cheap model of the negative Hessian. It sets the steps, so
	// that each changes the value by about Change, and corrects one-sided differences.
	Curvature func(x []float64) ([][]float64, error)
	Change    float64
}

// probe is the function at offsets along one axis: one, or two for a parabola.
type probe struct{ offsets, rises []float64 }

// parabola returns the slope and the negative second derivative at offset 0.
func (p probe) parabola(rises []float64) (slope, curvature float64) {
	a, b := p.offsets[0], p.offsets[1]
	curvature = 2 * (rises[1]/b - rises[0]/a) / (a - b)
	return rises[0]/a + curvature*a/2, curvature
}

func moved(x []float64, i int, offset float64) []float64 {
	x = slices.Clone(x)
	x[i] += offset
	return x
}

// probe takes count points, on both sides if the bounds and the function allow.
func (d Differences) probe(x []float64, centre float64, i int, curvature float64, count int) (p probe, err error) {
	step := min(0.1, max(1e-7, math.Sqrt(d.Change/max(curvature, 1e-9))), (d.Upper[i]-d.Lower[i])/4)
	for _, multiple := range []float64{1, -1, 2, -2, 0.1, -0.1} {
		at := moved(x, i, multiple*step)
		if at[i] < d.Lower[i] || at[i] > d.Upper[i] {
			continue
		}
		value, err := d.Value(at)
		if err != nil {
			return p, err
		}
		if !math.IsInf(value, -1) {
			p.offsets, p.rises = append(p.offsets, multiple*step), append(p.rises, value-centre)
		}
		if len(p.offsets) == count {
			return p, nil
		}
	}
	return p, ErrNoSlope
}

// Slope takes one value per coordinate, or two if precise. One is enough on a
// bound that the function clearly presses against.
func (d Differences) Slope(x []float64, precise bool) (Slope, error) {
	centre, err := d.Value(x)
	if err != nil {
		return Slope{}, err
	}
	slope := Slope{Gradient: make([]float64, len(x)), Rough: !precise}
	if slope.Curvature, err = d.Curvature(x); err != nil {
		return slope, err
	}
	for i := range x {
		curvature := slope.Curvature[i][i]
		p, err := d.probe(x, centre, i, curvature, 1)
		if err != nil {
			return slope, err
		}
		slope.Gradient[i] = p.rises[0]/p.offsets[0] + curvature*p.offsets[0]/2
		if pressed := (x[i] == d.Lower[i] || x[i] == d.Upper[i]) && p.rises[0] < -10*d.Change; precise && !pressed {
			if p, err = d.probe(x, centre, i, curvature, 2); err != nil {
				return slope, err
			}
			slope.Gradient[i], _ = p.parabola(p.rises)
		}
	}
	return slope, nil
}

// Observed returns the negative Hessian over the listed coordinates, and the
// gradient of a by-product of the same evaluations. After a precise Slope at x
// it needs two more values for each pair of coordinates.
func (d Differences) Observed(x []float64, indices []int, byProduct func(x []float64) float64) (hessian [][]float64, gradient []float64, err error) {
	centre, err := d.Value(x)
	if err != nil {
		return nil, nil, err
	}
	model, err := d.Curvature(x)
	if err != nil {
		return nil, nil, err
	}
	hessian, gradient = small.Submatrix(model, indices), make([]float64, len(indices))
	probes := make([]probe, len(indices))
	for a, i := range indices {
		if probes[a], err = d.probe(x, centre, i, model[i][i], 2); err != nil {
			return nil, nil, err
		}
		p := probes[a]
		_, hessian[a][a] = p.parabola(p.rises)
		rise := func(side int) float64 { return byProduct(moved(x, i, p.offsets[side])) - byProduct(x) }
		gradient[a], _ = p.parabola([]float64{rise(0), rise(1)})
		for b, other := range probes[:a] {
			hessian[a][b] = 0
			for side := range 2 {
				value, err := d.Value(moved(moved(x, i, p.offsets[side]), indices[b], other.offsets[side]))
				if err != nil {
					return nil, nil, err
				}
				hessian[a][b] -= (value - centre - p.rises[side] - other.rises[side]) / (2 * p.offsets[side] * other.offsets[side])
			}
			hessian[b][a] = hessian[a][b]
		}
	}
	return hessian, gradient, nil
}
