package search

import (
	"maps"
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
)

// withUnits takes parameters whose variances are relative to the first, and
// returns the nearest within the box that are in the data's units.
func (c *Parametrisation) withUnits(relative covariance.Params) covariance.Params {
	return c.completed(relative, c.Fixed)
}

// completed is withUnits, except that the given parameters replace their own.
func (c *Parametrisation) completed(relative, given covariance.Params) covariance.Params {
	params, first, variance := maps.Clone(relative), c.Parameters[0], c.ResidualVariance()
	maps.Copy(params, given)
	if value, known := given[first.Name]; known {
		variance = value / c.unit(first, params)
	}
	for _, p := range c.Parameters {
		switch _, known := given[p.Name]; {
		case known:
		case c.ofTransform(p):
			params[p.Name] = c.Guess.Params()[p.Name]
		case p.IsVariance():
			params[p.Name] *= variance * c.unit(p, params)
		default:
			params[p.Name] *= c.unit(p, params)
		}
	}
	return c.nearest(params)
}

// guess returns the user's start where it has a value. Otherwise the first range
// is a fraction of the region, each further term's a factor from the one before,
// and the nugget relative to the variance.
func (c *Parametrisation) guess(fraction, factor, nugget float64) covariance.Params {
	params, given := covariance.Params{}, maps.Clone(c.Fixed)
	for _, p := range c.Parameters {
		params[p.Name] = map[covariance.Role]float64{
			covariance.Variance: 1, covariance.Shape: min(0.75, p.Max), covariance.Angle: 30, covariance.Ratio: 0.8, covariance.Nugget: nugget,
			covariance.Proportion: 0.5,
		}[p.Role]
		if p.Role == covariance.Range {
			params[p.Name] = c.lengthOf(p)
			if c.hasRange(p.Term) {
				params[p.Name] *= fraction * math.Pow(factor, float64(p.Term))
			}
		}
		if start, known := c.Start[p.Name]; known {
			given[p.Name] = start
		}
	}
	return c.completed(params, given)
}

// Guesses spreads what the user's start leaves open, from the sites' spacing to the region's size.
func (c *Parametrisation) Guesses() (list []covariance.Params) {
	const ranges = 8
	shortest := c.Sites.Spacing() / c.Space.Diameter / 2
	for step := range ranges {
		for _, factor := range []float64{8, 1.0 / 8} {
			for _, nugget := range []float64{0.01, 0.5} {
				params := c.guess(math.Pow(shortest, float64(step+1)/ranges), factor, nugget)
				if !slices.ContainsFunc(list, func(other covariance.Params) bool { return maps.Equal(params, other) }) {
					list = append(list, params)
				}
			}
		}
	}
	return list
}

// givenStart returns the user's start if it leaves open no more than the profiled
// variance, and the nugget, which is then 0 as in any other list of parameters.
func (c *Parametrisation) givenStart() (start covariance.Params, complete bool) {
	open := func(a Axis) bool {
		_, given := c.Start[a.Name]
		return !given && a.Role != covariance.Nugget
	}
	if len(c.Start) == 0 || slices.ContainsFunc(c.Axes, open) {
		return nil, false
	}
	return c.guess(1, 1, 0), true
}
