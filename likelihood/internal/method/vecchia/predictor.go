package vecchia

import (
	"context"
	"errors"
	"math"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/memory"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/vecchia"
)

type predictor struct {
	approximation
	neighbours *vecchia.Predictor
	vectors    [][]float64
	gram       []float64 // nil for a mean of zero
	// patched says that the last batch was predicted by patches.
	patched bool
}

var _ method.JointPredictor = (*predictor)(nil)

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

// Batch grows once patches are used, which hold less for each site and are factored again in each batch that they reach.
func (p *predictor) Batch() int {
	batch := max(1, 1<<23/min(p.design.Neighbors, p.Sites.Len()))
	if p.patched {
		return 3 * batch
	}
	return batch
}

func (p *predictor) Krige(ctx context.Context, at spatial.Points) (method.Kriged, error) {
	if patchwork := p.patchwork(at); patchwork != nil {
		images, variances, err := patchwork.Krige(ctx, p.vectors)
		// Site by site, a singular neighbourhood of points has a remedy.
		if _, singular := errors.AsType[fault.SingularError](err); !singular || p.Model.Support.Given() {
			p.patched = true
			return method.Kriged{Gram: p.gram, Images: images, Variances: variances}, err
		}
	}
	p.patched = false
	forecast, err := p.neighbours.Forecast(ctx, at)
	if err != nil {
		return method.Kriged{}, err
	}
	return p.kriged(ctx, forecast)
}

// patchwork returns nil if the sites are better predicted one by one. Patches serve for blocks, and for many
// points of which enough share each factor. Once they have, they stay, so that a map's last rows are like the others.
func (p *predictor) patchwork(at spatial.Points) *vecchia.Patchwork {
	const fewestSites, fewestInPatch = 1 << 16, 24
	switch {
	case p.patched || p.Model.Support.Given():
		return p.neighbours.Patchwork(covariance.Sites(at), math.MaxInt)
	case at.Len() >= fewestSites:
		return p.neighbours.Patchwork(covariance.Sites(at), at.Len()/fewestInPatch)
	}
	return nil
}

// KrigeJointly implements [method.JointPredictor].
func (p *predictor) KrigeJointly(ctx context.Context, at spatial.Points) (method.Kriged, method.Factor, error) {
	// A site has about three sets of parents, each with an index and a weight.
	if need := int64(at.Len()) * int64(200+3*12*min(p.design.Neighbors, p.Sites.Len())); need > p.Cluster.Memory {
		return method.Kriged{}, nil, fault.Input("%w: draws at %d sites with %d neighbors need about %s, and %s is available",
			method.ErrMemory, at.Len(), p.design.Neighbors, memory.Format(need), memory.Format(p.Cluster.Memory))
	}
	forecast, err := p.neighbours.JointForecast(ctx, covariance.Sites(at))
	if err != nil {
		return method.Kriged{}, nil, err
	}
	k, err := p.kriged(ctx, forecast)
	return k, forecast, err
}

func (p *predictor) noteIfSingular(forecast *vecchia.Forecast) {
	if forecast.Singular() {
		p.Note("the covariance matrix of some sites' neighbours is singular to working precision, so they are given a noise " +
			"of 1e-11 of the variance, and the sd may be too small; estimate the nugget, or lower the smoothness or range")
	}
}

func (p *predictor) kriged(ctx context.Context, forecast *vecchia.Forecast) (k method.Kriged, err error) {
	if err := forecast.Check(p.vectors[len(p.Basis)]); err != nil {
		return k, err
	}
	p.noteIfSingular(forecast)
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
	p.noteIfSingular(forecast)
	variances, err := forecast.Variances(ctx)
	return forecast.Weights(), variances, err
}
