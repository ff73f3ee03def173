package search

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// Parametrisation maps an optimiser's coordinates to parameters. They are
// logarithms, except those of signed parameters and proportions; the nugget's is
// log(nugget + shift), which reaches 0.
//
// The common scale of the variances may be profiled out: the first is then held
// at 1, and the others are relative to it.
type Parametrisation struct {
	*problem.Problem
	// Fixed holds the user's, and those whose bounds meet. Axes are the others.
	Fixed covariance.Params
	Axes  []Axis

	profiled bool
	// level is the typical size of a variance in these coordinates.
	level float64
	shift float64
	// shortest is the distance between close neighbours, as a share of the region.
	shortest float64
	partial  partialCorrelation
	// nuggetFactor, if set, multiplies the unit of each nugget that the user has not bounded.
	// Point ignores it, and so serves only where it is 1.
	nuggetFactor func(covariance.Params) float64
}

// Axis is a parameter that is searched for.
type Axis struct {
	covariance.Parameter
	problem.Interval
	// Bounded says that the user gave the interval.
	Bounded bool
	// size is the change in a coefficient that is a step of 1 in its coordinate.
	size float64
}

// degreesPerUnit makes a step of 1 as bold for an angle as for a logarithm.
const degreesPerUnit = 60

// NewParametrisation profiles the scale if asked to, and if no variance is fixed or bounded.
func NewParametrisation(ctx context.Context, p *problem.Problem, profile bool) (*Parametrisation, error) {
	c := &Parametrisation{Problem: p, Fixed: covariance.Params{}, profiled: profile, level: 1}
	maps.Copy(c.Fixed, p.Fix)
	if err := cmp.Or(c.hold(), c.checkSettings()); err != nil {
		return nil, err
	}
	if err := c.checkCovariates(); err != nil {
		return nil, err
	}
	for _, parameter := range p.Parameters {
		if _, bounded := p.Bounds[parameter.Name]; parameter.IsVariance() && (bounded || c.Fixed[parameter.Name] != 0) {
			c.profiled = false
		}
	}
	if !c.profiled {
		c.level = c.ResidualVariance()
	}
	c.shift = 0.01 * c.level
	c.shortest = max(1e-9, min(p.Sites.CloseDistance(), p.Sites.Spacing())/p.Space.Diameter)
	for i, parameter := range p.Parameters {
		if _, fixed := c.Fixed[parameter.Name]; !fixed && (i > 0 || !c.profiled) {
			c.Axes = append(c.Axes, c.newAxis(parameter))
		}
	}
	c.partial = c.choosePartial()
	if err := c.CheckKernels(c.guess(0.1, 1, 0.1)); err != nil {
		return nil, err
	}
	return c, c.allowForDuplicates(ctx)
}

// FixedNames lists the fixed parameters in the model's order.
func (c *Parametrisation) FixedNames() []string {
	names := []string{}
	for _, parameter := range c.Parameters {
		if _, fixed := c.Fixed[parameter.Name]; fixed {
			names = append(names, parameter.Name)
		}
	}
	return names
}

// hasRange reports whether a term has a range besides those of single coordinates.
func (c *Parametrisation) hasRange(term int) bool {
	return slices.ContainsFunc(c.Parameters, func(p covariance.Parameter) bool {
		return p.Term == term && p.Role == covariance.Range && !strings.HasPrefix(p.Name, "range_")
	})
}

func (c *Parametrisation) encode(a Axis, value float64) float64 {
	switch a.Role {
	case covariance.Angle:
		return value / degreesPerUnit
	case covariance.Coefficient, covariance.Proportion:
		return value / a.size
	case covariance.Correlation:
		return math.Atanh(value)
	case covariance.Nugget:
		value += c.shift
	}
	return math.Log(value)
}

// decode returns a bound exactly.
func (c *Parametrisation) decode(a Axis, x float64) float64 {
	switch {
	case x == c.encode(a, a.Low):
		return a.Low
	case x == c.encode(a, a.High):
		return a.High
	case a.Role == covariance.Angle:
		return x * degreesPerUnit
	case a.Role == covariance.Coefficient || a.Role == covariance.Proportion:
		return x * a.size
	case a.Role == covariance.Correlation:
		return math.Tanh(x)
	case a.Role == covariance.Nugget:
		return math.Exp(x) - c.shift
	}
	return math.Exp(x)
}

