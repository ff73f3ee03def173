package catalog

import (
	"context"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// Factor returns the factor that [Simulate] multiplies by, if the problem's method can keep it.
func Factor(ctx context.Context, p *problem.Problem, params covariance.Params) (method.Factor, error) {
	factor, _, err := choose(p, method.Simulating, Choice{}, func(m method.Method, r method.Request) (method.Factor, error) {
		factoriser, keeps := m.(method.Factoriser)
		if !keeps {
			return nil, fault.Input("the %s method keeps no factor: make all draws in one call", m.Declaration().Name)
		}
		return factoriser.Factor(ctx, r, params)
	})
	return factor, err
}
