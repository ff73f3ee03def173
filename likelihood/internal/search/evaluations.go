package search

import (
	"context"
	"errors"
	"math"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/internal/stored"
)

// record is the best evaluation of some kind.
type record struct {
	params covariance.Params
	terms  *problem.Terms
	value  float64
}

func (r *record) consider(params covariance.Params, t *problem.Terms, value float64) {
	if !math.IsInf(value, -1) && (r.terms == nil || value > r.value) {
		*r = record{params, t, value}
	}
}

var errBudget = errors.New("the limit on evaluations is reached")

// evaluate returns a guided likelihood's terms, or nil for rejected parameters.
func (f *fitter) evaluate(ctx context.Context, params covariance.Params) (*problem.Terms, error) {
	source := f.choice.Method
	if f.loose {
		source += " loose"
	}
	return f.memoised(source, params, true, func() (*problem.Terms, error) { return f.likelihood.Evaluate(ctx, params) })
}

// sweep returns the scorer's terms, or nil for rejected parameters.
func (f *fitter) sweep(ctx context.Context, params covariance.Params, pass method.Pass) (*problem.Terms, error) {
	whole := pass.Stride <= 1
	t, err := f.memoised(stored.SweepSource(f.scorer.Metric(), pass), params, whole && !f.guided && !f.finishing,
		func() (*problem.Terms, error) { return f.scorer.Sweep(ctx, params, pass) })
	if whole {
		f.bestScored.consider(params, t, f.value(t))
	}
	return t, err
}

// memoised computes terms unless the checkpoint has them; they are nil for rejected
// parameters. The method's own evaluations are counted, replayed ones too.
func (f *fitter) memoised(source string, params covariance.Params, counted bool, compute func() (*problem.Terms, error)) (*problem.Terms, error) {
	entry := f.checkpoint.Find(source, params)
	if entry != nil && entry.Used {
		return entry.Terms, nil
	}
	if counted {
		if f.evaluations >= f.MaxEvaluations && !f.finishing {
			return nil, errBudget
		}
		f.Status.Evaluation = f.evaluations + 1
	}
	fresh := entry == nil
	if fresh {
		f.ReportTasks(0, 0, 0)
		t, err := compute()
		if problem.Rejected(err) {
			f.rejection = err
		} else if err != nil {
			return nil, err
		}
		entry = f.checkpoint.Add(source, params, t)
	}
	entry.Used = true
	if counted {
		f.count(entry)
	}
	if !fresh {
		return entry.Terms, nil
	}
	// The file is written first, so that what has been announced is never redone.
	err := f.checkpoint.Save(counted)
	if counted {
		done := f.Status
		done.Finished, done.Fraction, done.LogLik = true, 1, f.value(entry.Terms)
		f.Progress(done)
	}
	return entry.Terms, err
}

// count adds one of the method's own evaluations to the path.
func (f *fitter) count(entry *stored.Entry) {
	f.evaluations++
	value := f.value(entry.Terms)
	if math.IsInf(value, -1) {
		return
	}
	f.path = append(f.path, Step{f.evaluations, value})
	f.best.consider(entry.Params, entry.Terms, value)
	f.Status.Best, f.Status.BestParams = f.best.value, f.Scaled(f.best.params, f.scale(f.best.terms))
}
