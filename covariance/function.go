package covariance

import (
	"cmp"
	"fmt"
	"math"
	"sync"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Function is a model with values for its parameters. Its methods take points
// from [Space.Embed], leave out the nugget, and may be called concurrently.
type Function struct {
	terms  []term
	params Params
	nugget float64
}

// term is weight·curve(s) + sill, where s is a squared distance in its metric.
type term struct {
	family       *family
	curve        evaluator
	weight, sill float64
	// For derivatives: the length taken as the unit of a power law, and the
	// Cartesian axes that each coordinate's range scales.
	unit              float64
	rangeAxes         [3][]int
	slope, shapeSlope func() evaluator
	metric
}

// New returns the function, or an error that names an invalid model or parameter.
func New(model Model, space Space, params Params) (*Function, error) {
	list, err := model.Parameters(space)
	if err != nil {
		return nil, err
	}
	if params, err = params.Complete(list); err != nil {
		return nil, err
	}
	forms, _ := model.parse(space)
	f := &Function{params: params, nugget: params["nugget"]}
	for _, form := range forms {
		f.terms = append(f.terms, model.newTerm(form, space, params))
	}
	return f, nil
}

func (m Model) newTerm(form termForm, space Space, params Params) term {
	value := func(name string) float64 { return params[name+form.suffix] }
	shape := value(form.family.shapeName)
	t := term{family: form.family, curve: form.family.tabulate(shape, level), weight: value("variance"), unit: 1}
	t.slope = sync.OnceValue(func() evaluator { return form.family.tabulate(shape, slope) })
	t.shapeSlope = sync.OnceValue(func() evaluator { return form.family.tabulate(shape, shapeSlope) })
	t.onArcs = space.Distance == GreatCircle
	for _, axis := range form.axes {
		length, owner := 1.0, form.axes[0]
		if m.ownRange(form, space, axis) {
			length, owner = value("range_"+axisLetters[axis:axis+1]), axis
		} else if !form.family.intrinsic {
			length = value("range")
		}
		for _, d := range space.Axes(axis) {
			if t.scales[d] == 0 {
				t.rangeAxes[owner] = append(t.rangeAxes[owner], d)
			}
			// The cap keeps 0·scale a number for the tiniest of ranges.
			t.scales[d] = min(1/length, math.MaxFloat64)
		}
	}
	if m.Anisotropy && form.planar() {
		t.rotated = true
		t.sin, t.cos = math.Sincos(value("angle") * degree)
		t.scales[0] = min(t.scales[0]/value("ratio"), math.MaxFloat64)
	}
	if form.family.intrinsic {
		// Measure in units of the region's size, where the sill is known.
		t.unit = cmp.Or(2*t.reach(space), 1)
		for d := range t.scales {
			t.scales[d] /= t.unit
		}
		t.weight *= math.Pow(t.unit, shape)
		t.sill = t.weight * powerLawSill(shape)
	}
	return t
}

// Nugget returns the variance of the independent noise.
func (f *Function) Nugget() float64 { return f.nugget }

// Variance returns the variance of the field, without the nugget.
func (f *Function) Variance() float64 { return f.At(spatial.Point{}, spatial.Point{}) }

// At returns the covariance of the field at two points.
func (f *Function) At(a, b spatial.Point) float64 {
	sum := 0.0
	for i := range f.terms {
		t := &f.terms[i]
		sum += t.weight*t.curve.At(t.between(a, b)) + t.sill
	}
	return sum
}

// Fill overwrites dst with the covariances between two sets of points. It is
// fastest when consecutive points of rows are near each other.
func (f *Function) Fill(w *linalg.Workspace, dst linalg.Matrix, rows, cols spatial.Points) {
	defer w.Release(w.Mark())
	scratch := w.Floats(dst.Rows)
	for i := range f.terms {
		t := &f.terms[i]
		origin := rows.At(0)
		turned := t.turn(w, rows, origin)
		for j := range dst.Cols {
			column, values := dst.Col(j), scratch
			direct := i == 0 && t.weight == 1
			if direct {
				values = column
			} else if i == 0 {
				clear(column)
			}
			t.squaredDistances(values, turned, t.turnPoint(cols.At(j), origin))
			t.curve.Apply(values)
			if !direct {
				linalg.Axpy(t.weight, values, column)
			}
			t.addSill(column)
		}
	}
}

func (t *term) addSill(values []float64) {
	if t.sill != 0 {
		for i := range values {
			values[i] += t.sill
		}
	}
}

// Between bounds the size of the covariance between the points of two boxes.
// smooth reports that it is an analytic function there, with singularities far
// enough away that a few rows and columns speak for the rest.
func (f *Function) Between(a, b spatial.Box) (bound float64, smooth bool) {
	const separation = 0.2
	smooth = true
	for i := range f.terms {
		t := &f.terms[i]
		left, right := t.mapBox(a), t.mapBox(b)
		gap, size := left.Gap(right), max(left.Diameter(), right.Diameter())
		farthest := gap + 2*size
		if t.onArcs {
			farthest *= math.Pi / 2
		}
		share := t.weight
		if t.family.intrinsic {
			share = t.sill
		} else if !t.family.oscillates {
			share *= t.curve.At(gap * gap)
		}
		bound += share
		straddlesKink := t.family.compact && farthest > 1
		nearAntipode := t.onArcs && left.Gap(right.Mirror()) < separation*size
		if share > 0 && (!(gap > separation*size) || straddlesKink || nearAntipode) {
			smooth = false
		}
	}
	return bound, smooth
}

// Isotropic returns a map to a metric in which the term with the most axes
// is roughly isotropic, for choosing neighbours. The metric is rounded, so that
// nearby parameters share it; key tells metrics apart.
func (f *Function) Isotropic() (transform func(spatial.Points) spatial.Points, key string) {
	var m metric
	for i := range f.terms {
		if t := &f.terms[i]; t.axisCount() > m.axisCount() {
			m = t.metric
		}
	}
	m = m.rounded()
	return m.mapPoints, fmt.Sprintf("%g %.3f", m.scales, m.cos)
}
