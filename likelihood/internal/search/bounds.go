package search

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// checkSettings also fixes a parameter whose bounds meet.
func (c *Parametrisation) checkSettings() error {
	if err := cmp.Or(c.Fix.Check(c.Parameters), c.Start.Check(c.Parameters)); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(c.Bounds)) {
		if err := c.checkBounds(name, c.Bounds[name]); err != nil {
			return err
		}
		if b := c.Bounds[name]; b.Low == b.High {
			c.Fixed[name] = b.Low
		}
	}
	for name, value := range c.Start {
		// A start that was copied from a result has a held parameter to six digits.
		if fixed, ok := c.Fixed[name]; ok && math.Abs(fixed-value) > 1e-5*math.Abs(fixed) {
			return fault.Input("%s is fixed at %g, so it cannot start at %g", name, fixed, value)
		}
	}
	return c.Fixed.Check(c.Parameters)
}

func (c *Parametrisation) checkBounds(name string, b problem.Interval) error {
	parameter, err := covariance.Find(c.Parameters, name)
	if err != nil {
		return err
	}
	if !(b.Low <= b.High) || b.Low > parameter.Max || b.High < -parameter.Max || !parameter.Signed() && b.Low < 0 {
		return fault.Input("the bounds %g:%g of %s enclose no valid value, or a negative one", b.Low, b.High, name)
	}
	for _, given := range []covariance.Params{c.Fix, c.Start} {
		if value, ok := given[name]; ok && (value < b.Low || value > b.High) {
			return fault.Input("%s=%g lies outside its bounds %g:%g", name, value, b.Low, b.High)
		}
	}
	return nil
}

// defaultInterval is wide, and follows the data's units.
func (c *Parametrisation) defaultInterval(parameter covariance.Parameter) problem.Interval {
	switch parameter.Role {
	case covariance.Variance:
		return problem.Interval{Low: 1e-9 * c.level, High: 1e9 * c.level}
	case covariance.Range:
		length := c.lengthOf(parameter)
		return problem.Interval{Low: length * 1e-3 * c.shortest, High: length * 1e3}
	case covariance.Shape:
		return problem.Interval{Low: min(0.01, parameter.Max/10), High: 10}
	case covariance.Ratio:
		return problem.Interval{Low: 1e-3, High: 1}
	case covariance.Spread:
		return problem.Interval{Low: 1e-6 * c.Guess.Scale, High: 1e6 * c.Guess.Scale}
	case covariance.Proportion:
		return problem.Interval{Low: 0, High: 1}
	case covariance.Nugget:
		return problem.Interval{Low: 0, High: 1e6 * c.level}
	}
	return problem.Interval{Low: math.Inf(-1), High: math.Inf(1)}
}

func (c *Parametrisation) newAxis(parameter covariance.Parameter) Axis {
	a := Axis{Parameter: parameter, Interval: c.defaultInterval(parameter), size: c.sizeOf(parameter)}
	if start, ok := c.Start[parameter.Name]; ok && !parameter.IsVariance() {
		a.Low, a.High = min(a.Low, start), max(a.High, start)
	}
	b, bounded := c.Bounds[parameter.Name]
	switch {
	case bounded && (parameter.Signed() || parameter.Role == covariance.Proportion):
		a.Interval = b
	case bounded:
		// A logarithm cannot reach 0 or infinity, so there the default stays.
		if b.Low > 0 {
			a.Low, a.High = b.Low, max(a.High, 1e3*b.Low)
		}
		if !math.IsInf(b.High, 1) {
			a.Low, a.High = min(a.Low, max(b.Low, 1e-3*b.High)), b.High
		}
	}
	limit := parameter.Max
	if parameter.Attribute != "" {
		limit = c.limitOf(parameter)
	} else if parameter.Role == covariance.Correlation {
		limit = largestCorrelation
	}
	a.Low, a.High, a.Bounded = min(limit, max(a.Low, -limit)), max(-limit, min(a.High, limit)), bounded
	return a
}

// lengthOf returns the size of the region in the units of a range.
func (c *Parametrisation) lengthOf(parameter covariance.Parameter) float64 {
	ownAxis := slices.ContainsFunc(c.Parameters, func(p covariance.Parameter) bool {
		return p.Term == parameter.Term && p.Role == covariance.Range && p.Axis != parameter.Axis
	})
	if !c.Model.AxisRanges && !ownAxis {
		return c.Space.Diameter
	}
	length := cmp.Or(c.Sites.Extent(parameter.Axis), c.Space.Diameter)
	if !c.hasRange(parameter.Term) {
		length /= cmp.Or(c.Sites.Extent(0), c.Space.Diameter) // relative to the first axis
	}
	return length
}

// duplicateNugget is the least nugget, relative to the variance, for data with duplicate sites.
const duplicateNugget = 1e-7

// allowForDuplicates keeps the free nuggets above 0 if sites coincide, and refuses
// those that the fixed parameters leave without noise.
func (c *Parametrisation) allowForDuplicates(ctx context.Context) error {
	noisy := c.guess(0.1, 1, 0.1)
	var nuggets []*Axis
	for i, a := range c.Axes {
		if a.Role == covariance.Nugget {
			noisy[a.Name], nuggets = c.level, append(nuggets, &c.Axes[i])
		}
	}
	if err := c.RequireDistinct(ctx, noisy); err != nil || nuggets == nil {
		return err
	}
	pairs, err := c.Sites.Coincident(ctx, c.Cluster.Threads)
	if len(pairs) > 0 {
		for _, nugget := range nuggets {
			nugget.Low = max(nugget.Low, min(duplicateNugget*c.level, nugget.High/2))
		}
		c.Note("%d sites repeat earlier ones (first %s and %s); they share the field and differ by the nugget",
			len(pairs), c.Sites.Name(pairs[0][0]), c.Sites.Name(pairs[0][1]))
	}
	return err
}

// onBound returns "lower", "upper" or "" for each axis.
func (c *Parametrisation) onBound(params covariance.Params) []string {
	const rounding = 1e-9
	sides, x := make([]string, len(c.Axes)), c.Point(params)
	lower, upper := c.Box()
	for i := range sides {
		if x[i] > upper[i]-rounding {
			sides[i] = "upper"
		} else if x[i] < lower[i]+rounding {
			sides[i] = "lower"
		}
	}
	return sides
}

// FlagBounds lists and notes the estimates that lie on a bound, and notes a range
// that the data cannot pin down. The notes show the variances times scale.
func (c *Parametrisation) FlagBounds(params covariance.Params, scale float64) []string {
	atBound, shown := []string{}, c.Scaled(params, scale)
	for i, side := range c.onBound(params) {
		switch a := c.Axes[i]; {
		case side != "":
			atBound = append(atBound, a.Name)
			c.Note("%s is at its %s bound, %.6g, and has no standard error", a.Name, side, shown[a.Name])
			if a.Attribute != "" && !a.Bounded {
				c.Note("the covariate %s is far from 0 for its spread, which limits %s: subtract its mean", a.Attribute, a.Name)
			}
		case a.Role == covariance.Range && c.hasRange(a.Term) && params[a.Name] > 2*c.lengthOf(a.Parameter)*c.unit(a.Parameter, params):
			c.Note("%s exceeds the size of the region, so the data determine it only together with the variance; "+
				"a trend in the mean may fit better", a.Name)
		}
	}
	return atBound
}
