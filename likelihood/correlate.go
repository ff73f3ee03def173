package likelihood

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/likelihood/internal/tiled"
	"github.com/tilegp/tilegp/likelihood/vecchia"
	"github.com/tilegp/tilegp/tasks"
)

// Correlate returns L·z for each vector z of noise, where L·Lᵀ is the covariance
// matrix at the data's sites, nugget included. Independent standard normal noise
// so becomes a draw of the process. It uses any method but GPP, and
// returns any notes for the user.
func Correlate(ctx context.Context, data Data, params covariance.Params, noise [][]float64, options Options) (draws [][]float64, notes []string, err error) {
	// The mean plays no part, and a power law is drawn with an arbitrary level.
	options.Mean, options.REML = ConstantMean, true
	p, err := newProblem(data, options)
	if err != nil {
		return nil, nil, err
	}
	if p.Method == GPP || len(noise) == 0 {
		return nil, nil, fault.Input("a draw needs some noise, and the exact, tlr, dst or vecchia method")
	}
	for _, vector := range noise {
		if err := p.sites.CheckColumn("the noise", vector); err != nil {
			return nil, nil, err
		}
	}
	if params, err = p.complete(ctx, params); err != nil {
		return nil, nil, err
	}
	candidates := p.candidates()
	if p.Method == Auto && p.Vecchia == (vecchia.Design{}) && candidates[0].method == Vecchia && p.sites.Len() <= tlrDrawLimit {
		candidates = append([]candidate{{TLR, "there are too many points for exact"}}, candidates...)
	}
	p.progress.Evaluation = 1
	_, err = choose(p, candidates, func(m Method) (method, error) {
		if m == Vecchia {
			draws, err = p.colourByVecchia(ctx, params, noise)
		} else {
			draws, err = p.colourByTiles(ctx, m, params, noise)
		}
		return nil, err
	})
	return draws, p.notes, p.sites.Explain(err)
}

// tlrDrawLimit is above tlrLimit, since a draw takes one factorisation and a fit many.
const tlrDrawLimit = 100_000

func (p *problem) colourByTiles(ctx context.Context, method Method, params covariance.Params, noise [][]float64) (draws [][]float64, err error) {
	for vectors := range slices.Chunk(noise, tiled.MaxVectors) {
		m, err := openTiles(ctx, p, method, tiled.Spec{Vectors: vectors, Use: tasks.Colour})
		if err != nil {
			return nil, err
		}
		part, f, err := m.job.Apply(ctx, params)
		if err = errors.Join(err, m.close()); err != nil {
			return nil, err
		}
		m.noteAccuracy(f.Accuracy, math.Inf(1))
		draws = append(draws, part...)
	}
	return draws, nil
}

func (p *problem) colourByVecchia(ctx context.Context, params covariance.Params, noise [][]float64) ([][]float64, error) {
	m, err := openVecchia(ctx, p)
	if err != nil {
		return nil, err
	}
	factor, err := m.factor(ctx, params)
	if err != nil {
		return nil, err
	}
	draws := make([][]float64, len(noise))
	return draws, parallel.For(ctx, p.threads(), len(noise), func(_, i int) error {
		draws[i] = factor.Colour(noise[i])
		return nil
	})
}
