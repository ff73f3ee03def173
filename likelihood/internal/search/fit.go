// Package search maximises a likelihood over the covariance parameters, and finds
// their standard errors.
//
// A guide is a cheap likelihood with derivatives: the dense one for few sites, and
// Vecchia's for many. A survey finds the peaks of the guide, on a sample if the
// data are large, and Fisher scoring takes the best few to its maxima on all the
// data. A method without derivatives goes on from there by differences, with the
// guide's information as its curvature.
package search

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/internal/catalog"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/method/vecchia"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/internal/stored"
)

// Result is an estimate. Package likelihood documents the fields, as those of its own.
type Result struct {
	catalog.Evaluation
	StdErr              covariance.Params
	StdErrSource        string
	Fixed, AtBound      []string
	Evaluations, Rounds int
	Rivals              []Rival
	Converged           bool
	Path                []Step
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
	// scorer is Vecchia's likelihood: the method itself, or else that of the default design.
	scorer method.Scorer
	// guide is the scorer or the dense likelihood, and guided says that it is not the method.
	guide      guide
	guided     bool
	checkpoint *stored.Checkpoint
	closePairs []int // for scorings on large data

	evaluations, rounds int
	path                []Step
	// termsAt holds the method's latest evaluation at each of the parameters.
	termsAt   map[string]*problem.Terms
	finishing bool // the search is over
	loose     bool // evaluations are at a loose accuracy
	// The best evaluations: of the likelihood, of it at a loose accuracy, and of the guide.
	best, bestLoose, bestScored record
	rejection                   error // the latest
}

// Fit maximises the likelihood of the problem's method. If the context ends or
// the cluster fails, it returns the best parameters so far together with the error.
func Fit(ctx context.Context, p *problem.Problem) (_ *Result, err error) {
	f := &fitter{termsAt: map[string]*problem.Terms{}}
	if f.Parametrisation, err = NewParametrisation(ctx, p, true); err != nil {
		return nil, err
	}
	if f.checkpoint, err = stored.OpenCheckpoint(p); err != nil {
		return nil, err
	}
	defer f.checkpoint.Close()
	var earlier catalog.Choice
	earlier.Method, earlier.Reason = f.checkpoint.Method()
	if f.likelihood, f.choice, err = catalog.Likelihood(ctx, p, earlier); err != nil {
		return nil, err
	}
	if _, scores := f.likelihood.(method.Scorer); p.Transformed() && !scores {
		if f.likelihood, err = throughTransform(p, f.choice.Method, f.likelihood); err != nil {
			return nil, err
		}
	}
	result, err := f.run(ctx)
	return result, errors.Join(err, f.likelihood.Close())
}

func (f *fitter) run(ctx context.Context) (*Result, error) {
	scorer, hasDerivatives := f.likelihood.(method.Scorer)
	if !hasDerivatives {
		scorer = vecchia.Guide(f.Problem, 0)
	}
	f.scorer, f.guided, f.closePairs = scorer, !hasDerivatives, f.closePairsIfLarge()
	if err := f.checkpoint.Attach(ctx, f.choice.Method, f.choice.Reason, f.likelihood); err != nil {
		return nil, err
	}
	peaks, err := f.search(ctx)
	f.finishing = true
	if err == nil && math.IsInf(peaks[0].Value, -1) {
		return nil, errors.Join(f.Sites.Explain(cmp.Or(f.rejection, problem.ErrUnusable)), f.checkpoint.Finish(false))
	}
	var result *Result
	if err == nil {
		result, err = f.conclude(ctx, peaks)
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

// search returns the likelihood's peaks, the highest first.
func (f *fitter) search(ctx context.Context) ([]peak, error) {
	peaks, err := f.findPeaks(ctx)
	switch {
	case err != nil:
		return nil, err
	case f.guided:
		return f.refine(ctx, peaks)
	}
	return f.maximiseScorer(ctx, peaks)
}
