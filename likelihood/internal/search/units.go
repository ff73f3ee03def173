package search

import (
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// unit is what a coordinate's value is multiplied by to give the parameter, so that
// the search does not depend on the origins and units of the data. A parameter
// that the user has bounded is searched for as it is.
//
// The coordinates of variances and ranges are their values at the covariates' means,
// and those of one of several variables are relative to the size of its own values.
// The multiplier of a power law depends on the power and the units of distance, and
// its coordinate is the variogram at a tenth of the region.
func (c *Parametrisation) unit(parameter covariance.Parameter, params covariance.Params) float64 {
	_, bounded := c.Bounds[parameter.Name]
	switch {
	case bounded:
		return 1
	case parameter.Role == covariance.Range:
		return math.Exp(-c.exponentAtMeans(covariance.Range, params))
	case parameter.Role == covariance.Nugget:
		return c.varianceShare(parameter)
	case parameter.Role != covariance.Variance:
		return 1
	case c.hasRange(parameter.Term):
		return c.varianceShare(parameter) * math.Exp(-2*c.exponentAtMeans(covariance.Variance, params))
	}
	power := params["power"+strings.TrimPrefix(parameter.Name, "variance")]
	return math.Pow(c.Space.Diameter/10, -power)
}

// varianceShare is the size of the variances of a parameter's own variable, or 1 if it has none.
func (c *Parametrisation) varianceShare(parameter covariance.Parameter) float64 {
	if parameter.Variable == 0 {
		return 1
	}
	return c.VarianceShares[parameter.Variable-1]
}

// exponentAtMeans returns Σ coefficient·mean over the covariates of the variance or of the range.
func (c *Parametrisation) exponentAtMeans(of covariance.Role, params covariance.Params) (sum float64) {
	for _, p := range c.Parameters {
		if p.IsCovariateOf(of) {
			sum += params[p.Name] * c.Space.Mean(p.Attribute)
		}
	}
	return sum
}

// firstUnitVaries reports whether the unit of the first variance changes over the box.
func (c *Parametrisation) firstUnitVaries() bool {
	return !c.hasRange(0) || slices.ContainsFunc(c.Axes, func(a Axis) bool { return a.IsCovariateOf(covariance.Variance) })
}

// covariate returns the values of a coefficient's attribute.
func (c *Parametrisation) covariate(parameter covariance.Parameter) []float64 {
	return covariance.Sites(c.Sites.Points).Attribute(parameter.Attribute)
}

// sizeOf returns the change in a coefficient that counts as a step of 1: that
// which adds a standard deviation of its covariate to the exponent, or the
// spread of the values to a transform's location.
func (c *Parametrisation) sizeOf(parameter covariance.Parameter) float64 {
	switch {
	case parameter.Attribute != "":
		return 1 / stat.StdDev(c.covariate(parameter), nil)
	case c.ofTransform(parameter) && parameter.Name == "location":
		return c.Guess.Scale
	case c.ofTransform(parameter):
		return 0.25
	}
	return 1
}

// exponentLimit bounds what the free coefficients together add to the logarithm of
// a standard deviation or a range, at any site.
const exponentLimit = 100

// limitOf returns the largest size of a covariate's coefficient that keeps within the exponentLimit.
func (c *Parametrisation) limitOf(parameter covariance.Parameter) float64 {
	count := 0.0
	for _, p := range c.Parameters {
		if p.IsCovariateOf(parameter.Multiplies) {
			count++
		}
	}
	return exponentLimit / count / floats.Norm(c.covariate(parameter), math.Inf(1))
}

// checkCovariates refuses to estimate the coefficient of a covariate that does not
// vary, or bounds that leave it only factors too large to compute with.
func (c *Parametrisation) checkCovariates() error {
	for _, p := range c.Parameters {
		if _, fixed := c.Fixed[p.Name]; fixed || p.Role != covariance.Coefficient || p.Attribute == "" {
			continue
		}
		if values := c.covariate(p); slices.Min(values) == slices.Max(values) {
			return fault.Input("the covariate %s is %g at every site, so %s cannot be estimated: leave it out", p.Attribute, values[0], p.Name)
		}
		if b, limit := c.Bounds[p.Name], c.limitOf(p); b.Low >= limit || b.High <= -limit {
			return fault.Input("the bounds of %s must reach within ±%.4g, beyond which its factors are too far from 1 to compute with: centre the covariate %s",
				p.Name, limit, p.Attribute)
		}
	}
	return nil
}

// hold fixes the parameters that are not estimated, unless the user has.
func (c *Parametrisation) hold() error {
	held := c.Held()
	for _, name := range slices.Sorted(maps.Keys(held)) {
		if _, bounded := c.Bounds[name]; bounded {
			return fault.Input("%s is not estimated in this model, so it takes no bounds: give its value with --fix", name)
		}
		if _, fixed := c.Fixed[name]; !fixed {
			c.Fixed[name] = held[name]
		}
	}
	return nil
}

// ofTransform reports whether a parameter is that of the problem's transform.
func (c *Parametrisation) ofTransform(parameter covariance.Parameter) bool {
	return c.Transformed() && problem.OfTransform(parameter)
}
