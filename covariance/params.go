package covariance

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/internal/fault"
)

// Params holds parameter values by name; see [Model.Parameters].
type Params map[string]float64

// Check reports why a value is not valid for the parameter, if it is not.
func (p Parameter) Check(value float64) error {
	switch {
	case math.IsNaN(value) || math.IsInf(value, 0):
		return fault.Input("%s must be a finite number, not %g", p.Name, value)
	case p.Role == Nugget && value < 0:
		return fault.Input("%s must not be negative, and is %g", p.Name, value)
	case p.Role != Nugget && p.Role != Angle && value <= 0:
		return fault.Input("%s must be positive, and is %g", p.Name, value)
	case value > p.Max && p.Max <= 1:
		return fault.Input("%s %g is not positive definite with great-circle distance, where the limit is %g: use chordal distance",
			p.Name, value, p.Max)
	case value > p.Max:
		return fault.Input("%s must be at most %g, and is %g", p.Name, p.Max, value)
	}
	return nil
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
// Only the nugget may be omitted; it is then 0.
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
		complete[parameter.Name] = value
	}
	if missing != nil {
		return nil, fault.Input("the parameters lack %s", strings.Join(missing, ", "))
	}
	return complete, nil
}
