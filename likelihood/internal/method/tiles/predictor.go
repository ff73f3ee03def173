package tiles

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/tiled"
	"github.com/tilegp/tilegp/tasks"
)

// predictor factors the matrix once for each batch of sites, which are extra
// tile rows of it.
type predictor struct {
	factoriser
	params   covariance.Params
	function *covariance.Function
	vectors  [][]float64
	batch    int
}

// Predictor implements [method.Method].
func (c *Cholesky) Predictor(_ context.Context, r method.Request, params covariance.Params, vectors [][]float64) (_ method.Predictor, err error) {
	p := &predictor{factoriser: c.on(r), params: params, vectors: vectors}
	if p.function, err = r.Function(params); err != nil {
		return nil, err
	}
	if c.multilevel {
		p.batch = p.skeletonBatch()
		return p, nil
	}
	plan := p.batchPlan()
	if r.Cluster.NATS == "" {
		if err := p.spec.Admit(plan, r.Cluster.Memory); err != nil {
			return nil, err
		}
	}
	p.batch = max(1, len(plan.SiteRows)) * plan.TileSize
	return p, nil
}

// batchPlan has enough rows of sites that factoring again for the next batch is
// the lesser cost, as far as half of the memory allows.
func (p *predictor) batchPlan() tasks.Plan {
	settings, n := p.spec.Settings, p.Sites.Len()
	plan := tasks.Plan{N: n, TileSize: settings.Size, LowRank: p.spec.LowRank, Band: settings.Band}
	plan.SiteRows = make([]int, min(max(plan.Tiles(), 1<<25/n/settings.Size), 1<<12))
	for len(plan.SiteRows) > 1 && tiled.Need(plan, settings, p.Space.Coordinates) >= p.Cluster.Memory/2 {
		plan.SiteRows = plan.SiteRows[:len(plan.SiteRows)/2]
	}
	return plan
}

func (p *predictor) Batch() int { return p.batch }

func (p *predictor) Krige(ctx context.Context, at spatial.Points) (k method.Kriged, err error) {
	spec := p.spec
	spec.Vectors, spec.At = p.vectors, at
	job, err := tiled.Open(ctx, spec)
	if err != nil {
		return k, err
	}
	defer func() { err = errors.Join(err, job.Close()) }()
	f, err := job.Factor(ctx, p.params)
	if err != nil {
		return k, err
	}
	p.noteAccuracy(f.Accuracy, math.Inf(1))
	variances := p.function.Variances(covariance.Sites(at))
	floats.Sub(variances, f.Explained)
	return method.Kriged{Gram: f.Gram, Images: f.Images, Variances: variances}, nil
}

// Weights solves K·λ = k for each site's covariances k.
func (p *predictor) Weights(ctx context.Context, at spatial.Points) (weights [][]float64, variances []float64, err error) {
	observed, n := p.Sites.Points, p.Sites.Len()
	between := linalg.Matrix{Rows: n, Cols: at.Len(), Stride: n, Data: make([]float64, n*at.Len())}
	p.function.Fill(&linalg.Workspace{}, between, observed, at)
	covariances := slices.Collect(slices.Chunk(between.Data, n))
	if !p.spec.LowRank && p.spec.Settings.Band > 0 {
		tiled.KeepOwnSuperTile(covariances, observed, at, p.spec.Settings)
	}
	if weights, err = p.apply(ctx, p.params, tasks.Invert, covariances); err != nil {
		return nil, nil, err
	}
	variances = p.function.Variances(covariance.Sites(at))
	for i := range weights {
		variances[i] -= linalg.Dot(weights[i], covariances[i])
	}
	return weights, variances, nil
}
