package covariance

import (
	"cmp"
	"fmt"
	"math"
	"sync"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// radialFamily is a family of correlations that are a function of distance in
// the term's metric, with at most one shape parameter.
type radialFamily struct {
	// correlation returns the curves for a value of the shape parameter.
	correlation func(shape float64) curves
	shapeName   string
	maxShape    float64
	// maxShapeOnArcs limits the shape under great-circle distance. It is 0 for a
	// family that is never valid there, and positive for a valid one without a shape.
	maxShapeOnArcs float64
	maxDimensions  int
	intrinsic      bool // the curve is minus a variogram, which has no range
	compact        bool // the curve is 0 from s = 1, and not smooth there
	oscillates     bool // the curve cannot be tabulated, nor bounded by its value
}

func (f *radialFamily) family() Family {
	return Family{
		Parameters: f.parameters, New: f.kernel, Stationary: true, Oscillates: f.oscillates, Compact: f.compact,
		intrinsic: f.intrinsic, stretches: f.maxDimensions == spatial.MaxAxes && !f.intrinsic, builtIn: true,
	}
}

func (f *radialFamily) parameters(form Form) ([]Parameter, error) {
	if form.Dimensions() > f.maxDimensions {
		return nil, fmt.Errorf("the %s kernel is positive definite in at most %d dimensions, and the sphere with a third coordinate has %d",
			form.name, f.maxDimensions, form.Dimensions())
	}
	largest := f.maxShape
	if form.Space.Distance == GreatCircle {
		if f.maxShapeOnArcs == 0 {
			return nil, fmt.Errorf("the %s kernel is not positive definite with great-circle distance: use chordal distance", form.name)
		}
		largest = f.maxShapeOnArcs
	}
	if f.shapeName == "" {
		return form.Parameters(), nil
	}
	return form.Parameters(Parameter{Name: f.shapeName, Role: Shape, Max: largest}), nil
}

// radial is the kernel weight·curve(s) + sill, where s is a squared distance in its metric.
type radial struct {
	Metric
	family       *radialFamily
	params       Params
	curve        evaluator
	weight, sill float64
	// unit is the length in which a power law measures distance, and otherwise 1.
	unit              float64
	slope, shapeSlope func() evaluator
}

func (f *radialFamily) kernel(term Term) (Kernel, error) { return f.radial(term), nil }

func (f *radialFamily) radial(term Term) *radial {
	shape := term.Params[f.shapeName]
	r := &radial{
		Metric: term.Metric, family: f, params: term.Params, curve: f.tabulate(shape, level), weight: term.Params["variance"], unit: 1,
		slope:      sync.OnceValue(func() evaluator { return f.tabulate(shape, slope) }),
		shapeSlope: sync.OnceValue(func() evaluator { return f.tabulate(shape, shapeSlope) }),
	}
	if f.intrinsic {
		// Measure in units of the region's size, where the sill is known.
		r.unit = cmp.Or(2*r.reach(term.Space), 1)
		for d := range r.scales {
			r.scales[d] /= r.unit
		}
		r.weight *= math.Pow(r.unit, shape)
		r.sill = r.weight * powerLawSill(shape)
	}
	return r
}

// shortColumn is the most rows for which a curve is quicker on many columns at once.
const shortColumn = 48

// Fill is fastest when consecutive sites of rows are near each other.
func (r *radial) Fill(dst Block, rows, cols Sites) {
	if rows.Len() <= shortColumn && dst.workspace != nil {
		dst.inBands(cols, func(band Block, cols Sites) {
			r.SquaredDistances(band, rows, cols)
			values := band.matrix.Data
			levels := band.mapped(r.curve, values)
			clear(values)
			linalg.Axpy(r.weight, levels, values)
			r.addSill(values)
		})
		return
	}
	scratch, origin := dst.scratch(rows.Len()), spatial.Points(rows).At(0)
	turned, across := r.turn(dst, spatial.Points(rows), origin), spatial.Points(cols)
	for j := range across.Len() {
		column, from := dst.Col(j), r.turnPoint(across.At(j), origin)
		if r.weight == 1 {
			r.squaredFrom(column, turned, from)
			r.curve.Apply(column)
		} else {
			r.squaredFrom(scratch, turned, from)
			r.curve.Apply(scratch)
			clear(column)
			linalg.Axpy(r.weight, scratch, column)
		}
		r.addSill(column)
	}
}

func (r *radial) addSill(values []float64) {
	if r.sill != 0 {
		for i := range values {
			values[i] += r.sill
		}
	}
}

// Bound uses that every curve but the wave's falls with distance.
func (r *radial) Bound(near, far float64) (bound float64, analytic bool) {
	switch {
	case r.family.intrinsic:
		return r.sill, true
	case r.family.oscillates:
		return r.weight, true
	}
	return r.weight * r.curve.At(near*near), !r.family.compact || far <= 1
}