// Box returns the bounds of the coordinates.
func (c *Parametrisation) Box() (lower, upper []float64) {
	for _, a := range c.Axes {
		lower, upper = append(lower, c.encode(a, a.Low)), append(upper, c.encode(a, a.High))
	}
	return lower, upper
}

// Params returns valid parameters at a point of the box.
func (c *Parametrisation) Params(x []float64) covariance.Params {
	values := make([]float64, len(x))
	for i, a := range c.Axes {
		values[i] = max(a.Low, min(a.High, c.decode(a, x[i])))
	}
	return c.assemble(values)
}

// assemble takes the axes' values, with the variances still to be given their units.
func (c *Parametrisation) assemble(values []float64) covariance.Params {
	params := maps.Clone(c.Fixed)
	for i, a := range c.Axes {
		params[a.Name] = values[i]
	}
	if c.profiled {
		params[c.Parameters[0].Name] = 1
	}
	for _, parameter := range c.Parameters {
		if _, fixed := c.Fixed[parameter.Name]; !fixed {
			params[parameter.Name] *= c.unit(parameter, params)
		}
	}
	if name := c.partial.name; name != "" {
		middle, reach := c.partial.span(params)
		params[name] = middle + reach*params[name]
	}
	if c.nuggetFactor != nil {
		factor := c.nuggetFactor(params)
		for _, a := range c.Axes {
			if a.Role == covariance.Nugget && !a.Bounded {
				params[a.Name] *= factor
			}
		}
	}
	return params
}

// Point returns the point of the box nearest to complete parameters.
func (c *Parametrisation) Point(params covariance.Params) []float64 {
	if c.profiled {
		first := c.Parameters[0]
		params = c.Scaled(params, c.unit(first, params)/params[first.Name])
	}
	x := make([]float64, len(c.Axes))
	for i, a := range c.Axes {
		value := params[a.Name] / c.unit(a.Parameter, params)
		if a.Name == c.partial.name {
			middle, reach := c.partial.span(params)
			value = (value - middle) / max(reach, 1e-300)
		}
		x[i] = c.encode(a, max(a.Low, min(a.High, value)))
	}
	return x
}

// nearest returns the parameters of the box that are nearest to complete ones.
func (c *Parametrisation) nearest(params covariance.Params) covariance.Params {
	return c.Params(c.Point(params))
}

// varying lists the parameters that change over the box.
func (c *Parametrisation) varying() (list []covariance.Parameter) {
	for _, a := range c.Axes {
		list = append(list, a.Parameter)
	}
	if c.profiled && c.firstUnitVaries() {
		list = append(list, c.Parameters[0])
	}
	return list
}

// jacobian returns, for each axis, the derivatives of the listed parameters. Its
// differences stay within the box, beyond which a parameter may have no meaning.
func (c *Parametrisation) jacobian(x []float64, of []covariance.Parameter) [][]float64 {
	const step = 1e-5
	lower, upper := c.Box()
	rows := make([][]float64, len(x))
	for i := range x {
		high, low := slices.Clone(x), slices.Clone(x)
		high[i], low[i] = min(x[i]+step, upper[i]), max(x[i]-step, lower[i])
		above, below := c.Params(high), c.Params(low)
		for _, parameter := range of {
			rows[i] = append(rows[i], (above[parameter.Name]-below[parameter.Name])/max(high[i]-low[i], math.SmallestNonzeroFloat64))
		}
	}
	return rows
}

// scale returns the multiple of the variances that the data favour: rᵀK⁻¹r/n if
// it is profiled, and otherwise 1.
func (c *Parametrisation) scale(t *problem.Terms) float64 {
	if c.profiled {
		return t.Quadratic / float64(t.Count)
	}
	return 1
}

// value returns the profile log-likelihood, or −Inf for nil terms.
func (c *Parametrisation) value(t *problem.Terms) float64 {
	if t == nil || !(c.scale(t) > 0) {
		return math.Inf(-1)
	}
	return t.LogLik(c.scale(t))
}

// FoldAngles brings every angle that the user has not fixed or bounded within 90° of a centre.
func (c *Parametrisation) FoldAngles(params covariance.Params, centre func(name string) float64) {
	for _, a := range c.Axes {
		if a.Role == covariance.Angle && !a.Bounded {
			params[a.Name] = covariance.FoldAngle(params[a.Name], centre(a.Name))
		}
	}
}

// UsualAngles is the centre for [Parametrisation.FoldAngles] that gives angles from 0 up to 180.
func UsualAngles(string) float64 { return 90 }
