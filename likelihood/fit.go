package likelihood

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/optimize"
	"github.com/tilegp/tilegp/likelihood/vecchia"
)

// Fit estimates the parameters that are not fixed, by ML or REML.
//
// A search that does not converge still gives a result, which says so. If the
// context ends or the cluster fails after any evaluation, Fit returns the best
// parameters so far together with the error.
func Fit(ctx context.Context, data Data, options Options) (*Result, error) {
	p, err := newProblem(data, options)
	if err != nil {
		return nil, err
	}
	if err := p.checkEstimable(); err != nil {
		return nil, err
	}
	f := &fitter{}
	if f.chart, err = newChart(ctx, p); err != nil {
		return nil, err
	}
	if estimatorFor(p.Method) != nil {
		return f.fitBy(ctx)
	}
	if f.journal, err = readJournal(p); err != nil {
		return nil, err
	}
	if f.method, err = p.open(ctx); err != nil {
		return nil, err
	}
	result, err := f.run(ctx)
	return result, errors.Join(err, f.method.close())
}

// checkEstimable names data from which no covariance can be estimated.
func (p *problem) checkEstimable() error {
	n, free := p.sites.Len(), 0
	for _, parameter := range p.parameters {
		if _, fixed := p.Fix[parameter.Name]; !fixed {
			free++
		}
	}
	tooFew := func(coefficients int) error {
		return fault.Input("too few points: estimating %d parameters needs at least %d, and there are %d", free+coefficients, free+coefficients+1, n)
	}
	if n > 1 && p.sites.Space.Diameter < 1e-100 {
		return fault.Input("all %d points are at a single location, which says nothing about spatial covariance", n)
	}
	if n <= max(1, free) {
		return tooFew(1)
	}
	if err := p.withValues(); err != nil {
		return err
	}
	rest := floats.Norm(p.residuals, 2)
	switch {
	case n <= free+len(p.basis):
		return tooFew(len(p.basis))
	case slices.Min(p.data.Values) == slices.Max(p.data.Values):
		return fault.Input("the values are constant (all %g), so there is no covariance to estimate", p.data.Values[0])
	case rest <= 1e-14*floats.Norm(p.fitted, 2) || rest < 1e-100:
		return fault.Input("the values are constant once the mean is removed, so there is no covariance to estimate")
	}
	return nil
}

// fitter is the state of one fit.
type fitter struct {
	*chart
	method  method
	vecchia *vecchiaMethod // the method itself, or the source of its start and curvature
	journal *journal
	// differences gives the slopes of a method other than Vecchia.
	differences optimize.Differences

	evaluations                      int
	path                             []Step
	finishing                        bool // the search is over
	loose                            bool // evaluations are at a loose accuracy
	best, bestLoose, bestApproximate record
	rejection                        error // the latest
}

// record is the best evaluation of some kind.
type record struct {
	params covariance.Params
	terms  *terms
	value  float64
}

func (r *record) consider(params covariance.Params, t *terms, value float64) {
	if !math.IsInf(value, -1) && (r.terms == nil || value > r.value) {
		*r = record{params, t, value}
	}
}

// summit is the end of a search.
type summit struct {
	optimize.Result
	params covariance.Params
}

// value returns the profile log-likelihood, or −Inf for nil terms.
func (f *fitter) value(t *terms) float64 {
	if t == nil || !(f.scale(t) > 0) {
		return math.Inf(-1)
	}
	return t.logLik(f.scale(t))
}

var errBudget = errors.New("the limit on evaluations is reached")

// recall computes terms unless the journal has them; they are nil for rejected
// parameters. The method's own evaluations are counted, replayed ones too.
func (f *fitter) recall(source string, params covariance.Params, counted bool, compute func() (*terms, error)) (*terms, error) {
	entry := f.journal.find(source, params)
	if entry != nil && entry.used {
		return entry.Terms, nil
	}
	if counted {
		if f.evaluations >= f.MaxEvaluations && !f.finishing {
			return nil, errBudget
		}
		f.progress.Evaluation = f.evaluations + 1
	}
	fresh := entry == nil
	if fresh {
		f.reportTasks(0, 0, 0)
		t, err := compute()
		if rejected(err) {
			f.rejection = err
		} else if err != nil {
			return nil, err
		}
		entry = f.journal.add(source, params, t)
	}
	if entry.used = true; counted {
		if f.evaluations++; !math.IsInf(f.value(entry.Terms), -1) {
			f.path = append(f.path, Step{f.evaluations, f.value(entry.Terms)})
		}
		f.best.consider(params, entry.Terms, f.value(entry.Terms))
		if f.best.terms != nil {
			f.progress.Best, f.progress.BestParams = f.best.value, f.scaled(f.best.params, f.scale(f.best.terms))
		}
	}
	if !fresh {
		return entry.Terms, nil
	}
	// The file is written first, so that what has been announced is never redone.
	err := f.journal.save(counted)
	if counted {
		done := f.progress
		done.Finished, done.Fraction, done.LogLik = true, 1, f.value(entry.Terms)
		f.Progress(done)
	}
	return entry.Terms, err
}

// climb maximises over the chart. An isotropic result may only mean that the
// angle, which then has no slope, points the wrong way; so it is turned once.
func (f *fitter) climb(problem optimize.Problem, start covariance.Params) (top summit, err error) {
	problem.Lower, problem.Upper = f.box()
	if top.Result, err = optimize.Maximize(problem, f.point(start)); err == nil {
		turned := slices.Clone(top.X)
		for i, a := range f.axes[:max(0, len(f.axes)-1)] {
			if a.Role == covariance.Angle && !a.bounded && f.axes[i+1].Role == covariance.Ratio && top.X[i+1] == 0 {
				turned[i] += 90.0 / degreesPerUnit
			}
		}
		if !slices.Equal(turned, top.X) {
			top.Result, err = optimize.Maximize(problem, turned)
		}
	}
	top.params = f.params(top.X)
	return top, err
}

func (f *fitter) run(ctx context.Context) (*Result, error) {
	var isVecchia bool
	if f.vecchia, isVecchia = f.method.(*vecchiaMethod); !isVecchia {
		f.vecchia = newVecchia(f.problem, vecchia.Design{})
	}
	if err := f.journal.attach(ctx, f.method); err != nil {
		return nil, err
	}
	top, err := f.search(ctx)
	f.finishing = true
	var result *Result
	if err == nil && math.IsInf(top.Value, -1) {
		return nil, f.sites.Explain(cmp.Or(f.rejection, errUnusable))
	}
	if err == nil {
		result, err = f.conclude(ctx, top)
	}
	if err != nil {
		result = f.salvage(err)
	}
	if errors.Is(err, errBudget) {
		err = nil
	}
	if result == nil && err == nil {
		err = fmt.Errorf("no parameters were usable within %d evaluations", f.MaxEvaluations)
	}
	return result, errors.Join(err, f.journal.finish(result != nil && result.Converged))
}

func (f *fitter) search(ctx context.Context) (summit, error) {
	start, err := f.pilot(ctx)
	if err != nil {
		return summit{}, err
	}
	if f.Method == Vecchia {
		return f.settle(ctx, start, 1, f.Tolerance)
	}
	if len(f.axes) > 0 {
		top, err := f.settle(ctx, start, 1, 1e-3)
		if err != nil {
			return top, err
		}
		start = top.params
	}
	return f.refine(ctx, start)
}
