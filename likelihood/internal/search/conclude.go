package search

import (
	"context"
	"errors"
	"fmt"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/internal/catalog"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/method/vecchia"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// conclude turns the end of a search into a result.
func (f *fitter) conclude(ctx context.Context, peaks []peak) (*Result, error) {
	top := peaks[0].maximum
	t, err := f.finalTerms(ctx, top.params)
	if err != nil {
		return nil, err
	}
	if !top.Converged {
		f.Note("the search stopped without converging; the covariance matrix may be close to singular, " +
			"or the model may have more parameters than the data can tell apart")
	}
	atBound := f.FlagBounds(top.params, f.scale(t))
	stdErr, source, err := f.standardErrors(ctx, top, t, atBound)
	if err != nil {
		return nil, err
	}
	r := f.result(f.choice, f.likelihood, top.params, t)
	if !f.noteIndependence(f.value(t)) { // noise has many peaks, and none that matters
		r.Rivals = f.rivals(peaks)
	}
	r.Converged, r.AtBound, r.StdErr, r.StdErrSource = top.Converged, atBound, stdErr, source
	return r, nil
}

// finalTerms has the coefficients too, which a sweep of REML lacks.
func (f *fitter) finalTerms(ctx context.Context, params covariance.Params) (*problem.Terms, error) {
	if f.guided {
		return f.termsAt[fmt.Sprint(params)], nil
	}
	t, err := f.sweep(ctx, f.scorer, params, method.Pass{By: f.varying()})
	if err != nil || !f.REML {
		return t, err
	}
	plain, err := f.sweep(ctx, f.scorer, params, method.Pass{Plain: true})
	if plain == nil {
		return t, err
	}
	whole := *t
	whole.Shift, whole.ShiftVariance = plain.Shift, plain.ShiftVariance
	return &whole, nil
}

// bestSoFar returns the best parameters of a search that was cut short, or nil.
func (f *fitter) bestSoFar(cause error) *Result {
	best, choice, likelihood := f.best, f.choice, f.likelihood
	switch {
	case f.best.terms != nil:
	case f.bestLoose.terms != nil:
		best = f.bestLoose
		f.Note("the log-likelihood is at the accuracy of the early search, %g", best.terms.Accuracy)
	case f.bestScored.terms != nil:
		best, choice, likelihood = f.bestScored, catalog.Choice{Method: vecchia.Name}, f.scorer
		if _, dense := f.guide.(*denseGuide); dense {
			choice, likelihood = catalog.Choice{Method: catalog.Quick(f.Sites.Len())}, nil
		}
		f.Note("no %s evaluation had finished, so these are the starting values, with the %s method's log-likelihood", f.choice.Method, choice.Method)
	default:
		return nil
	}
	if errors.Is(cause, context.Canceled) {
		cause = errors.New("interrupted")
	}
	f.Note("the fit is unfinished (%v): these are the best parameters so far", cause)
	atBound := f.FlagBounds(best.params, f.scale(best.terms))
	r := f.result(choice, likelihood, best.params, best.terms)
	r.AtBound = atBound
	return r
}

// result takes a nil likelihood for terms of the dense guide.
func (f *fitter) result(choice catalog.Choice, likelihood method.Likelihood, params covariance.Params, t *problem.Terms) *Result {
	if compressed, ok := likelihood.(method.Compressed); ok {
		compressed.NoteAccuracy(t)
	} else if through, ok := likelihood.(*transformed); ok {
		through.noteAccuracy(t)
	}
	params = f.Scaled(params, f.scale(t))
	f.FoldAngles(params, UsualAngles)
	var settings problem.Settings
	if likelihood != nil {
		settings = likelihood.Settings()
	}
	return &Result{
		Evaluation:  catalog.Evaluation{Choice: choice, Settings: settings, Params: params, Terms: t, Scale: f.scale(t)},
		Evaluations: f.evaluations, Rounds: f.rounds, Path: f.path, StdErr: covariance.Params{}, Fixed: f.FixedNames(),
	}
}
