package vecchia

import (
	"context"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/vecchia"
)

type predictor struct {
	approximation
	neighbours *vecchia.Predictor
	vectors    [][]float64
	gram       []float64 // nil for a mean of zero
}

// Predictor takes the coefficients of the mean from Vecchia's likelihood.
func (Method) Predictor(ctx context.Context, r method.Request, params covariance.Params, vectors [][]float64) (method.Predictor, error) {
	p := &predictor{approximation: newApproximation(r.Problem, r.Vecchia), vectors: vectors}
	if err := p.checkMemory(); err != nil {
		return nil, err
	}
	function, err := r.Function(params)
	if err != nil {
		return nil, err
	}
	p.neighbours = vecchia.NewPredictor(function, r.Sites.Points, p.design.Neighbors, r.Threads())
	if len(r.Basis) == 0 {
		return p, nil
	}
	plan, err := p.newPlan(ctx, function, vectors, false)
	if err != nil {
		return nil, err
	}
	sums, err := plan.Sums(ctx, vecchia.Request{Function: function})
	if err != nil {
		return nil, err
	}
	p.gram = sums.Gram
	return p, nil
}

func (p *predictor) Batch() int { return max(1, 1<<23/min(p.design.Neighbors, p.Sites.Len())) }

func (p *predictor) Krige(ctx context.Context, at spatial.Points) (k method.Kriged, err error) {
	forecast, err := p.neighbours.Forecast(ctx, at)
	if err != nil {
		return k, err
	}
	for _, vector := range p.vectors {
		k.Images = append(k.Images, forecast.Mean(vector))
	}
	k.Gram = p.gram
	k.Variances, err = forecast.Variances(ctx)
	return k, err
}

func (p *predictor) Weights(ctx context.Context, at spatial.Points) ([][]float64, []float64, error) {
	forecast, err := p.neighbours.Forecast(ctx, at)
	if err != nil {
		return nil, nil, err
	}
	variances, err := forecast.Variances(ctx)
	return forecast.Weights(), variances, err
}
