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
	case !slices.Equal(m.Families(), []string{"matern"}):
		return fault.Input("several variables have a joint covariance only with the matern kernel alone, not with %s", m.Kernel)
	case m.RangeCovariates != "":
		return fault.Input("several variables share one range, and their cross-covariance is not known to be valid with --range-covariates")
	case space.Distance == GreatCircle:
		return fault.Input("the cross-covariance of several variables is not known to be valid with great-circle distance: use chordal distance")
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
			if i == variable {
				marginal[stem] = params[nameOf(stem, name)]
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

// parsimoniousFamily is the parsimonious Matérn of some variables.
func parsimoniousFamily(variables []string) Family {
	return Family{
		Parameters: func(form Form) ([]Parameter, error) { return parsimoniousParameters(form, variables), nil },
		New:        func(term Term) (Kernel, error) { return newParsimonious(term, variables) },
		Attributes: []string{VariableAttribute}, builtIn: true,
	}
}

func parsimoniousParameters(form Form, variables []string) []Parameter {
	var own, correlations []Parameter
	for i, name := range variables {
		own = append(own, Parameter{Name: nameOf("variance", name), Role: Variance, Variable: i + 1},
			Parameter{Name: nameOf("smoothness", name), Role: Shape, Max: maxSmoothness, Variable: i + 1})
		for _, earlier := range variables[:i] {
			correlations = append(correlations, Parameter{Name: nameOf("correlation", earlier, name), Role: Correlation, Max: 1})
		}
	}
	list := form.Parameters(slices.Concat(own[1:], correlations)...)
	list[0] = own[0]
	return list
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
