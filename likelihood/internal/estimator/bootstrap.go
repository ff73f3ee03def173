package estimator

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood/internal/catalog"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/internal/search"
)

// replicates holds each parameter's estimates from many draws, in ascending order.
type replicates map[string][]float64

// tail is the probability beyond each end of an interval.
const tail = 0.025

// quantile interpolates the order statistic of rank p·(B+1), below which a further draw falls with probability p.
func (r replicates) quantile(name string, p float64) float64 {
	values := r[name]
	rank := max(0, min(p*float64(len(values)+1)-1, float64(len(values)-1)))
	below := int(rank)
	return values[below] + (rank-float64(below))*(values[min(below+1, len(values)-1)]-values[below])
}

// bootstrap estimates again from draws of the fitted model. Its intervals are the
// basic ones on logarithms, which correct for the estimator's bias. Those of
// variances and ranges are then mended by test inversion.
func (e Estimator) bootstrap(ctx context.Context, c *search.Parametrisation, r *Result) error {
	draws, failures, err := e.resample(ctx, c, r.Params)
	if err != nil {
		return err
	}
	if failures > 0 {
		c.Note("%d of %d bootstrap draws had no estimate, and are left out", failures, c.Bootstrap)
	}
	if c.Bootstrap-failures < 2 {
		return nil
	}
	stdErr, intervals := basicIntervals(c, estimated(c, r.Params), draws)
	if err := (ridge{e, c, r.Params, draws}).invertTests(ctx, intervals); err != nil {
		return err
	}
	for _, a := range c.Axes {
		if a.Bounded || !a.IsVariance() {
			within := func(value float64) float64 { return max(a.Low, min(value, a.High)) }
			intervals[a.Name] = problem.Interval{Low: within(intervals[a.Name].Low), High: within(intervals[a.Name].High)}
		}
	}
	r.StdErr, r.Intervals = stdErr, intervals
	return nil
}

// resample estimates from fields of mean zero, drawn one at a time from one factor.
// The noise is the same at any parameters. Angles are brought within 90° of theirs.
func (e Estimator) resample(ctx context.Context, c *search.Parametrisation, truth covariance.Params) (all replicates, failures int, err error) {
	drawing, err := incidental(c.Problem)
	if err != nil {
		return nil, 0, err
	}
	factor, err := catalog.Factor(ctx, drawing, truth)
	if err != nil {
		return nil, 0, err
	}
	all, random, noise := replicates{}, rand.New(rand.NewPCG(c.Seed, 7)), make([]float64, c.Sites.Len())
	for i := range c.Bootstrap {
		c.ReportTasks(i, c.Bootstrap, float64(i)/float64(c.Bootstrap))
		for j := range noise {
			noise[j] = random.NormFloat64()
		}
		again, err := e.replicate(ctx, c.Problem, factor.Colour(noise), random.Uint64())
		if aboutTheData(err) {
			failures++
			continue
		}
		if err != nil {
			return nil, 0, err
		}
		c.FoldAngles(again, func(name string) float64 { return truth[name] })
		for name, value := range estimated(c, again) {
			all[name] = append(all[name], value)
		}
	}
	for _, values := range all {
		slices.Sort(values)
	}
	return all, failures, nil
}

func aboutTheData(err error) bool {
	return errors.Is(err, fault.ErrInput) && !errors.Is(err, method.ErrMemory)
}

func (e Estimator) replicate(ctx context.Context, p *problem.Problem, values []float64, seed uint64) (covariance.Params, error) {
	data, spec := p.Data, p.Spec
	data.Values, spec.Seed, spec.Progress = values, seed, nil
	again, err := problem.ToFit(data, spec)
	if err != nil {
		return nil, err
	}
	c, err := search.NewParametrisation(ctx, again, false)
	if err != nil {
		return nil, err
	}
	estimate, err := e.estimate(ctx, c)
	return estimate.Params, again.Sites.Explain(err)
}

// estimated returns the parameters that are not fixed, and the microergodic one.
func estimated(c *search.Parametrisation, params covariance.Params) covariance.Params {
	free := maps.Clone(params)
	maps.DeleteFunc(free, func(name string, _ float64) bool { return slices.Contains(c.FixedNames(), name) })
	if value, _ := c.Model.Microergodic(params); value != 0 {
		free[covariance.MicroergodicName] = value
	}
	return free
}

// basicIntervals takes estimate/truth to be distributed as replicate/estimate. A
// parameter that may be 0 or negative gets the replicates' own percentiles.
func basicIntervals(c *search.Parametrisation, estimates covariance.Params, draws replicates) (covariance.Params, map[string]problem.Interval) {
	stdErr, all := covariance.Params{}, map[string]problem.Interval{}
	for name, estimate := range estimates {
		if len(draws[name]) < 2 {
			continue
		}
		low, high := draws.quantile(name, tail), draws.quantile(name, 1-tail)
		if parameter, _ := covariance.Find(c.Parameters, name); low > 0 && estimate > 0 && !parameter.Signed() {
			low, high = estimate*(estimate/high), estimate*(estimate/low)
		}
		stdErr[name], all[name] = stat.StdDev(draws[name], nil), problem.Interval{Low: low, High: high}
	}
	return stdErr, all
}
