package likelihood

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood/internal/tiled"
	"github.com/tilegp/tilegp/tasks"
)

// tileKriger factors the matrix once for each batch of sites, which are extra
// tile rows of it.
type tileKriger struct {
	*Posterior
	method Method
	sites  int // in a batch
}

func openTileKriger(method Method) func(context.Context, *Posterior) (kriger, error) {
	return func(_ context.Context, p *Posterior) (kriger, error) {
		settings, n := p.problem.tileSettings(method), p.problem.sites.Len()
		plan := tasks.Plan{N: n, TileSize: settings.Size, LowRank: method == TLR, Band: settings.Band}
		// Enough rows that factoring again for the next batch is the lesser cost.
		rows := min(max(plan.Tiles(), 1<<25/n/settings.Size), 1<<12)
		for ; rows > 1; rows /= 2 {
			if plan.SiteRows = make([]int, rows); tiled.Need(plan, settings, p.problem.sites.Space.Coordinates) < p.problem.Cluster.Memory/2 {
				break
			}
		}
		if p.problem.Cluster.NATS == "" {
			if err := p.problem.tileSpec(method, tiled.Spec{}).Admit(plan, p.problem.Cluster.Memory); err != nil {
				return nil, err
			}
		}
		return &tileKriger{p, method, rows * settings.Size}, nil
	}
}

func (k *tileKriger) batch() int { return k.sites }

func (k *tileKriger) describe(s *Summary) {
	settings := k.problem.tileSettings(k.method)
	s.Tiles = &settings
}

func (k *tileKriger) krige(ctx context.Context, at spatial.Points) (s solution, err error) {
	m, err := openTiles(ctx, k.problem, k.method, tiled.Spec{Vectors: k.vectors, At: at})
	if err != nil {
		return s, err
	}
	if s.gram, m.last, err = m.job.Solve(ctx, k.params); err == nil {
		m.noteAccuracy(m.last.Accuracy, math.Inf(1))
		s.images, s.variances, err = m.job.Kriged(m.last)
	}
	for i, explained := range s.variances {
		s.variances[i] = k.function.Variance() - explained
	}
	return s, errors.Join(err, m.close())
}

func (k *tileKriger) weigh(ctx context.Context, at spatial.Points) (weights [][]float64, variances []float64, err error) {
	observed, n := k.problem.sites.Points, k.problem.sites.Len()
	between := linalg.Matrix{Rows: n, Cols: at.Len(), Stride: n, Data: make([]float64, n*at.Len())}
	k.function.Fill(&linalg.Workspace{}, between, observed, at)
	covariances := slices.Collect(slices.Chunk(between.Data, n))
	if k.method == DST {
		tiled.KeepOwnSuperTile(covariances, observed, at, k.problem.tileSettings(DST))
	}
	m, err := openTiles(ctx, k.problem, k.method, tiled.Spec{Vectors: covariances, Use: tasks.Invert})
	if err != nil {
		return nil, nil, err
	}
	weights, _, err = m.job.Apply(ctx, k.params)
	for i := range weights {
		variances = append(variances, k.function.Variance()-linalg.Dot(weights[i], covariances[i]))
	}
	return weights, variances, errors.Join(err, m.close())
}
