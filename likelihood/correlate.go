package likelihood

import (
	"context"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood/internal/catalog"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// Correlate returns L·z for each vector z of noise, where L·Lᵀ is the covariance
// matrix at the data's sites, nugget included. Independent standard normal noise
// so becomes a draw of the process. It also returns any notes for the user.
func Correlate(ctx context.Context, data Data, params covariance.Params, noise [][]float64, options Options) (draws [][]float64, notes []string, err error) {
	if err := options.Method.check(Simulating); err != nil {
		return nil, nil, err
	}
	// The mean plays no part, and a power law is drawn with an arbitrary level.
	options.Mean, options.REML = ConstantMean, true
	p, err := problem.OfSites(data.forProblem(), options.spec())
	if err != nil {
		return nil, nil, err
	}
	if len(noise) == 0 {
		return nil, nil, fault.Input("a draw needs some noise")
	}
	for _, vector := range noise {
		if err := p.Sites.CheckColumn("the noise", vector); err != nil {
			return nil, nil, err
		}
	}
	if params, err = p.Complete(ctx, params); err != nil {
		return nil, nil, err
	}
	draws, _, err = catalog.Simulate(ctx, p, params, noise)
	return draws, p.Notes, err
}
