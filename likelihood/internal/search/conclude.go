package search

import (
	"context"
	"errors"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/internal/catalog"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/method/vecchia"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// conclude turns the end of a search into a result.
func (f *fitter) conclude(ctx context.Context, top maximum) (*Result, error) {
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
	r.Converged, r.AtBound, r.StdErr, r.StdErrSource = top.Converged, atBound, stdErr, source
	return r, nil
}

// finalTerms has the coefficients too, which a sweep of REML lacks.
func (f *fitter) finalTerms(ctx context.Context, params covariance.Params) (*problem.Terms, error) {
	if f.guided {
		return f.evaluate(ctx, params)
	}
	t, err := f.sweep(ctx, params, method.Pass{By: f.varying()})
	if err != nil || !f.REML {
		return t, err
	}
	plain, err := f.sweep(ctx, params, method.Pass{Plain: true})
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
		f.Note("no %s evaluation had finished, so these are the starting values and Vecchia's log-likelihood", f.choice.Method)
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

func (f *fitter) result(choice catalog.Choice, likelihood method.Likelihood, params covariance.Params, t *problem.Terms) *Result {
	if compressed, ok := likelihood.(method.Compressed); ok {
		compressed.NoteAccuracy(t)
	}
	params = f.Scaled(params, f.scale(t))
	f.FoldAngles(params, UsualAngles)
	return &Result{
		Evaluation:  catalog.Evaluation{Choice: choice, Settings: likelihood.Settings(), Params: params, Terms: t, Scale: f.scale(t)},
		Evaluations: f.evaluations, Path: f.path, StdErr: covariance.Params{}, Fixed: f.FixedNames(),
	}
}
