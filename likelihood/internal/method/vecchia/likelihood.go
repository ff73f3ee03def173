package vecchia

import (
	"context"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/small"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/vecchia"
)

// scorer's neighbours are nearest in the rounded metric of the parameters that
// it was last oriented by.
type scorer struct {
	approximation
	// reported says that it is the user's method, and not another's guide.
	reported bool
	oriented *covariance.Function
	metric   string
	plan     *vecchia.Plan // built when first needed
	inverse  *inverse      // of any transform, at the latest parameters
}

// Likelihood implements [method.Method].
func (Method) Likelihood(_ context.Context, r method.Request) (method.Likelihood, error) {
	s := &scorer{approximation: newApproximation(r.Problem, r.Vecchia), reported: true}
	return s, s.checkMemory()
}

// Guide returns a likelihood that gives a search its start and its curvature. It
// takes the number of neighbours, or 0 for the default.
func Guide(p *problem.Problem, neighbors int) method.Scorer {
	return &scorer{approximation: newApproximation(p, vecchia.Design{Neighbors: neighbors})}
}

func (s *scorer) Metric() string { return s.metric }

func (s *scorer) Orient(params covariance.Params) (changed bool, err error) {
	function, err := s.Function(params)
	if err != nil {
		return false, err
	}
	_, metric := function.ForNeighbours(covariance.Sites(s.Sites.Points))
	if metric == s.metric {
		return false, nil
	}
	s.oriented, s.metric, s.plan = function, metric, nil
	return true, nil
}

// request also makes sure of the plan.
func (s *scorer) request(ctx context.Context, params covariance.Params, by []covariance.Parameter) (r vecchia.Request, err error) {
	if s.plan == nil {
		if s.reported {
			s.noteIfCrowded()
		}
		plan, err := s.newPlan(ctx, s.oriented, s.Columns(), s.REML)
		if err != nil {
			return r, err
		}
		s.plan = plan
	}
	r = vecchia.Request{By: by, Restricted: s.REML}
	r.Function, err = s.Function(params)
	return r, err
}

// Sweep profiles the coefficients out of the sums over blocks. At their optimum
// the quadratic form's derivative is that at fixed coefficients.
func (s *scorer) Sweep(ctx context.Context, params covariance.Params, pass method.Pass) (*problem.Terms, error) {
	if s.Transformed() {
		return s.sweepTransformed(ctx, params, pass)
	}
	request, err := s.request(ctx, params, pass.By)
	if err != nil {
		return nil, err
	}
	request.Stride, request.Weighted, request.Restricted = pass.Stride, pass.Weighted, request.Restricted && !pass.Plain
	sums, err := s.plan.Sums(ctx, request)
	if err != nil {
		return nil, err
	}
	if request.Restricted {
		sums.LogDet += s.DesignLogDet()
	}
	return termsOf(sums, pass.Stride)
}

func termsOf(sums *vecchia.Sums, stride int) (*problem.Terms, error) {
	ridge := 0.0
	if stride > 1 { // a part of the data need not determine every coefficient
		ridge = 1e-10
	}
	t, err := problem.Profile(sums.Count, sums.LogDet, sums.Gram, ridge)
	if err != nil {
		return nil, err
	}
	weights := t.ResidualWeights()
	for _, slopes := range sums.GramSlopes {
		t.QuadraticSlopes = append(t.QuadraticSlopes, small.QuadraticForm(small.Square(slopes, len(weights)), weights))
	}
	t.LogDetSlopes, t.Information = sums.LogDetSlopes, small.Square(sums.Information, len(sums.LogDetSlopes))
	if err := t.Check(); err != nil {
		return nil, err
	}
	return t, nil
}

func (s *scorer) Evaluate(ctx context.Context, params covariance.Params) (*problem.Terms, error) {
	if _, err := s.Orient(params); err != nil {
		return nil, err
	}
	t, err := s.Sweep(ctx, params, method.Pass{})
	if err != nil || !s.REML {
		return t, err
	}
	plain, err := s.Sweep(ctx, params, method.Pass{Plain: true})
	if err != nil {
		return nil, err
	}
	t.Shift, t.ShiftVariance = plain.Shift, plain.ShiftVariance
	return t, nil
}

func (s *scorer) CrossCovariance(ctx context.Context, params covariance.Params, by []covariance.Parameter, pairs int) ([][]float64, bool, error) {
	request, err := s.request(ctx, params, by)
	if err != nil {
		return nil, false, err
	}
	cross, exact, err := s.plan.CrossCovariance(ctx, request, pairs)
	return small.Square(cross, len(by)), exact, err
}

func (s *scorer) Close() error { return nil }
