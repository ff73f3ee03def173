// Package estimator holds the estimators other than maximum likelihood: CGEM-EV,
// weighted least squares on the variogram, and their bootstrap.
package estimator

import (
	"context"
	"errors"
	"slices"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood/internal/catalog"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/internal/search"
)

// Estimator is one row of the table.
type Estimator struct {
	method.Declaration
	estimate func(context.Context, *search.Parametrisation) (Estimate, error)
}

var variogramSettings = []string{"start", "weights", "bins", "cutoff", "robust", "directions", "angle-tolerance", "max-pairs"}

var estimators = []Estimator{
	{declare("cgem", "probes", "weighted"), estimateCGEM},
	{declare("wls", variogramSettings...), estimateWLS},
	{declare("hybrid", append([]string{"tolerance"}, variogramSettings...)...), estimateHybrid},
}

func declare(name string, settings ...string) method.Declaration {
	return method.Declaration{Name: name, Tasks: map[method.Task][]string{method.Fitting: append([]string{"bootstrap"}, settings...)}}
}

// Declarations returns those of all estimators.
func Declarations() (declarations []method.Declaration) {
	for _, e := range estimators {
		declarations = append(declarations, e.Declaration)
	}
	return declarations
}

// Find returns the estimator of that name, if there is one.
func Find(name string) (e Estimator, found bool) {
	if i := slices.IndexFunc(estimators, func(e Estimator) bool { return e.Name == name }); i >= 0 {
		return estimators[i], true
	}
	return e, false
}

// Estimate is what an estimator finds.
type Estimate struct {
	Params covariance.Params
	// Settings are the estimator's own, with their defaults.
	Settings    problem.Settings
	Evaluations int
	Converged   bool
	AtBound     []string
}

// Result is an estimate with the log-likelihood that it reaches, and its uncertainty.
type Result struct {
	Estimate
	Fixed []string
	// Likelihood is nil if the estimate has none.
	Likelihood *catalog.Evaluation
	// StdErr and Intervals are nil without a bootstrap.
	StdErr    covariance.Params
	Intervals map[string]problem.Interval
}

// Fit estimates the problem's parameters. If a bootstrap is cut short, it returns
// the result without it together with the error.
func (e Estimator) Fit(ctx context.Context, p *problem.Problem) (*Result, error) {
	if p.Checkpoint != "" {
		return nil, fault.Input("the %s method is quick and keeps no checkpoint: leave out --checkpoint", e.Name)
	}
	if flags := p.Extensions(); flags != nil {
		return nil, fault.Input("the %s method fits only a stationary Gaussian model with one nugget, so it cannot honour %s: use --method vecchia", e.Name, flags[0])
	}
	if p.Model.SpaceTime() {
		return nil, fault.Input("the %s method cannot tell time from space, as the %s kernel does: use --method vecchia", e.Name, p.Model.Kernel)
	}
	if !p.Model.Stationary() {
		return nil, fault.Input("the %s method needs a stationary kernel, and %s does not declare itself one: use --method vecchia", e.Name, p.Model.Kernel)
	}
	c, err := search.NewParametrisation(ctx, p, false)
	if err != nil {
		return nil, err
	}
	e.NoteIfLocal(p)
	r := &Result{Fixed: slices.Sorted(slices.Values(c.FixedNames()))}
	if r.Estimate, err = e.estimate(ctx, c); err != nil {
		return nil, p.Sites.Explain(err)
	}
	switch value, err := likelihoodAt(ctx, p, r.Params); {
	case err == nil:
		r.Likelihood = &value
	case errors.Is(err, fault.ErrInput):
		p.Note("the estimate has no log-likelihood or coefficients: %v", err)
	default:
		return nil, err
	}
	if p.Bootstrap == 0 {
		return r, nil
	}
	return r, e.bootstrap(ctx, c, r)
}

// incidental returns the same model and data, for likelihoods and draws that are
// quick and on this machine. It keeps notes of its own.
func incidental(p *problem.Problem) (*problem.Problem, error) {
	return problem.New(p.Data, problem.Spec{
		Model: p.Model, Distance: p.Distance, Mean: p.Mean, REML: p.REML, Method: catalog.Quick(p.Sites.Len()), Seed: p.Seed,
		Cluster: cluster.Config{Threads: p.Threads(), Memory: p.Cluster.Memory},
	})
}

func likelihoodAt(ctx context.Context, p *problem.Problem, params covariance.Params) (catalog.Evaluation, error) {
	p, err := incidental(p)
	if err != nil {
		return catalog.Evaluation{}, err
	}
	return catalog.Evaluate(ctx, p, params)
}
