package likelihood

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
)

// Correlate returns L·z for each vector z of noise, where L·Lᵀ is the covariance
// matrix at the data's sites, nugget included. Independent standard normal noise
// so becomes a draw of the process. It uses the exact or the TLR method, and
// returns any notes for the user.
func Correlate(ctx context.Context, data Data, params covariance.Params, noise [][]float64, options Options) (draws [][]float64, notes []string, err error) {
	// The mean plays no part, and a power law is drawn with an arbitrary level.
	options.Mean, options.REML = ConstantMean, true
	p, err := newProblem(data, options)
	if err != nil {
		return nil, nil, err
	}
	if p.Method != Auto && p.Method != Exact && p.Method != TLR || len(noise) == 0 {
		return nil, nil, fault.Input("a draw needs some noise and the exact or the tlr method")
	}
	for _, vector := range noise {
		if err := p.sites.CheckColumn("the noise", vector); err != nil {
			return nil, nil, err
		}
	}
	if params, err = p.complete(ctx, params); err != nil {
		return nil, nil, err
	}
	candidates := slices.DeleteFunc(p.candidates(), func(c candidate) bool { return c.method == Vecchia })
	if len(candidates) == 0 {
		candidates = []candidate{{TLR, "there are too many points for exact"}}
	}
	m, err := choose(p, candidates, func(m Method) (*tileMethod, error) { return openTiles(ctx, p, m == TLR, noise) })
	if err != nil {
		return nil, nil, err
	}
	p.progress.Evaluation = 1
	draws, f, err := m.job.Draw(ctx, params)
	if err = errors.Join(p.sites.Explain(err), m.close()); err != nil {
		return nil, nil, err
	}
	m.noteAccuracy(f.Accuracy, math.Inf(1))
	return draws, p.notes, nil
}
