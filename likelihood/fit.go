package likelihood

import (
	"context"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood/cgem"
	"github.com/tilegp/tilegp/likelihood/internal/estimator"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/internal/search"
	"github.com/tilegp/tilegp/likelihood/internal/stored"
)

// Fit estimates the parameters that are not fixed, by ML or REML, or by another
// estimator that the options name.
//
// A search that does not converge still gives a result, which says so. If the
// context ends or the cluster fails after any evaluation, Fit returns the best
// parameters so far together with the error.
func Fit(ctx context.Context, data Data, options Options) (_ *Result, err error) {
	if err := options.Method.check(Fitting); err != nil {
		return nil, err
	}
	if options.Bootstrap > 0 && !slices.Contains(options.Method.Settings(Fitting), "bootstrap") {
		return nil, fault.Input("--bootstrap is for the cgem, wls and hybrid methods; the others have standard errors of their own")
	}
	locates := options.Transform != "" && options.Mean == "" && len(data.Covariates) == 0
	if locates {
		options.Mean = ZeroMean
	}
	if options.Model.LocalVariance && options.Surface == nil {
		if options.Surface, err = learnSurface(ctx, data, options); err != nil {
			return nil, err
		}
	}
	p, err := problem.ToFit(data.forProblem(options), options.spec())
	if err != nil {
		return nil, err
	}
	if locates {
		p.Note("the transform's location does the work of an intercept, so z has a mean of zero; beside these parameters, give --mean zero")
	}
	if other, found := estimator.Find(p.Method); found {
		estimate, err := other.Fit(ctx, p)
		if estimate == nil {
			return nil, err
		}
		return resultOfEstimator(p, data.Columns, estimate), err
	}
	maximum, err := search.Fit(ctx, p)
	if maximum == nil {
		return nil, err
	}
	r := resultOfSearch(p, data.Columns, maximum)
	if options.Model.LocalVariance {
		r.Surface, r.AIC = options.Surface, r.AIC+2*options.Surface.Freedom
	}
	return r, err
}

func newResult(p *problem.Problem, summary Summary, fixed, atBound []string) *Result {
	r := &Result{
		Format: stored.FitFormat.Name, Version: stored.FitVersion(p, summary.Columns.derived()), Summary: summary,
		StdErr: covariance.Params{}, Fixed: append([]string{}, fixed...), AtBound: append([]string{}, atBound...),
	}
	r.Microergodic, _ = p.Model.Microergodic(r.Params)
	if r.LogLik != 0 {
		r.AIC = 2*float64(len(p.Parameters)-len(fixed)+len(p.Basis)) - 2*r.LogLik
	}
	return r
}

func resultOfSearch(p *problem.Problem, columns Columns, maximum *search.Result) *Result {
	r := newResult(p, summaryOf(p, columns, maximum.Evaluation), maximum.Fixed, maximum.AtBound)
	r.Evaluations, r.Converged = maximum.Evaluations, maximum.Converged
	r.StdErr, r.StdErrSource = maximum.StdErr, maximum.StdErrSource
	r.Rounds = maximum.Rounds
	for _, rival := range maximum.Rivals {
		r.Rivals = append(r.Rivals, Rival(rival))
	}
	for _, step := range maximum.Path {
		r.Path = append(r.Path, Step(step))
	}
	return r
}

func resultOfEstimator(p *problem.Problem, columns Columns, estimate *estimator.Result) *Result {
	summary, evaluatedBy := newSummary(p, columns, estimate.Params), Method("")
	if at := estimate.Likelihood; at != nil {
		summary.setLikelihood(p, *at)
		evaluatedBy = Method(at.Method)
	}
	r := newResult(p, summary, estimate.Fixed, estimate.AtBound)
	r.Evaluations, r.Converged, r.LogLikMethod = estimate.Evaluations, estimate.Converged, evaluatedBy
	if settings := estimate.Settings.CGEM; settings != (cgem.Settings{}) {
		r.CGEM = &settings
	}
	if settings := estimate.Settings.Variogram; settings.Bins > 0 {
		r.Variogram = &settings
	}
	if estimate.Intervals != nil {
		r.StdErr, r.StdErrSource, r.Intervals = estimate.StdErr, "parametric bootstrap", map[string]Interval{}
		for name, interval := range estimate.Intervals {
			r.Intervals[name] = Interval(interval)
		}
	}
	return r
}
