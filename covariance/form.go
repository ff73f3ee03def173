package covariance

import (
	"math"
	"slices"
)

// Form is the geometry that a model asks of one of its terms.
type Form struct {
	Space Space
	// Coordinates lists, from 0 and ascending, those that the term depends on.
	Coordinates []int
	// Anisotropy and AxisRanges are the [Model]'s.
	Anisotropy, AxisRanges bool

	name      string // of the family
	intrinsic bool
}

const axisLetters = "xyz"

// Parameters returns the usual list: the variance, the range and any ranges of
// single coordinates, the family's own parameters, and any angle and ratio. A
// kernel that measures lags by its term's [Metric] then honours the whole form.
func (f Form) Parameters(own ...Parameter) []Parameter {
	unbounded := func(name string, role Role, axis int) Parameter {
		return Parameter{Name: name, Role: role, Axis: axis, Max: math.Inf(1)}
	}
	list := []Parameter{unbounded("variance", Variance, 0)}
	if !f.intrinsic {
		list = append(list, unbounded("range", Range, f.Coordinates[0]))
	}
	for _, axis := range f.Coordinates[1:] {
		if f.AxisRanges && !f.pairedWithFirst(axis) {
			list = append(list, unbounded("range_"+axisLetters[axis:axis+1], Range, axis))
		}
	}
	list = append(list, own...)
	if f.Anisotropy && f.planar() {
		list = append(list, unbounded("angle", Angle, 0), unbounded("ratio", Ratio, 0))
	}
	return list
}

// Dimensions returns that of the space in which the term measures distance.
// Longitude and latitude count as three.
func (f Form) Dimensions() int {
	if f.Space.Distance.Spherical() && f.planar() {
		return len(f.Coordinates) + 1
	}
	return len(f.Coordinates)
}

// planar reports whether the term has both of the first two coordinates.
func (f Form) planar() bool { return len(f.Coordinates) > 1 && f.Coordinates[1] == 1 }

// pairedWithFirst reports whether a coordinate must share the first one's range.
func (f Form) pairedWithFirst(axis int) bool {
	return axis == 1 && f.planar() && (f.Anisotropy || f.Space.Distance.Spherical())
}

// honouredBy reports whether a family's parameters cover what the form asks for
// beyond plain distance.
func (f Form) honouredBy(list []Parameter) bool {
	if !f.Anisotropy && !f.AxisRanges && len(f.Coordinates) == f.Space.Coordinates {
		return true
	}
	for _, usual := range f.Parameters() {
		if !slices.ContainsFunc(list, func(p Parameter) bool { return p.Role == usual.Role && p.Axis == usual.Axis }) {
			return false
		}
	}
	return true
}
