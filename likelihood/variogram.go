package likelihood

import (
	"context"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/internal/estimator"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/variogram"
)

// Variogram returns the empirical variogram of the residuals from a least-squares
// fit of the options' mean.
func Variogram(ctx context.Context, data Data, options Options) (*variogram.Variogram, error) {
	options.Model, options.Transform = covariance.Model{Kernel: "exponential"}, "" // valid everywhere, and not used
	p, err := problem.New(data.forProblem(options), options.spec())
	if err != nil {
		return nil, err
	}
	return estimator.Variogram(ctx, p, p.Variogram)
}
