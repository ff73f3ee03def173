package likelihood

import (
	"context"

	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood/vecchia"
)

type vecchiaKriger struct {
	*vecchiaMethod
	predictor *vecchia.Predictor
	vectors   [][]float64
	gram      []float64 // nil for a mean of zero
}

func openVecchiaKriger(ctx context.Context, p *Posterior) (kriger, error) {
	m, err := openVecchia(ctx, p.problem)
	if err != nil {
		return nil, err
	}
	k := &vecchiaKriger{m, vecchia.NewPredictor(p.function, m.sites.Points, m.design.Neighbors, m.threads()), p.vectors, nil}
	if len(m.basis) == 0 {
		return k, nil
	}
	plan, err := m.planFor(ctx, p.function, p.vectors, false)
	if err != nil {
		return nil, err
	}
	sums, err := plan.Sums(ctx, vecchia.Request{Function: p.function})
	if err != nil {
		return nil, err
	}
	k.gram = sums.Gram
	return k, nil
}

func (k *vecchiaKriger) batch() int { return max(1, 1<<23/min(k.design.Neighbors, k.sites.Len())) }

func (k *vecchiaKriger) krige(ctx context.Context, at spatial.Points) (s solution, err error) {
	forecast, err := k.predictor.Forecast(ctx, at)
	if err != nil {
		return s, err
	}
	for _, vector := range k.vectors {
		s.images = append(s.images, forecast.Mean(vector))
	}
	s.gram = k.gram
	s.variances, err = forecast.Variances(ctx)
	return s, err
}

func (k *vecchiaKriger) weigh(ctx context.Context, at spatial.Points) ([][]float64, []float64, error) {
	forecast, err := k.predictor.Forecast(ctx, at)
	if err != nil {
		return nil, nil, err
	}
	variances, err := forecast.Variances(ctx)
	return forecast.Weights(), variances, err
}
