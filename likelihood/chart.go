package likelihood

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
)

// chart maps the optimiser's coordinates to parameters. They are logarithms,
// except the angle; the nugget's is log(nugget + shift), which reaches 0.
//
// If no variance is fixed or bounded, their common scale is profiled out: the
// first is held at 1 and the others are relative to it.
type chart struct {
	*problem
	fixed    covariance.Params
	axes     []axis
	profiled bool
	// level is the typical size of a variance in the chart.
	level float64
	shift float64
}

// axis is a parameter that is searched for.
type axis struct {
	covariance.Parameter
	Interval
	bounded bool // by the user
}

const (
	degreesPerUnit = 60
	// duplicateNugget is the least nugget, relative to the variance, for data
	// with duplicate sites.
	duplicateNugget = 1e-7
)

func newChart(ctx context.Context, p *problem) (*chart, error) {
	c := &chart{problem: p, fixed: maps.Clone(p.Fix), profiled: estimatorFor(p.Method) == nil}
	if c.fixed == nil {
		c.fixed = covariance.Params{}
	}
	if err := c.checkSettings(); err != nil {
		return nil, err
	}
	for _, parameter := range p.parameters {
		_, bounded := p.Bounds[parameter.Name]
		if isVariance(parameter) && (bounded || c.fixed[parameter.Name] != 0) {
			c.profiled = false
		}
	}
	if c.level = 1; !c.profiled {
		c.level = c.residualVariance()
	}
	c.shift = 0.01 * c.level
	for i, parameter := range p.parameters {
		if _, fixed := c.fixed[parameter.Name]; !fixed && (i > 0 || !c.profiled) {
			c.axes = append(c.axes, c.newAxis(parameter))
		}
	}
	return c, c.allowForDuplicates(ctx)
}

func (c *chart) residualVariance() float64 {
	return floats.Dot(c.residuals, c.residuals) / float64(len(c.residuals))
}

// checkSettings also fixes a parameter whose bounds meet.
func (c *chart) checkSettings() error {
	if err := cmp.Or(c.Fix.Check(c.parameters), c.Start.Check(c.parameters)); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(c.Bounds)) {
		parameter, err := covariance.Find(c.parameters, name)
		if err != nil {
			return err
		}
		b := c.Bounds[name]
		if !(b.Low <= b.High) || b.Low > parameter.Max || parameter.Role != covariance.Angle && b.Low < 0 {
			return fault.Input("the bounds %g:%g of %s enclose no valid value, or a negative one", b.Low, b.High, name)
		}
		for _, given := range []covariance.Params{c.Fix, c.Start} {
			if value, ok := given[name]; ok && (value < b.Low || value > b.High) {
				return fault.Input("%s=%g lies outside its bounds %g:%g", name, value, b.Low, b.High)
			}
		}
		if b.Low == b.High {
			c.fixed[name] = b.Low
		}
	}
	for name, value := range c.Start {
		if fixed, ok := c.Fix[name]; ok && fixed != value {
			return fault.Input("%s is fixed at %g, so it cannot start at %g", name, fixed, value)
		}
	}
	return c.fixed.Check(c.parameters)
}

func (c *chart) newAxis(parameter covariance.Parameter) axis {
	a := axis{Parameter: parameter}
	switch parameter.Role {
	case covariance.Variance:
		a.Interval = Interval{1e-9 * c.level, 1e9 * c.level}
	case covariance.Range:
		length := c.lengthOf(parameter)
		a.Interval = Interval{length * 1e-3 * c.sites.Spacing() / c.sites.Space.Diameter, length * 1e3}
	case covariance.Shape:
		a.Interval = Interval{0.01, 10}
	case covariance.Angle:
		a.Interval = Interval{math.Inf(-1), math.Inf(1)}
	case covariance.Ratio:
		a.Interval = Interval{1e-3, 1}
	case covariance.Nugget:
		a.Interval = Interval{0, 1e6 * c.level}
	}
	if start, ok := c.Start[parameter.Name]; ok && !isVariance(parameter) {
		a.Low, a.High = min(a.Low, start), max(a.High, start)
	}
	if b, ok := c.Bounds[parameter.Name]; ok {
		// A logarithm cannot reach 0 or infinity, so there the default stays.
		if b.Low > 0 || parameter.Role == covariance.Angle {
			a.Low, a.High = b.Low, max(a.High, 1e3*b.Low)
		}
		if !math.IsInf(b.High, 1) {
			a.Low, a.High = min(a.Low, max(b.Low, 1e-3*b.High)), b.High
		}
		a.bounded = true
	}
	a.High = min(a.High, parameter.Max)
	return a
}

// lengthOf returns the size of the region in the units of a range.
func (c *chart) lengthOf(parameter covariance.Parameter) float64 {
	if !c.Model.AxisRanges {
		return c.sites.Space.Diameter
	}
	length := cmp.Or(c.sites.Extent(parameter.Axis), c.sites.Space.Diameter)
	if !c.hasRange(parameter.Term) {
		length /= cmp.Or(c.sites.Extent(0), c.sites.Space.Diameter) // relative to the first axis
	}
	return length
}

