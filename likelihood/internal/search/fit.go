// Package search maximises a likelihood over the covariance parameters, and finds
// their standard errors.
//
// A pilot on part of the data gives a start. Fisher scoring then maximises
// Vecchia's likelihood. A method without derivatives goes on from there by
// differences, with Vecchia's information as its curvature.
package search

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/optimize"
	"github.com/tilegp/tilegp/likelihood/internal/catalog"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/method/vecchia"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/internal/stored"
)

// Result is an estimate. Package likelihood documents the fields, as those of its own.
type Result struct {
	catalog.Evaluation
	StdErr         covariance.Params
	StdErrSource   string
	Fixed, AtBound []string
	Evaluations    int
	Converged      bool
	Path           []Step
}

// Step is one evaluation of a search.
type Step struct {
	Evaluation int
	LogLik     float64
}

// fitter is the state of one fit.
type fitter struct {
	*Parametrisation
	choice     catalog.Choice
	likelihood method.Likelihood
	// scorer is the likelihood itself if it has derivatives, and otherwise its guide.
	scorer     method.Scorer
	guided     bool
	checkpoint *stored.Checkpoint
	// differences gives the slopes of a guided likelihood.
	differences optimize.Differences

	evaluations int
	path        []Step
	finishing   bool // the search is over
	loose       bool // evaluations are at a loose accuracy
	// The best evaluations: of the likelihood, of it at a loose accuracy, and of the scorer.
	best, bestLoose, bestScored record
	rejection                   error // the latest
}

// maximum is the end of a local search.
type maximum struct {
	optimize.Result
	params covariance.Params
}

// Fit maximises the likelihood of the problem's method. If the context ends or
// the cluster fails, it returns the best parameters so far together with the error.
func Fit(ctx context.Context, p *problem.Problem) (_ *Result, err error) {
	f := &fitter{}
	if f.Parametrisation, err = NewParametrisation(ctx, p, true); err != nil {
		return nil, err
	}
	if f.checkpoint, err = stored.OpenCheckpoint(p); err != nil {
		return nil, err
	}
	if f.likelihood, f.choice, err = catalog.Likelihood(ctx, p); err != nil {
		return nil, err
	}
	result, err := f.run(ctx)
	return result, errors.Join(err, f.likelihood.Close())
}

func (f *fitter) run(ctx context.Context) (*Result, error) {
	scorer, hasDerivatives := f.likelihood.(method.Scorer)
	if !hasDerivatives {
		scorer = vecchia.Guide(f.Problem)
	}
	f.scorer, f.guided = scorer, !hasDerivatives
	if err := f.checkpoint.Attach(ctx, f.choice.Method, f.likelihood); err != nil {
		return nil, err
	}
	top, err := f.search(ctx)
	f.finishing = true
	if err == nil && math.IsInf(top.Value, -1) {
		return nil, f.Sites.Explain(cmp.Or(f.rejection, problem.ErrUnusable))
	}
	var result *Result
	if err == nil {
		result, err = f.conclude(ctx, top)
	}
	if err != nil {
		result = f.bestSoFar(err)
	}
	if errors.Is(err, errBudget) {
		err = nil
	}
	if result == nil && err == nil {
		err = fmt.Errorf("no parameters were usable within %d evaluations", f.MaxEvaluations)
	}
	return result, errors.Join(err, f.checkpoint.Finish(result != nil && result.Converged))
}

func (f *fitter) search(ctx context.Context) (maximum, error) {
	start, err := f.pilot(ctx)
	if err != nil {
		return maximum{}, err
	}
	if !f.guided {
		return f.scoreUntilStable(ctx, start, 1, f.Tolerance)
	}
	if len(f.Axes) > 0 {
		top, err := f.scoreUntilStable(ctx, start, 1, 1e-3)
		if err != nil {
			return top, err
		}
		start = top.params
	}
	return f.refine(ctx, start)
}

// maximise runs a local search. An isotropic result may only mean that the
// angle, which then has no slope, points the wrong way; so it is turned once.
func (f *fitter) maximise(objective optimize.Problem, start covariance.Params) (top maximum, err error) {
	objective.Lower, objective.Upper = f.Box()
	top.Result, err = optimize.Maximize(objective, f.Point(start))
	if turned := f.turnIsotropic(top.X); err == nil && !slices.Equal(turned, top.X) {
		top.Result, err = optimize.Maximize(objective, turned)
	}
	top.params = f.Params(top.X)
	return top, err
}

// turnIsotropic adds 90° to each free angle whose ratio is 1.
func (c *Parametrisation) turnIsotropic(x []float64) []float64 {
	turned := slices.Clone(x)
	for i, a := range c.Axes[:max(0, len(c.Axes)-1)] {
		if a.Role == covariance.Angle && !a.Bounded && c.Axes[i+1].Role == covariance.Ratio && x[i+1] == 0 {
			turned[i] += 90.0 / degreesPerUnit
		}
	}
	return turned
}
