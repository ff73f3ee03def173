package estimator

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/internal/search"
	"github.com/tilegp/tilegp/variogram"
)

// ridge is the models that data tell apart least: the estimate with its ranges times
// eᵗ, and its variances scaled to keep the variogram at the sites' spacing.
//
// The spread of the estimates grows along it, so draws at the estimate alone make
// intervals too short. An interval by test inversion holds instead each model of the
// ridge under which the observed estimate lies in neither tail of the replicates.
type ridge struct {
	Estimator
	*search.Parametrisation
	estimates covariance.Params
	draws     replicates // at the estimates
}

// pivotalSpread is the ratio of a range's limits up to which the basic intervals are kept.
const pivotalSpread = 1.5

// invertTests replaces the limits of the variances and ranges.
func (r ridge) invertTests(ctx context.Context, intervals map[string]problem.Interval) error {
	var names []string
	spread, longest := 1.0, r.longest()
	for _, a := range r.Axes {
		if a.Role == covariance.Range || a.Role == covariance.Variance {
			names = append(names, a.Name)
		}
		if a.Role == covariance.Range {
			spread = max(spread, intervals[a.Name].High/intervals[a.Name].Low)
		}
	}
	if spread <= pivotalSpread {
		return nil
	}
	step := min(math.Log(spread)/2, math.Ln2)
	lows, _, err := r.limits(ctx, names, -step, min(0, math.Log(r.Sites.Spacing()/8/longest)))
	if err != nil {
		return err
	}
	highs, open, err := r.limits(ctx, names, step, max(0, math.Log(longestRange*r.Space.Diameter/longest)))
	if err != nil {
		return err
	}
	for _, name := range names {
		intervals[name] = problem.Interval{Low: min(lows[name], highs[name]), High: max(lows[name], highs[name])}
	}
	if open {
		r.Note("the region is too small for the range: the data do not rule out one of %d times its size, "+
			"so the upper limits of the range and the variance are only where the search ended", longestRange)
	}
	return nil
}

// limits walks from t = 0 to end, until each parameter's test rejects,
// and interpolates where it did so. open says that some range's never did. A limit that
// is not reached is the basic one at the last model.
func (r ridge) limits(ctx context.Context, names []string, step, end float64) (limits covariance.Params, open bool, err error) {
	p, sign := tail, math.Copysign(1, step)
	if step < 0 {
		p = 1 - tail
	}
	// margin is positive while the observed estimate is on the near side of the quantile.
	margin := func(draws replicates, name string) float64 {
		return sign * math.Log(r.estimates[name]/draws.quantile(name, p))
	}
	limits, pending := covariance.Params{}, slices.Clone(names)
	model, draws := r.estimates, r.draws
	for t := 0.0; t != end && len(pending) > 0; {
		t = sign * min(sign*r.after(t, step), sign*end)
		next := r.at(t)
		nextDraws, failures, err := r.resample(ctx, r.Parametrisation, next)
		if aboutTheData(err) || err == nil && 2*failures >= r.Bootstrap {
			break // the model is singular, or the estimator does not exist there
		}
		if err != nil {
			return nil, false, err
		}
		pending = slices.DeleteFunc(pending, func(name string) bool {
			before, after := max(0, margin(draws, name)), margin(nextDraws, name)
			if after < 0 {
				share := before / (before - after)
				if before == 0 { // an estimate on its bound is also the quantile of many models
					share = 1
				}
				limits[name] = model[name] * math.Pow(next[name]/model[name], share)
			}
			return after < 0
		})
		model, draws = next, nextDraws
	}
	for _, name := range pending {
		limits[name] = model[name] * math.Exp(sign*max(0, margin(draws, name)))
		parameter, _ := covariance.Find(r.Parameters, name)
		open = open || parameter.Role == covariance.Range
	}
	return limits, open, nil
}

// after returns the next t. Ranges beyond the region all look alike, so a walk passes them quickly.
func (r ridge) after(t, step float64) float64 {
	region := math.Log(r.Space.Diameter / 2 / r.longest())
	switch {
	case step < 0:
		return min(t+step, region)
	case t > region:
		return t + 3*step
	}
	return t + max(step, t/2)
}

// longest returns the longest estimated range.
func (r ridge) longest() (length float64) {
	for _, a := range r.Axes {
		if a.Role == covariance.Range {
			length = max(length, r.estimates[a.Name])
		}
	}
	return length
}

// at returns the model at t. Fixed parameters stay as they are.
func (r ridge) at(t float64) covariance.Params {
	params := maps.Clone(r.estimates)
	r.scale(params, covariance.Range, math.Exp(t))
	if ratio := r.nearSemivariance(r.estimates) / r.nearSemivariance(params); ratio > 0 && !math.IsInf(ratio, 0) {
		r.scale(params, covariance.Variance, ratio)
	}
	return params
}

func (r ridge) scale(params covariance.Params, role covariance.Role, factor float64) {
	for _, a := range r.Axes {
		if a.Role == role {
			params[a.Name] *= factor
		}
	}
}

// nearSemivariance returns the field's at the sites' spacing, or 0 if the parameters are not valid.
func (r ridge) nearSemivariance(params covariance.Params) float64 {
	curve, err := variogram.NewCurve(r.Model, params, r.Space.Coordinates)
	if err != nil {
		return 0
	}
	return curve(r.Sites.Spacing(), 0) - params["nugget"]
}