func (c *chart) hasRange(term int) bool {
	return slices.ContainsFunc(c.parameters, func(p covariance.Parameter) bool {
		return p.Term == term && p.Role == covariance.Range && !strings.HasPrefix(p.Name, "range_")
	})
}

func (c *chart) allowForDuplicates(ctx context.Context) error {
	if nugget, fixed := c.fixed["nugget"]; fixed {
		if nugget > 0 {
			return nil
		}
		return c.sites.RequireDistinct(ctx, c.Cluster.Threads)
	}
	pairs, err := c.sites.Coincident(ctx, c.Cluster.Threads)
	if nugget := &c.axes[len(c.axes)-1]; len(pairs) > 0 {
		nugget.Low = max(nugget.Low, min(duplicateNugget*c.level, nugget.High/2))
		c.note("%d sites repeat earlier ones (first %s and %s); they share the field and differ by the nugget",
			len(pairs), c.sites.Name(pairs[0][0]), c.sites.Name(pairs[0][1]))
	}
	return err
}

// unit is 1, except for the multiplier of a power law, whose size depends on
// the power and the units of distance: it is charted as the variogram at a
// tenth of the region.
func (c *chart) unit(parameter covariance.Parameter, params covariance.Params) float64 {
	if _, bounded := c.Bounds[parameter.Name]; bounded || parameter.Role != covariance.Variance || c.hasRange(parameter.Term) {
		return 1
	}
	power := params["power"+strings.TrimPrefix(parameter.Name, "variance")]
	return math.Pow(c.sites.Space.Diameter/10, -power)
}

func (c *chart) encode(a axis, value float64) float64 {
	switch a.Role {
	case covariance.Angle:
		return value / degreesPerUnit
	case covariance.Nugget:
		value += c.shift
	}
	return math.Log(value)
}

func (c *chart) decode(a axis, x float64) float64 {
	switch {
	case x == c.encode(a, a.Low):
		return a.Low
	case x == c.encode(a, a.High):
		return a.High
	case a.Role == covariance.Angle:
		return x * degreesPerUnit
	case a.Role == covariance.Nugget:
		return math.Exp(x) - c.shift
	}
	return math.Exp(x)
}

func (c *chart) box() (lower, upper []float64) {
	for _, a := range c.axes {
		lower, upper = append(lower, c.encode(a, a.Low)), append(upper, c.encode(a, a.High))
	}
	return lower, upper
}

// params returns valid parameters at a point of the box.
func (c *chart) params(x []float64) covariance.Params {
	values := make([]float64, len(x))
	for i, a := range c.axes {
		values[i] = max(a.Low, min(a.High, c.decode(a, x[i])))
	}
	return c.assemble(values)
}

// assemble takes the axes' values, with the variances still to be given their units.
func (c *chart) assemble(values []float64) covariance.Params {
	params := maps.Clone(c.fixed)
	for i, a := range c.axes {
		params[a.Name] = values[i]
	}
	if c.profiled {
		params["variance"] = 1
	}
	for _, parameter := range c.parameters {
		if _, fixed := c.fixed[parameter.Name]; !fixed {
			params[parameter.Name] *= c.unit(parameter, params)
		}
	}
	return params
}

// point returns the point of the box nearest to complete parameters.
func (c *chart) point(params covariance.Params) []float64 {
	if c.profiled {
		params = c.scaled(params, c.unit(c.parameters[0], params)/params["variance"])
	}
	x := make([]float64, len(c.axes))
	for i, a := range c.axes {
		x[i] = c.encode(a, max(a.Low, min(a.High, params[a.Name]/c.unit(a.Parameter, params))))
	}
	return x
}

// varying lists the parameters that change over the chart.
func (c *chart) varying() (list []covariance.Parameter) {
	for _, a := range c.axes {
		list = append(list, a.Parameter)
	}
	if c.profiled && !c.hasRange(0) {
		list = append(list, c.parameters[0])
	}
	return list
}

// jacobian returns, for each axis, the derivatives of the listed parameters.
func (c *chart) jacobian(x []float64, of []covariance.Parameter) [][]float64 {
	const step = 1e-5
	rows := make([][]float64, len(x))
	for i := range x {
		at := func(offset float64) covariance.Params {
			values := make([]float64, len(x))
			for j, a := range c.axes {
				if values[j] = c.decode(a, x[j]); j == i {
					values[j] = c.decode(a, x[j]+offset)
				}
			}
			return c.assemble(values)
		}
		above, below := at(step), at(-step)
		for _, parameter := range of {
			rows[i] = append(rows[i], (above[parameter.Name]-below[parameter.Name])/(2*step))
		}
	}
	return rows
}

// scale returns the multiple of the chart's variances that the data favour.
func (c *chart) scale(t *terms) float64 {
	if c.profiled {
		return t.Quadratic / float64(t.Count)
	}
	return 1
}
