package likelihood

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood/cgem"
)

// estimate is what an estimator other than maximum likelihood finds.
type estimate struct {
	params      covariance.Params
	evaluations int
	converged   bool
	atBound     []string
	// describe adds the estimator's settings to the result.
	describe func(*Result)
}

func estimatorFor(m Method) func(context.Context, *chart) (estimate, error) {
	return map[Method]func(context.Context, *chart) (estimate, error){CGEM: estimateCGEM, WLS: estimateWLS, Hybrid: estimateHybrid}[m]
}

// fitBy reports an estimator's result with the log-likelihood that it reaches.
func (c *chart) fitBy(ctx context.Context) (*Result, error) {
	if c.Checkpoint != "" {
		return nil, fault.Input("the %s method is quick and keeps no checkpoint: leave out --checkpoint", c.Method)
	}
	c.noteLocal(c.Method)
	e, err := estimatorFor(c.Method)(ctx, c)
	if err != nil {
		return nil, c.sites.Explain(err)
	}
	r := &Result{
		Format: resultFormat, Version: resultVersion, Summary: c.outline(e.params), StdErr: covariance.Params{},
		Fixed: append([]string{}, slices.Sorted(maps.Keys(c.fixed))...), AtBound: append([]string{}, e.atBound...), Evaluations: e.evaluations, Converged: e.converged,
	}
	e.describe(r)
	r.Microergodic, _ = c.microergodic(r.Params, c.parameters)
	switch value, err := Evaluate(ctx, c.data, r.Params, c.helperOptions()); {
	case err == nil:
		r.LogLik, r.LogLikMethod, r.Coefficients, r.CoefficientStdErr = value.LogLik, value.Method, value.Coefficients, value.CoefficientStdErr
		r.AIC = 2*float64(len(c.parameters)-len(r.Fixed)+len(c.basis)) - 2*r.LogLik
	case errors.Is(err, ErrInput):
		c.note("the estimate has no log-likelihood or coefficients: %v", err)
	default:
		return nil, err
	}
	if c.Bootstrap > 0 {
		err = c.bootstrap(ctx, r)
	}
	r.Notes = c.notes
	return r, err
}

// helperOptions computes likelihoods and draws for an estimator, quickly and on this machine.
func (c *chart) helperOptions() Options {
	o := Options{Model: c.Model, Distance: c.Distance, Mean: c.Mean, REML: c.REML, Method: Exact, Seed: c.Seed}
	if o.Cluster.Threads, o.Cluster.Memory = c.threads(), c.Cluster.Memory; c.sites.Len() > exactLimit {
		o.Method = Vecchia
	}
	return o
}

// bootstrap estimates again from draws of the fitted model. Its intervals are the
// basic ones on logarithms, which correct for the estimator's bias.
func (c *chart) bootstrap(ctx context.Context, r *Result) error {
	options, replicates := c.Options, map[string][]float64{}
	options.Bootstrap, options.Progress, options.Cluster = 0, nil, c.helperOptions().Cluster
	random, data, failures := rand.New(rand.NewPCG(c.Seed, 7)), c.data, 0
	for replicate := range c.Bootstrap {
		c.reportTasks(replicate, c.Bootstrap, float64(replicate)/float64(c.Bootstrap))
		noise := make([]float64, c.sites.Len())
		for i := range noise {
			noise[i] = random.NormFloat64()
		}
		draws, _, err := Correlate(ctx, data, r.Params, [][]float64{noise}, c.helperOptions())
		if err != nil {
			return err
		}
		data.Values, options.Seed = draws[0], random.Uint64()
		again, err := Fit(ctx, data, options)
		if errors.Is(err, ErrInput) {
			failures++
			continue
		} else if err != nil {
			return err
		}
		for name, value := range again.estimates() {
			replicates[name] = append(replicates[name], value)
		}
	}
	if failures > 0 {
		c.note("%d of %d bootstrap draws had no estimate, and are left out", failures, c.Bootstrap)
	}
	if c.Bootstrap-failures >= 2 {
		r.addIntervals(replicates)
	}
	return nil
}

// estimates returns the parameters that are not fixed, and the microergodic one.
func (r *Result) estimates() covariance.Params {
	params := maps.Clone(r.Params)
	if maps.DeleteFunc(params, func(name string, _ float64) bool { return slices.Contains(r.Fixed, name) }); r.Microergodic != 0 {
		params[microergodicName] = r.Microergodic
	}
	return params
}

func (r *Result) addIntervals(replicates map[string][]float64) {
	r.StdErrSource, r.Intervals = "parametric bootstrap", map[string]Interval{}
	for name, estimate := range r.estimates() {
		values := slices.Sorted(slices.Values(replicates[name]))
		low, high := stat.Quantile(0.025, stat.Empirical, values, nil), stat.Quantile(0.975, stat.Empirical, values, nil)
		if low > 0 && estimate > 0 && name != "angle" { // otherwise the percentiles stand
			low, high = estimate*(estimate/high), estimate*(estimate/low)
		}
		r.StdErr[name], r.Intervals[name] = stat.StdDev(values, nil), Interval{low, high}
	}
}

func estimateCGEM(ctx context.Context, c *chart) (estimate, error) {
	var span Interval
	for _, a := range c.axes {
		if a.Name == "range" {
			if span = a.Interval; !a.bounded {
				span = Interval{c.sites.Spacing() / 20, 100 * c.sites.Space.Diameter}
			}
		} else if a.Name != "variance" && a.Name != "nugget" || a.bounded {
			return estimate{}, fault.Input("the cgem method estimates the variance, the range and the nugget, and bounds only the range: "+
				"give %s with --fix, as in --fix smoothness=0.5", a.Name)
		}
	}
	if span.High == 0 {
		return estimate{}, fault.Input("the cgem method solves for the range, so the model must have one that is not fixed")
	}
	settings := c.CGEM.Resolve(c.sites.Len())
	e, err := cgem.Solve(ctx, cgem.Problem{
		Sites: c.sites, Values: c.residuals, Model: c.Model, Known: c.fixed, Shortest: span.Low, Longest: span.High,
		Settings: settings, Seed: c.Seed, Threads: c.threads(), Memory: c.Cluster.Memory,
	})
	if err != nil {
		return estimate{}, err
	}
	c.notes = append(c.notes, e.Notes...)
	result := estimate{e.Params, e.Evaluations, e.Converged, nil, func(r *Result) { r.CGEM = &settings }}
	if _, fixed := c.fixed["nugget"]; !fixed && e.Params["nugget"] == 0 {
		result.atBound = []string{"nugget"}
	}
	return result, nil
}
