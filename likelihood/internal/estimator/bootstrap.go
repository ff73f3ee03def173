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
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/internal/search"
)

// bootstrap estimates again from draws of the fitted model. Its intervals are the
// basic ones on logarithms, which correct for the estimator's bias.
func (e Estimator) bootstrap(ctx context.Context, c *search.Parametrisation, r *Result) error {
	draws, seeds, err := drawReplicates(ctx, c.Problem, r.Params)
	if err != nil {
		return err
	}
	replicates, failures := map[string][]float64{}, 0
	for i, draw := range draws {
		c.ReportTasks(i, len(draws), float64(i)/float64(len(draws)))
		again, err := e.replicate(ctx, c.Problem, draw, seeds[i])
		if errors.Is(err, fault.ErrInput) {
			failures++
			continue
		}
		if err != nil {
			return err
		}
		c.FoldAngles(again, func(name string) float64 { return r.Params[name] })
		for name, value := range estimated(c, again) {
			replicates[name] = append(replicates[name], value)
		}
	}
	if failures > 0 {
		c.Note("%d of %d bootstrap draws had no estimate, and are left out", failures, c.Bootstrap)
	}
	if c.Bootstrap-failures >= 2 {
		r.StdErr, r.Intervals = intervals(c, estimated(c, r.Params), replicates)
	}
	return nil
}

// drawReplicates returns fields of mean zero, and a seed for each one's estimate.
func drawReplicates(ctx context.Context, p *problem.Problem, params covariance.Params) (draws [][]float64, seeds []uint64, err error) {
	random, noise := rand.New(rand.NewPCG(p.Seed, 7)), make([][]float64, p.Bootstrap)
	for i := range noise {
		for range p.Sites.Len() {
			noise[i] = append(noise[i], random.NormFloat64())
		}
		seeds = append(seeds, random.Uint64())
	}
	if p, err = incidental(p); err != nil {
		return nil, nil, err
	}
	draws, _, err = catalog.Simulate(ctx, p, params, noise)
	return draws, seeds, err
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

func intervals(c *search.Parametrisation, estimates covariance.Params, replicates map[string][]float64) (covariance.Params, map[string]problem.Interval) {
	stdErr, all := covariance.Params{}, map[string]problem.Interval{}
	for name, estimate := range estimates {
		values := slices.Sorted(slices.Values(replicates[name]))
		low, high := stat.Quantile(0.025, stat.Empirical, values, nil), stat.Quantile(0.975, stat.Empirical, values, nil)
		if parameter, _ := covariance.Find(c.Parameters, name); low > 0 && estimate > 0 && !parameter.Signed() { // otherwise the percentiles stand
			low, high = estimate*(estimate/high), estimate*(estimate/low)
		}
		stdErr[name], all[name] = stat.StdDev(values, nil), problem.Interval{Low: low, High: high}
	}
	return stdErr, all
}
