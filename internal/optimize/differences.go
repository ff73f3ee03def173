package optimize

import (
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/small"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Differences finds slopes from values alone, which the caller should remember:
// points are asked for again.
type Differences struct {
	Lower, Upper []float64
	// Values takes points that do not wait for each other, and may evaluate them at once.
	Values func(points [][]float64) ([]float64, error)
	// Around, if set, takes the place of Values for a stencil, whose first point is its centre.
	Around func(points [][]float64) ([]float64, error)
	// Curvature is a cheap model of the negative Hessian. It sets the steps, so
	// that each changes the value by about Change, and corrects one-sided differences.
	Curvature func(x []float64) ([][]float64, error)
	Change    float64
}

// MaxObserved is the most coordinates for which a Hessian is worth its evaluations.
const MaxObserved = 4

// Value returns that at one point.
func (d Differences) Value(x []float64) (float64, error) {
	values, err := d.Values([][]float64{x})
	if err != nil {
		return 0, err
	}
	return values[0], nil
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

// offsets lists those within the bounds, in order of preference. There are at least two.
func (d Differences) offsets(x []float64, i int, curvature float64) (offsets []float64) {
	step := min(0.1, max(1e-7, math.Sqrt(d.Change/max(curvature, 1e-9))), (d.Upper[i]-d.Lower[i])/4)
	for _, multiple := range []float64{1, -1, 2, -2, 0.1, -0.1} {
		if at := x[i] + multiple*step; at >= d.Lower[i] && at <= d.Upper[i] {
			offsets = append(offsets, multiple*step)
		}
	}
	return offsets
}

// probe takes count points, on both sides if the bounds and the function allow.
func (d Differences) probe(x []float64, centre float64, i int, curvature float64, count int) (p probe, err error) {
	for _, offset := range d.offsets(x, i, curvature) {
		value, err := d.Value(moved(x, i, offset))
		if err != nil {
			return p, err
		}
		if !math.IsInf(value, -1) {
			p.offsets, p.rises = append(p.offsets, offset), append(p.rises, value-centre)
		}
		if len(p.offsets) == count {
			return p, nil
		}
	}
	return p, ErrNoSlope
}

// inside lists the coordinates that are not on a bound.
func (d Differences) inside(x []float64) (indices []int) {
	for i := range x {
		if x[i] != d.Lower[i] && x[i] != d.Upper[i] {
			indices = append(indices, i)
		}
	}
	return indices
}

// Stencil evaluates together x and all the points that its Slope is sure to need.
// It returns the value at x, and the model's curvature there.
func (d Differences) Stencil(x []float64, precise bool) (centre float64, model [][]float64, err error) {
	if model, err = d.Curvature(x); err != nil {
		return 0, nil, err
	}
	points, offsets, inside := [][]float64{x}, make([][]float64, len(x)), d.inside(x)
	for i := range x {
		offsets[i] = d.offsets(x, i, model[i][i])
		points = append(points, moved(x, i, offsets[i][0]))
	}
	for a := 0; precise && a < len(inside); a++ {
		i := inside[a]
		points = append(points, moved(x, i, offsets[i][1]))
		for b := 0; len(inside) <= MaxObserved && b < a; b++ {
			for side := range 2 {
				points = append(points, moved(moved(x, i, offsets[i][side]), inside[b], offsets[inside[b]][side]))
			}
		}
	}
	evaluate := d.Values
	if d.Around != nil {
		evaluate = d.Around
	}
	values, err := evaluate(points)
	if err != nil {
		return 0, nil, err
	}
	return values[0], model, nil
}

// Slope takes one value per coordinate, or two if precise. One is enough on a
// bound that the function clearly presses against. A precise slope of few
// coordinates has their observed curvature, if that is positive definite.
func (d Differences) Slope(x []float64, precise bool) (Slope, error) {
	centre, model, err := d.Stencil(x, precise)
	if err != nil {
		return Slope{}, err
	}
	slope, inside := Slope{Gradient: make([]float64, len(x)), Curvature: model, Rough: !precise, Level: precise}, d.inside(x)
	for i := range x {
		p, err := d.probe(x, centre, i, model[i][i], 1)
		if err != nil {
			return slope, err
		}
		slope.Gradient[i] = p.rises[0]/p.offsets[0] + model[i][i]*p.offsets[0]/2
		if pressed := !slices.Contains(inside, i) && p.rises[0] < -10*d.Change; precise && !pressed {
			if p, err = d.probe(x, centre, i, model[i][i], 2); err != nil {
				return slope, err
			}
			slope.Gradient[i], _ = p.parabola(p.rises)
			bothSides := p.offsets[0]*p.offsets[1] < 0 || !slices.Contains(inside, i)
			slope.Level = slope.Level && bothSides && slices.Max(p.rises) < d.Change/10
		}
	}
	if !precise || len(inside) > MaxObserved {
		return slope, nil
	}
	hessian, _, err := d.Observed(x, inside, func([]float64) float64 { return 0 })
	if err != nil {
		return slope, err
	}
	if whole := replaced(model, inside, hessian); small.Inverse(whole) != nil {
		slope.Curvature, slope.Observed = whole, true
	}
	return slope, nil
}

// replaced returns the model with another block for the listed coordinates. The
// others keep the model's regression on those, B = M₁₁⁻¹·M₁₂, and what it leaves
// of their own curvature, so the whole is positive definite if the block is.
func replaced(model [][]float64, indices []int, block [][]float64) [][]float64 {
	old := small.Submatrix(model, indices)
	inverse, weights := small.Inverse(old), make([][]float64, len(model)) // the columns of (I, B)
	for i := range model {
		weights[i] = make([]float64, len(indices))
		if a := slices.Index(indices, i); a >= 0 {
			weights[i][a] = 1
		} else if inverse != nil {
			weights[i] = times(inverse, spatial.Gather(model[i], indices))
		}
	}
	whole := make([][]float64, len(model))
	for i := range whole {
		for j := range model {
			whole[i] = append(whole[i], model[i][j]+dot(weights[i], times(block, weights[j]))-dot(weights[i], times(old, weights[j])))
		}
	}
	return whole
}

// Observed returns the negative Hessian over the listed coordinates, and the
// gradient of a by-product of the same evaluations. It takes two values for each
// coordinate and two for each pair: those of a precise Slope.
func (d Differences) Observed(x []float64, indices []int, byProduct func(x []float64) float64) (hessian [][]float64, gradient []float64, err error) {
	centre, model, err := d.Stencil(x, true)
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
