// Package vecchia is the method of Vecchia's approximation, on the algebra of the
// public package of the same name.
package vecchia

import (
	"context"
	"fmt"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/memory"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/vecchia"
)

// Name is the method's.
const Name = "vecchia"

// Method implements [method.Method].
type Method struct{}

// Declaration implements [method.Method].
func (Method) Declaration() method.Declaration {
	design := []string{"neighbors", "far", "block", "order"}
	return method.Declaration{
		Name: Name, Faithful: true, Implied: design, Because: "a Vecchia design is given",
		Tasks: map[method.Task][]string{
			method.Evaluating: design, method.Fitting: method.SearchSettings(design...), method.Predicting: {"neighbors"}, method.Simulating: design,
		},
		Describe: func(s problem.Settings) string {
			d := s.Vecchia
			return fmt.Sprintf("%d neighbors (%d far), blocks of %d, %s order", d.Neighbors, d.Far, d.Block, d.Order)
		},
	}
}

// approximation is a resolved design applied to a problem.
type approximation struct {
	*problem.Problem
	design vecchia.Design
}

// newApproximation takes a valid design.
func newApproximation(p *problem.Problem, design vecchia.Design) approximation {
	design, _ = design.Resolve()
	return approximation{p, design}
}

func (a approximation) Settings() problem.Settings { return problem.Settings{Vecchia: a.design} }

func (a approximation) checkMemory() error {
	n := a.Sites.Len()
	if need := a.design.Bytes(n, len(a.Parameters), a.Threads()); need > a.Cluster.Memory {
		return fault.Input("%w: the vecchia method needs about %s for %d points with %d neighbors, and %s is available; "+
			"use fewer neighbors or points", method.ErrMemory, memory.Format(need), n, a.design.Neighbors, memory.Format(a.Cluster.Memory))
	}
	return nil
}

// noteIfCrowded warns of repeated visits, which the likelihood does not pool.
func (a approximation) noteIfCrowded() {
	if vecchia.Crowded(covariance.Sites(a.Sites.Points), a.design.Neighbors) {
		a.Note("repeated visits to the same sites fill the conditioning sets, so Vecchia's likelihood is far from the exact one and its " +
			"estimates are less precise: average each site's visits, raise --neighbors, or use --method exact or tlr")
	}
}

// newPlan chooses neighbours in a function's metric. The last column is the values.
func (a approximation) newPlan(ctx context.Context, function *covariance.Function, columns [][]float64, restricted bool) (*vecchia.Plan, error) {
	transform, _ := function.ForNeighbours(covariance.Sites(a.Sites.Points))
	last := len(columns) - 1
	return vecchia.NewPlan(ctx, vecchia.Input{
		Points: a.Sites.Points, Layout: transform(a.Sites.Points), Coordinates: a.Sites.Coordinates,
		Regressors: columns[:last], Values: columns[last], Design: a.design, Restricted: restricted, Seed: a.Seed, Threads: a.Threads(),
	})
}

// Factor implements [method.Factoriser].
func (Method) Factor(ctx context.Context, r method.Request, params covariance.Params) (method.Factor, error) {
	return newApproximation(r.Problem, r.Vecchia).factor(ctx, params)
}

// Innovations returns each value's standardised error of prediction from its conditioning set, for a mean of zero.
func Innovations(ctx context.Context, p *problem.Problem, params covariance.Params, values []float64) ([]float64, error) {
	factor, err := newApproximation(p, p.Vecchia).factor(ctx, params)
	if err != nil {
		return nil, err
	}
	return factor.Whiten(values), nil
}

func (a approximation) factor(ctx context.Context, params covariance.Params) (*vecchia.Factor, error) {
	if err := a.checkMemory(); err != nil {
		return nil, err
	}
	function, err := a.Function(params)
	if err != nil {
		return nil, err
	}
	plan, err := a.newPlan(ctx, function, [][]float64{make([]float64, a.Sites.Len())}, false) // the factor reads no values
	if err != nil {
		return nil, err
	}
	return plan.Factor(ctx, function)
}

// Simulate draws each site given its conditioning set, in sequence.
func (m Method) Simulate(ctx context.Context, r method.Request, params covariance.Params, noise [][]float64) ([][]float64, error) {
	factor, err := m.Factor(ctx, r, params)
	if err != nil {
		return nil, err
	}
	draws := make([][]float64, len(noise))
	return draws, parallel.For(ctx, r.Threads(), len(noise), func(_, i int) error {
		draws[i] = factor.Colour(noise[i])
		return nil
	})
}
