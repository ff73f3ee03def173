package covariance

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/fault"
)

// VariableAttribute names the attribute that says which of [Model.Variables] a site
// observes, counting from 0.
const VariableAttribute = "#variable"

// maxVariables is the most for which a search knows the valid correlations.
const maxVariables = 3

// ErrCorrelations matches the refusal of correlations that are each valid, and not together.
var ErrCorrelations = errors.New("no three variables have these correlations together")

// checkVariables names what a model of several variables cannot be combined with.
func (m Model) checkVariables(space Space) error {
	switch count := len(m.Variables.List()); {
	case count == 0:
		return nil
	case count < 2 || count > maxVariables:
		return fault.Input("a model of several variables takes 2 to %d, not %d", maxVariables, count)
	case len(m.Families()) > 1:
		return fault.Input("several variables share one kernel, and not a sum such as %s", m.Kernel)
	case m.Families()[0] != "matern":
		if family, known := findFamily(m.Families()[0]); known && (family.intrinsic || !family.builtIn) {
			return fault.Input("several variables need a built-in kernel with a variance, and not %s", m.Kernel)
		}
	case m.RangeCovariates != "":
		return fault.Input("the Matérn cross-covariance of several variables is not known to be valid with --range-covariates: use --kernel exponential or powered-exponential")
	case space.Distance == GreatCircle:
		return fault.Input("the Matérn cross-covariance of several variables is not known to be valid with great-circle distance: use chordal distance, or --kernel exponential")
	}
	return nil
}

// CheckVariables requires every site of a model of several variables to observe one of them.
func (m Model) CheckVariables(sites Sites) error {
	count := float64(len(m.Variables.List()))
	for _, v := range sites.Attribute(VariableAttribute) {
		if count > 0 && !(v >= 0 && v < count && v == math.Trunc(v)) {
			return fault.Input("the attribute %s must count one of the variables %s from 0, and is %g", VariableAttribute, m.Variables, v)
		}
	}
	return nil
}

// Marginal returns the model of one of several variables alone, and its parameters.
func (m Model) Marginal(params Params, variable int) (Model, Params) {
	names, marginal := m.Variables.List(), maps.Clone(params)
	for i, name := range names {
		for _, stem := range []string{"variance", "smoothness", "nugget"} {
			if value, own := params[nameOf(stem, name)]; own && i == variable {
				marginal[stem] = value
			}
			delete(marginal, nameOf(stem, name))
		}
		for _, earlier := range names[:i] {
			delete(marginal, nameOf("correlation", earlier, name))
		}
	}
	m.Variables = ""
	return m, marginal
}

// jointFamily is that of several variables under a named family: the parsimonious
// Matérn, or for any other an intrinsic coregionalisation.
func jointFamily(name string, family Family, variables []string) Family {
	if name != "matern" {
		return coregionalFamily(family, variables)
	}
	return Family{
		Parameters: func(form Form) ([]Parameter, error) {
			return ofVariables(form.Parameters(), variables, Parameter{Name: "smoothness", Role: Shape, Max: maxSmoothness}), nil
		},
		New:        func(term Term) (Kernel, error) { return newParsimonious(term, variables) },
		Attributes: []string{VariableAttribute}, builtIn: true,
	}
}

// ofVariables takes the parameters of one variable. It gives each of several its own
// variance and any further ones, and each pair a correlation. They follow the ranges.
func ofVariables(shared []Parameter, variables []string, further ...Parameter) []Parameter {
	var own, correlations []Parameter
	for i, name := range variables {
		for _, p := range append([]Parameter{shared[0]}, further...) {
			p.Name, p.Variable = nameOf(p.Name, name), i+1
			own = append(own, p)
		}
		for _, earlier := range variables[:i] {
			correlations = append(correlations, Parameter{Name: nameOf("correlation", earlier, name), Role: Correlation, Max: 1})
		}
	}
	ranges := 1
	for ranges < len(shared) && shared[ranges].Role == Range {
		ranges++
	}
	return slices.Concat(own[:1], shared[1:ranges], own[1:], correlations, shared[ranges:])
}

// checkSizes refuses variances so unlike that the rounding errors of one variable would swamp another.
func (f *Function) checkSizes() error {
	const largestRatio = 1e8
	if f.ofVariables == nil {
		return nil
	}
	low, high, names := slices.Min(f.ofVariables), slices.Max(f.ofVariables), f.model.Variables.List()
	if high > largestRatio*low {
		return fault.Input("the variance of %s is %.3g times that of %s, which is too unlike to compute with: give one of them in other units",
			names[slices.Index(f.ofVariables, high)], high/low, names[slices.Index(f.ofVariables, low)])
	}
	return nil
}

// checkCorrelations requires the determinant of a correlation matrix of three variables not to be negative.
func checkCorrelations(params Params, variables []string) error {
	if len(variables) < 3 {
		return nil
	}
	names := []string{nameOf("correlation", variables[0], variables[1]), nameOf("correlation", variables[0], variables[2]), nameOf("correlation", variables[1], variables[2])}
	a, b, c := params[names[0]], params[names[1]], params[names[2]]
	if reach := math.Sqrt((1 - a*a) * (1 - b*b)); math.Abs(c-a*b) > reach+1e-12 {
		return fmt.Errorf("%w: with %s %g and %s %g, %s must lie from %.4g to %.4g, and is %g", ErrCorrelations, names[0], a, names[1], b, names[2], a*b-reach, a*b+reach, c)
	}
	return nil
}
