// Package gpp is the method of the Gaussian predictive process, on the algebra
// of the public package of the same name. Its knots are the first sites in
// max-min order, which cover any region evenly.
package gpp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/memory"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood/gpp"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// Method implements [method.Method].
type Method struct{}

// Declaration implements [method.Method].
func (Method) Declaration() method.Declaration {
	knots := []string{"knots"}
	return method.Declaration{
		Name: "gpp", Implied: knots, Because: "knots are given",
		Tasks:    map[method.Task][]string{method.Evaluating: knots, method.Fitting: method.SearchSettings(knots...), method.Predicting: knots},
		Describe: func(s problem.Settings) string { return fmt.Sprintf("%d knots", s.Knots) },
	}
}

// defaultKnots is the number in the comparison of Hong et al.
const defaultKnots = 529

var errNugget = fault.Input("a predictive process has the rank of its knots, so the gpp method needs a nugget of at least 1e-9 of the variance")

type likelihood struct {
	*problem.Problem
	knots spatial.Points
}

var _ method.Biased = likelihood{}

// Likelihood implements [method.Method].
func (Method) Likelihood(ctx context.Context, r method.Request) (method.Likelihood, error) {
	return placeKnots(ctx, r.Problem)
}

func placeKnots(ctx context.Context, p *problem.Problem) (likelihood, error) {
	count := min(cmp.Or(p.Knots, defaultKnots), p.Sites.Len())
	if need := gpp.Bytes(count, p.Threads()); need > p.Cluster.Memory {
		return likelihood{}, fault.Input("%w: %d knots need about %s, and %s is available; use fewer, or --method vecchia",
			method.ErrMemory, count, memory.Format(need), memory.Format(p.Cluster.Memory))
	}
	if nugget, fixed := p.Fix["nugget"]; fixed && nugget == 0 {
		return likelihood{}, errNugget
	}
	order, err := spatial.MaxMinOrder(ctx, p.Sites.Points)
	if err != nil {
		return likelihood{}, err
	}
	return likelihood{p, p.Sites.Points.Select(order[:count])}, nil
}

func (l likelihood) condition(ctx context.Context, params covariance.Params, columns [][]float64) (*gpp.Process, error) {
	function, err := l.Function(params)
	if err != nil {
		return nil, err
	}
	process, err := gpp.New(ctx, function, l.Sites.Points, l.knots, columns, l.Threads())
	if problem.Rejected(err) {
		err = problem.Unusable(errNugget)
	}
	return process, err
}

func (l likelihood) Evaluate(ctx context.Context, params covariance.Params) (*problem.Terms, error) {
	process, err := l.condition(ctx, params, l.Columns())
	if err != nil {
		return nil, err
	}
	return l.TermsOf(process.LogDet, process.Gram)
}

// Adjust gives a free nugget the variation that knots cannot follow.
func (l likelihood) Adjust(start covariance.Params) covariance.Params {
	start = maps.Clone(start)
	start["nugget"] = max(start["nugget"], start[l.Parameters[0].Name]/5)
	return start
}

func (l likelihood) Settings() problem.Settings { return problem.Settings{Knots: l.knots.Len()} }

func (l likelihood) Close() error { return nil }

type predictor struct {
	likelihood
	process *gpp.Process
}

// Predictor implements [method.Method].
func (Method) Predictor(ctx context.Context, r method.Request, params covariance.Params, vectors [][]float64) (method.Predictor, error) {
	l, err := placeKnots(ctx, r.Problem)
	if err != nil {
		return nil, err
	}
	process, err := l.condition(ctx, params, vectors)
	return predictor{l, process}, err
}

func (p predictor) Batch() int { return 1 << 20 }

func (p predictor) Krige(ctx context.Context, at spatial.Points) (k method.Kriged, err error) {
	k.Gram = p.process.Gram
	k.Images, k.Variances, err = p.process.Krige(ctx, at)
	return k, err
}

func (p predictor) Weights(ctx context.Context, at spatial.Points) (weights [][]float64, variances []float64, err error) {
	if _, variances, err = p.process.Krige(ctx, at); err != nil {
		return nil, nil, err
	}
	weights, err = p.process.Weights(ctx, at)
	return weights, variances, err
}

// Simulate is not among the method's tasks: a process of low rank is no fair draw of the model.
func (Method) Simulate(context.Context, method.Request, covariance.Params, [][]float64) ([][]float64, error) {
	return nil, errors.ErrUnsupported
}
