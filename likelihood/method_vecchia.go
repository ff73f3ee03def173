package likelihood

import (
	"context"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/memory"
	"github.com/tilegp/tilegp/likelihood/vecchia"
)

// vecchiaMethod is Vecchia's approximation. Neighbours are nearest in the
// rounded metric of the parameters that it was last aimed at.
type vecchiaMethod struct {
	*problem
	design vecchia.Design
	aimed  *covariance.Function
	metric string
	plan   *vecchia.Plan // built when first needed
}

func openVecchia(_ context.Context, p *problem) (*vecchiaMethod, error) {
	m := newVecchia(p, p.Vecchia)
	p.noteLocal(Vecchia)
	return m, m.checkMemory()
}

// newVecchia takes a valid design.
func newVecchia(p *problem, design vecchia.Design) *vecchiaMethod {
	design, _ = design.Resolve()
	return &vecchiaMethod{problem: p, design: design}
}

func (m *vecchiaMethod) checkMemory() error {
	n := m.sites.Len()
	if need := m.design.Bytes(n, len(m.parameters), m.threads()); need > m.Cluster.Memory {
		return fault.Input("not enough memory: the vecchia method needs about %s for %d points with %d neighbors, and %s is available; "+
			"use fewer neighbors or points", memory.Format(need), n, m.design.Neighbors, memory.Format(m.Cluster.Memory))
	}
	return nil
}

// aim chooses the metric, and reports whether it changed.
func (m *vecchiaMethod) aim(params covariance.Params) (changed bool, err error) {
	function, err := covariance.New(m.Model, m.sites.Space, params)
	if err != nil {
		return false, err
	}
	_, metric := function.Isotropic()
	if changed = metric != m.metric; changed {
		m.aimed, m.metric, m.plan = function, metric, nil
	}
	return changed, nil
}

// planFor chooses neighbours in a function's metric. The last column is the values.
func (m *vecchiaMethod) planFor(ctx context.Context, aimed *covariance.Function, columns [][]float64, restricted bool) (*vecchia.Plan, error) {
	transform, _ := aimed.Isotropic()
	return vecchia.NewPlan(ctx, vecchia.Input{
		Points: m.sites.Points, Layout: transform(m.sites.Points), Coordinates: m.sites.Coordinates,
		Regressors: columns[:len(columns)-1], Values: columns[len(columns)-1], Design: m.design, Restricted: restricted, Seed: m.Seed, Threads: m.threads(),
	})
}

func (m *vecchiaMethod) request(ctx context.Context, params covariance.Params, by []covariance.Parameter) (r vecchia.Request, err error) {
	if m.plan == nil {
		plan, err := m.planFor(ctx, m.aimed, m.columns(), m.REML)
		if err != nil {
			return r, err
		}
		m.plan = plan
	}
	r = vecchia.Request{By: by, Restricted: m.REML}
	r.Function, err = covariance.New(m.Model, m.sites.Space, params)
	return r, err
}

// factor returns the sparse inverse factor. It needs no values.
func (m *vecchiaMethod) factor(ctx context.Context, params covariance.Params) (*vecchia.Factor, error) {
	function, err := covariance.New(m.Model, m.sites.Space, params)
	if err != nil {
		return nil, err
	}
	plan, err := m.planFor(ctx, function, m.sites.Coordinates[:1], false)
	if err != nil {
		return nil, err
	}
	return plan.Factor(ctx, function)
}

// pass is one sweep over the blocks.
type pass struct {
	by     []covariance.Parameter
	stride int
	// plain computes ML even for a REML fit, whose own terms lack the coefficients.
	plain bool
}

func (m *vecchiaMethod) sweep(ctx context.Context, params covariance.Params, how pass) (*terms, error) {
	request, err := m.request(ctx, params, how.by)
	if err != nil {
		return nil, err
	}
	request.Stride, request.Restricted = how.stride, request.Restricted && !how.plain
	sums, err := m.plan.Sums(ctx, request)
	if err != nil {
		return nil, err
	}
	if request.Restricted {
		sums.LogDet += m.logDet()
	}
	return reduce(sums, how.stride > 1)
}

func (m *vecchiaMethod) evaluate(ctx context.Context, params covariance.Params) (*terms, error) {
	if _, err := m.aim(params); err != nil {
		return nil, err
	}
	t, err := m.sweep(ctx, params, pass{})
	if err != nil || !m.REML {
		return t, err
	}
	plain, err := m.sweep(ctx, params, pass{plain: true})
	if err != nil {
		return nil, err
	}
	t.Shift, t.ShiftVariance = plain.Shift, plain.ShiftVariance
	return t, nil
}

func (m *vecchiaMethod) describe(s *Summary) { s.Vecchia = &m.design }

func (m *vecchiaMethod) close() error { return nil }
