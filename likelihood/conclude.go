package likelihood

import (
	"context"
	"errors"
	"math"

	"github.com/tilegp/tilegp/covariance"
)

// conclude turns the end of a search into a result.
func (f *fitter) conclude(ctx context.Context, top summit) (*Result, error) {
	t, err := f.finalTerms(ctx, top.params)
	if err != nil {
		return nil, err
	}
	if !top.Converged {
		f.note("the search stopped without converging; the covariance matrix may be close to singular, " +
			"or the model may have more parameters than the data can tell apart")
	}
	atBound := f.flagBounds(top.params, f.scale(t))
	stdErr, source, err := f.standardErrors(ctx, top, t, atBound)
	if err != nil {
		return nil, err
	}
	r := f.result(f.method, top.params, t)
	r.Converged, r.AtBound, r.StdErr, r.StdErrSource = top.Converged, atBound, stdErr, source
	return r, nil
}

func (f *fitter) finalTerms(ctx context.Context, params covariance.Params) (*terms, error) {
	if f.Method != Vecchia {
		return f.exact(ctx, params)
	}
	t, err := f.approximate(ctx, params, pass{by: f.varying()})
	if err != nil || !f.REML {
		return t, err
	}
	plain, err := f.approximate(ctx, params, pass{plain: true})
	if plain == nil {
		return t, err
	}
	whole := *t
	whole.Shift, whole.ShiftVariance = plain.Shift, plain.ShiftVariance
	return &whole, nil
}

// salvage returns the best parameters of a search that was cut short, or nil.
func (f *fitter) salvage(cause error) *Result {
	best, m := f.best, f.method
	if best.terms == nil && f.bestLoose.terms != nil {
		best = f.bestLoose
		f.note("the log-likelihood is at the accuracy of the early search, %g", best.terms.Accuracy)
	}
	if best.terms == nil {
		if best, m = f.bestApproximate, f.vecchia; best.terms == nil {
			return nil
		}
		f.note("no %s evaluation had finished, so these are the starting values and Vecchia's log-likelihood", f.Method)
		f.Method, f.reason = Vecchia, ""
	}
	if errors.Is(cause, context.Canceled) {
		cause = errors.New("interrupted")
	}
	f.note("the fit is unfinished (%v): these are the best parameters so far", cause)
	atBound := f.flagBounds(best.params, f.scale(best.terms))
	r := f.result(m, best.params, best.terms)
	r.AtBound = atBound
	return r
}

func (f *fitter) result(m method, params covariance.Params, t *terms) *Result {
	r := &Result{
		Format: resultFormat, Version: resultVersion, Summary: f.summarise(m, params, t, f.scale(t)),
		Evaluations: f.evaluations, Path: f.path, StdErr: covariance.Params{}, Fixed: []string{},
	}
	for _, parameter := range f.parameters {
		_, bounded := f.Bounds[parameter.Name]
		if _, fixed := f.fixed[parameter.Name]; fixed {
			r.Fixed = append(r.Fixed, parameter.Name)
		} else if angle := r.Params[parameter.Name]; parameter.Role == covariance.Angle && !bounded {
			r.Params[parameter.Name] = angle - 180*math.Floor(angle/180)
		}
	}
	r.Microergodic, _ = f.microergodic(r.Params, f.parameters)
	r.AIC = 2*float64(len(f.parameters)-len(r.Fixed)+len(f.basis)) - 2*r.LogLik
	return r
}

// flagBounds lists and notes the estimates that lie on a bound, and notes a
// range that the data cannot pin down.
func (c *chart) flagBounds(params covariance.Params, scale float64) []string {
	atBound, x, shown := []string{}, c.point(params), c.scaled(params, scale)
	lower, upper := c.box()
	for i, a := range c.axes {
		const rounding = 1e-9
		switch side := "lower"; {
		case x[i] > upper[i]-rounding:
			side = "upper"
			fallthrough
		case x[i] < lower[i]+rounding:
			atBound = append(atBound, a.Name)
			c.note("%s is at its %s bound, %.6g, and has no standard error", a.Name, side, shown[a.Name])
		case a.Role == covariance.Range && c.hasRange(a.Term) && params[a.Name] > 2*c.lengthOf(a.Parameter):
			c.note("%s exceeds the size of the region, so the data determine it only together with the variance; "+
				"a trend in the mean may fit better", a.Name)
		}
	}
	return atBound
}
