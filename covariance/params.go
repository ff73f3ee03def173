package covariance

import (
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/internal/fault"
)

// Role is what a parameter does, whatever term it belongs to.
type Role uint8

// The roles of parameters.
const (
	Variance    Role = iota // a term's multiplier, in squared units of the data
	Range                   // a distance scale
	Shape                   // a positive number without units, such as smoothness or power
	Angle                   // of geometric anisotropy
	Ratio                   // of geometric anisotropy
	Nugget                  // the variance of independent noise
	Coefficient             // a number of either sign, of about the size of 1
	Proportion              // a number from 0 up to its Max, of about the size of 1
	Spread                  // a positive number in the units of the data, which only a transform has
	Correlation             // of two variables, from −1 to 1
)

// Parameter describes one number of a model.
type Parameter struct {
	Name string
	Role Role
	// Term is the position in a sum, from 0. Axis is the coordinate whose scale
	// a Range sets, from 0.
	Term, Axis int
	// Max is the largest valid value; a family may leave it 0 for none. The
	// smallest is any positive number, except that a Nugget or a Proportion may be 0,
	// an Angle anything and a Coefficient down to −Max.
	Max float64
	// Attribute is set by the model alone, and not by a family. It names the covariate
	// of a Coefficient that Multiplies every term's Variance or Range, or the known
	// standard deviation that goes with the [NoiseFactor].
	Attribute  string
	Multiplies Role
	// Variable is the one of several that a variance, smoothness or nugget belongs to,
	// counting from 1. It is 0 for a parameter of them all.
	Variable int
}

// parameterName leaves final digits to the terms of a sum.
var parameterName = regexp.MustCompile(`^([a-z][a-z0-9_]*)?[a-z_]$`)

// Signed reports whether the parameter may be negative.
func (p Parameter) Signed() bool {
	return p.Role == Angle || p.Role == Coefficient || p.Role == Correlation
}

func (p Parameter) mayBeZero() bool { return p.Role == Nugget || p.Role == Proportion }

// IsVariance reports whether the parameter is in squared units of the data. The
// covariance matrix is proportional to all such parameters together.
func (p Parameter) IsVariance() bool { return p.Role == Variance || p.Role == Nugget }

// IsCovariateOf reports whether the parameter is the coefficient of a covariate in
// the [Variance] or in the [Range].
func (p Parameter) IsCovariateOf(role Role) bool {
	return p.Role == Coefficient && p.Attribute != "" && p.Multiplies == role
}

// FoldAngle returns the azimuth of the same axis that lies within 90° of centre.
// Centre 90 gives the usual interval, from 0 up to 180.
func FoldAngle(angle, centre float64) float64 {
	return angle - 180*math.Floor((angle-(centre-90))/180)
}

// Params holds parameter values by name; see [Model.Parameters].
type Params map[string]float64

// Check reports why a value is not valid for the parameter, if it is not.
func (p Parameter) Check(value float64) error {
	switch {
	case math.IsNaN(value) || math.IsInf(value, 0):
		return fault.Input("%s must be a finite number, not %g", p.Name, value)
	case p.mayBeZero() && value < 0:
		return fault.Input("%s must not be negative, and is %g", p.Name, value)
	case !p.mayBeZero() && !p.Signed() && value <= 0:
		return fault.Input("%s must be positive, and is %g", p.Name, value)
	case p.Signed() && p.Role != Angle && value < -p.Max:
		return fault.Input("%s must be at least %g, and is %g", p.Name, -p.Max, value)
	case value > p.Max && p.limitedByArcs():
		return fault.Input("%s %g is not positive definite with great-circle distance, where the limit is %g: use chordal distance",
			p.Name, value, p.Max)
	case value > p.Max:
		return fault.Input("%s must be at most %g, and is %g", p.Name, p.Max, value)
	}
	return nil
}

// limitedByArcs recognises the shapes whose maximum great-circle distance has lowered.
func (p Parameter) limitedByArcs() bool {
	stem := strings.TrimRight(p.Name, "0123456789")
	return p.Max <= 1 && (stem == "smoothness" || stem == "power")
}

// Find returns the listed parameter of that name, or an error that names them all.
func Find(list []Parameter, name string) (Parameter, error) {
	var names []string
	for _, parameter := range list {
		if parameter.Name == name {
			return parameter, nil
		}
		names = append(names, parameter.Name)
	}
	return Parameter{}, fault.Input("the model has no parameter %q: it has %s", name, strings.Join(names, ", "))
}

// Check reports a name that is not in the list, or a value that is not valid.
func (p Params) Check(list []Parameter) error {
	for _, name := range slices.Sorted(maps.Keys(p)) {
		parameter, err := Find(list, name)
		if err != nil {
			return err
		}
		if err := parameter.Check(p[name]); err != nil {
			return err
		}
	}
	return nil
}

// Complete returns a checked copy with a value for every listed parameter.
// Only the noise's may be omitted: a nugget is then 0, and the [NoiseFactor] 1.
func (p Params) Complete(list []Parameter) (Params, error) {
	if err := p.Check(list); err != nil {
		return nil, err
	}
	complete := Params{}
	var missing []string
	for _, parameter := range list {
		value, given := p[parameter.Name]
		if !given && parameter.Role != Nugget {
			missing = append(missing, parameter.Name)
		}
		if !given && parameter.Name == NoiseFactor {
			value = 1
		}
		complete[parameter.Name] = value
	}
	if missing != nil {
		return nil, fault.Input("the parameters lack %s", strings.Join(missing, ", "))
	}
	return complete, nil
}

// ScaleVariances returns a copy with the listed variances and nugget multiplied by a factor.
func (p Params) ScaleVariances(list []Parameter, factor float64) Params {
	scaled := Params{}
	for _, parameter := range list {
		scaled[parameter.Name] = p[parameter.Name]
		if parameter.IsVariance() {
			scaled[parameter.Name] *= factor
		}
	}
	return scaled
}
