// Package covariance defines the covariance functions and the distances they act on.
//
// A [Model] names the form of the function and a [Params] gives its numbers.
// For the default Matérn family,
//
//	C(h) = variance · 2^(1−ν)/Γ(ν) · (h/range)^ν · K_ν(h/range),
//
// with ν the smoothness. The nugget is an absolute variance on the diagonal:
// two observations at one site share the field and not the nugget.
package covariance

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tilegp/tilegp/internal/fault"
)

// Model is the form of a covariance function. The zero value is an isotropic Matérn.
type Model struct {
	// Kernel names a family, or a sum such as "matern+exponential". A term may
	// be limited to some coordinates, called x, y and z by position: "power:x".
	// The parameters of the second term end in 2, and so on.
	Kernel string `json:"kernel"`
	// Anisotropy stretches the first two coordinates: range holds along the
	// azimuth "angle", in degrees clockwise from the y axis or north, and
	// range·ratio across it.
	Anisotropy bool `json:"anisotropy,omitempty"`
	// AxisRanges gives the coordinates after the first their own ranges,
	// "range_y" and "range_z". Longitude and latitude, or an anisotropic pair,
	// count as one coordinate.
	AxisRanges bool `json:"axis_ranges,omitempty"`
}

// Role is what a parameter does, whatever term it belongs to.
type Role uint8

// The roles of parameters.
const (
	Variance Role = iota // a term's multiplier, in squared units of the data
	Range                // a distance scale
	Shape                // smoothness or power
	Angle                // of geometric anisotropy
	Ratio                // of geometric anisotropy
	Nugget               // the variance of independent noise
)

// Parameter describes one number of a model.
type Parameter struct {
	Name string
	Role Role
	// Term is the position in a sum, from 0. Axis is the coordinate whose scale
	// a Range sets, from 0.
	Term, Axis int
	// Max is the largest valid value. The smallest is any positive number;
	// a Nugget may be 0 and an Angle anything.
	Max float64
}

const axisLetters = "xyz"

// termForm is one parsed term of a Model.
type termForm struct {
	family *family
	axes   []int // the coordinates it depends on, ascending
	suffix string
}

func (m Model) parse(space Space) ([]termForm, error) {
	if err := m.checkGeometry(space); err != nil {
		return nil, err
	}
	var forms []termForm
	for index, text := range strings.Split(m.Kernel, "+") {
		name, letters, limited := strings.Cut(strings.ToLower(strings.TrimSpace(text)), ":")
		if m.Kernel == "" {
			name = "matern"
		}
		form := termForm{family: families[name]}
		if form.family == nil {
			return nil, fault.Input("unknown kernel %q: choose from %s, or add them with +", name, strings.Join(Families(), ", "))
		}
		if index > 0 {
			form.suffix = strconv.Itoa(index + 1)
		}
		for axis := range space.Coordinates {
			if !limited || strings.Contains(letters, axisLetters[axis:axis+1]) {
				form.axes = append(form.axes, axis)
			}
		}
		if limited && (letters == "" || len(form.axes) != len(letters)) {
			return nil, fault.Input("kernel %q: after the colon, list some of the coordinates %q", text, axisLetters[:space.Coordinates])
		}
		if err := form.check(name, space); err != nil {
			return nil, err
		}
		forms = append(forms, form)
	}
	return forms, nil
}

func (m Model) checkGeometry(space Space) error {
	if err := space.check(); err != nil {
		return err
	}
	switch {
	case m.Anisotropy && space.Coordinates < 2:
		return fault.Input("anisotropy needs at least two coordinates")
	case m.Anisotropy && space.Distance == GreatCircle:
		return fault.Input("anisotropy is not positive definite with great-circle distance: use chordal distance")
	case m.Anisotropy && space.Distance == Chordal && space.Spread > regionalSpread:
		return fault.Input("anisotropy on longitude and latitude needs one north for the whole region, "+
			"but sites lie up to %.0f° from its centre (the limit is %d°): fit regions separately", space.Spread, regionalSpread)
	case m.AxisRanges && space.Coordinates < 3 && (m.Anisotropy || space.Distance.Spherical() || space.Coordinates < 2):
		return fault.Input("no coordinate is left to have a range of its own: longitude and latitude, " +
			"or an anisotropic pair, share one; add a depth or time coordinate, or use anisotropy alone")
	}
	return nil
}

func (t termForm) planar() bool { return len(t.axes) > 1 && t.axes[1] == 1 }

func (t termForm) check(name string, space Space) error {
	dimensions := len(t.axes)
	if space.Distance.Spherical() && t.axes[0] < 2 {
		if !t.planar() {
			return fault.Input("kernel %s: longitude and latitude cannot be separated on the sphere; use Euclidean distance", name)
		}
		dimensions++
	}
	if dimensions > t.family.maxDimensions {
		return fault.Input("the %s kernel is positive definite in at most %d dimensions, and the sphere with a third coordinate has %d",
			name, t.family.maxDimensions, dimensions)
	}
	if space.Distance == GreatCircle && t.family.maxShapeOnArcs == 0 {
		return fault.Input("the %s kernel is not positive definite with great-circle distance: use chordal distance", name)
	}
	return nil
}

// ownRange reports whether a coordinate of the term has a range of its own.
func (m Model) ownRange(t termForm, space Space, axis int) bool {
	paired := axis == 1 && t.planar() && (m.Anisotropy || space.Distance.Spherical())
	return m.AxisRanges && axis != t.axes[0] && !paired
}

// Parameters lists the model's parameters, term by term and then the nugget.
// It fails if the model is not valid in the space, and says why.
func (m Model) Parameters(space Space) ([]Parameter, error) {
	forms, err := m.parse(space)
	if err != nil {
		return nil, err
	}
	var list []Parameter
	for index, form := range forms {
		add := func(name string, role Role, axis int, largest float64) {
			list = append(list, Parameter{name + form.suffix, role, index, axis, largest})
		}
		add("variance", Variance, 0, math.Inf(1))
		if !form.family.intrinsic {
			add("range", Range, form.axes[0], math.Inf(1))
		}
		for _, axis := range form.axes {
			if m.ownRange(form, space, axis) {
				add("range_"+axisLetters[axis:axis+1], Range, axis, math.Inf(1))
			}
		}
		if form.family.shapeName != "" {
			add(form.family.shapeName, Shape, 0, form.family.largestShape(space.Distance))
		}
		if m.Anisotropy && form.planar() {
			add("angle", Angle, 0, math.Inf(1))
			add("ratio", Ratio, 0, math.Inf(1))
		}
	}
	return append(list, Parameter{Name: "nugget", Role: Nugget, Max: math.Inf(1)}), nil
}

// Intrinsic reports whether the model is given only by a variogram, so that it
// defines the distribution of contrasts alone.
func (m Model) Intrinsic(space Space) bool {
	forms, _ := m.parse(space)
	return slices.ContainsFunc(forms, func(t termForm) bool { return t.family.intrinsic })
}

// Families lists the families that the model's terms name, known or not. A
// process can compute the model if all of them are among its own [Families].
func (m Model) Families() (names []string) {
	if m.Kernel == "" {
		return []string{"matern"}
	}
	for text := range strings.SplitSeq(m.Kernel, "+") {
		name, _, _ := strings.Cut(strings.ToLower(strings.TrimSpace(text)), ":")
		names = append(names, name)
	}
	return names
}
