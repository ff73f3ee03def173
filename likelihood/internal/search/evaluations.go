package search

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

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

// evaluateAll returns a guided likelihood's terms, which are nil for rejected
// parameters. Those that the search has not had before make one round. They are
// counted in the order given, whichever is done first.
func (f *fitter) evaluateAll(ctx context.Context, all []covariance.Params) ([]*problem.Terms, error) {
	source := stored.MethodSource(f.choice.Method, f.loose)
	var round []covariance.Params
	for _, params := range all {
		repeats := slices.ContainsFunc(round, func(other covariance.Params) bool { return maps.Equal(params, other) })
		if entry := f.checkpoint.Find(source, params); !repeats && (entry == nil || !entry.Used) {
			round = append(round, params)
		}
	}
	if err := f.runRound(ctx, source, round); err != nil {
		return nil, err
	}
	terms := make([]*problem.Terms, len(all))
	for i, params := range all {
		terms[i] = f.checkpoint.Find(source, params).Terms
	}
	return terms, nil
}

func (f *fitter) runRound(ctx context.Context, source string, round []covariance.Params) error {
	allowed := round
	if !f.finishing {
		allowed = round[:min(len(round), f.MaxEvaluations-f.evaluations)]
	}
	if len(allowed) > 0 {
		f.rounds++
	}
	missing := slices.DeleteFunc(slices.Clone(allowed), func(params covariance.Params) bool { return f.checkpoint.Find(source, params) != nil })
	f.begin(f.evaluations + len(allowed) - len(missing) + 1)
	err := method.EvaluateAll(ctx, f.likelihood, missing, func(i int, t *problem.Terms, err error) error {
		if err := f.keep(source, missing[i], t, err, true); err != nil {
			return err
		}
		f.begin(min(f.Status.Evaluation+1, f.evaluations+len(allowed)))
		return nil
	})
	for _, params := range allowed {
		if entry := f.checkpoint.Find(source, params); entry != nil {
			f.count(entry)
		}
	}
	if err == nil && len(allowed) < len(round) {
		return errBudget
	}
	return err
}

// sweep returns a guide's terms on all the data, or nil for rejected parameters.
// Those of a likelihood that is its own guide are its evaluations, a round each.
func (f *fitter) sweep(ctx context.Context, g guide, params covariance.Params, pass method.Pass) (*problem.Terms, error) {
	source, counted := stored.SweepSource(g.Metric(), pass), !f.guided && !f.finishing
	entry := f.checkpoint.Find(source, params)
	if entry != nil && entry.Used {
		return entry.Terms, nil
	}
	if counted && f.evaluations >= f.MaxEvaluations {
		return nil, errBudget
	}
	if entry == nil {
		if counted {
			f.begin(f.evaluations + 1)
		}
		t, err := g.Sweep(ctx, params, pass)
		if err := f.keep(source, params, t, err, counted); err != nil {
			return nil, err
		}
		entry = f.checkpoint.Find(source, params)
	}
	entry.Used = true
	if counted {
		f.rounds++
		f.count(entry)
	}
	if g == f.guide && f.inOwnMetric(params) {
		f.bestScored.consider(params, entry.Terms, f.value(entry.Terms))
	}
	return entry.Terms, nil
}

// inOwnMetric reports whether the guide's value at the parameters is the one that a
// later evaluation there, which takes its neighbours from them, would give.
func (f *fitter) inOwnMetric(params covariance.Params) bool {
	function, err := f.Function(params)
	if _, dense := f.guide.(*denseGuide); dense || err != nil {
		return dense
	}
	_, metric := function.ForNeighbours(covariance.Sites(f.Sites.Points))
	return metric == f.guide.Metric()
}

// begin tells the user which evaluation is under way.
func (f *fitter) begin(evaluation int) {
	f.Status.Evaluation = evaluation
	f.ReportTasks(0, 0, 0)
}

// keep stores what was just computed, and announces it if it is one of the
// method's own evaluations. It returns any error but a rejection.
func (f *fitter) keep(source string, params covariance.Params, t *problem.Terms, failure error, announce bool) error {
	if problem.Rejected(failure) {
		f.rejection, t = failure, nil
	} else if failure != nil {
		return failure
	}
	f.checkpoint.Add(source, params, t)
	// The file is written first, so that what has been announced is never redone.
	if err := f.checkpoint.Save(announce); err != nil || !announce {
		return err
	}
	f.showIfBest(params, t)
	done := f.Status
	done.Finished, done.Fraction, done.LogLik = true, 1, f.value(t)
	f.Progress(done)
	return nil
}

func (f *fitter) showIfBest(params covariance.Params, t *problem.Terms) {
	if value := f.value(t); value > f.Status.Best {
		f.Status.Best, f.Status.BestParams = value, f.Scaled(params, f.scale(t))
	}
}

// count adds one of the method's own evaluations to the path, replayed or not.
func (f *fitter) count(entry *stored.Entry) {
	entry.Used = true
	f.evaluations++
	value := f.value(entry.Terms)
	if math.IsInf(value, -1) {
		return
	}
	f.path, f.termsAt[fmt.Sprint(entry.Params)] = append(f.path, Step{f.evaluations, value}), entry.Terms
	if f.guided || f.inOwnMetric(entry.Params) {
		f.best.consider(entry.Params, entry.Terms, value)
	}
	f.showIfBest(entry.Params, entry.Terms)
}
