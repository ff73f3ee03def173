package search

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/tilegp/tilegp/likelihood/internal/method"

	"github.com/tilegp/tilegp/covariance"
)

// pilotSize is about how many observations the search for a start predicts.
const pilotSize = 3000

// guess returns parameters with the first range at a fraction of the region,
// each further term's a factor from the one before, and a relative nugget.
func (c *Parametrisation) guess(fraction, factor, nugget float64) covariance.Params {
	params, variance := covariance.Params{}, c.ResidualVariance()
	for _, parameter := range c.Parameters {
		switch parameter.Role {
		case covariance.Range:
			params[parameter.Name] = c.lengthOf(parameter)
			if c.hasRange(parameter.Term) {
				params[parameter.Name] *= fraction * math.Pow(factor, float64(parameter.Term))
			}
		case covariance.Shape:
			params[parameter.Name] = min(0.75, parameter.Max)
		case covariance.Angle:
			params[parameter.Name] = 30
		case covariance.Ratio:
			params[parameter.Name] = 0.8
		case covariance.Coefficient:
			params[parameter.Name] = 0
		}
	}
	maps.Copy(params, c.Start)
	maps.Copy(params, c.Fixed)
	if given, ok := params[c.Parameters[0].Name]; ok {
		variance = given / c.unit(c.Parameters[0], params)
	}
	for _, parameter := range c.Parameters {
		if _, given := params[parameter.Name]; !given {
			params[parameter.Name] = variance * c.unit(parameter, params)
			if parameter.Role == covariance.Nugget {
				params[parameter.Name] *= nugget
			}
		}
	}
	return c.nearest(params)
}

// Guesses spreads starts from the sites' spacing to the region's size.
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

// pilot fits Vecchia's approximation on a part of the blocks, from the best of
// the guesses. Small data and sums, whose likelihoods may have several peaks,
// get several tries. Without any usable guess, it returns the first as it is.
func (f *fitter) pilot(ctx context.Context) (covariance.Params, error) {
	guesses, stride := f.Guesses(), max(1, f.Sites.Len()/max(pilotSize, 50*f.scorer.Settings().Vecchia.Block))
	if _, err := f.scorer.Orient(guesses[0]); err != nil || len(f.Axes) == 0 {
		return guesses[0], err
	}
	var ranked []maximum
	for _, params := range guesses {
		t, err := f.sweep(ctx, params, method.Pass{Stride: stride})
		if err != nil {
			return nil, err
		}
		ranked = append(ranked, maximum{params: params})
		ranked[len(ranked)-1].Value = f.value(t)
	}
	slices.SortStableFunc(ranked, func(a, b maximum) int { return cmp.Compare(b.Value, a.Value) })
	tries := 1
	if stride == 1 || f.Parameters[len(f.Parameters)-2].Term > 0 {
		tries = 4
	}
	best := ranked[0]
	for _, start := range ranked[:min(tries, len(ranked))] {
		top, err := f.score(ctx, start.params, stride, 0.01)
		if err != nil {
			return nil, err
		}
		if top.Value > best.Value {
			best = top
		}
	}
	if _, err := f.rescaleNugget(ctx, best.params, stride); err != nil {
		return nil, err
	}
	best, err := f.scoreUntilStable(ctx, best.params, stride, 0.01)
	return best.params, err
}
