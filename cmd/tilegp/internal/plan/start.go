package plan

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/tlr"
)

// sampleSize is the most observations of the Vecchia fit that is timed.
const sampleSize = 20_000

// startCost is the driver's part of a fit, in core-seconds that threads cannot share and that they can.
type startCost struct{ serial, shared float64 }

func (c startCost) seconds(threads int) float64 { return c.serial + c.shared/float64(threads) }

// calibrateStart times a Vecchia fit of a sample, which also gives any parameters
// that the job lacks. Of that fit, the survey for peaks costs the same for any n;
// Vecchia's order, its neighbours and the sweeps are shared among threads, and grow
// about as n. The tiles' order is serial, and grows as n·log n.
func (j *job) calibrateStart(ctx context.Context) (startCost, error) {
	options := j.Options
	options.Method, options.Tiles, options.Cluster, options.Progress = likelihood.Vecchia, tlr.Settings{}, cluster.Config{Threads: 1}, nil
	rows := rand.New(rand.NewPCG(options.Seed, 1)).Perm(j.N)[:min(j.N, sampleSize)]
	slices.Sort(rows)
	sample, err := j.sample(ctx, rows, options)
	if err != nil {
		return startCost{}, err
	}
	fit, survey, sweeps, err := timeFit(ctx, sample, options)
	if err != nil {
		return startCost{}, fmt.Errorf("fitting %d of the points: %w", len(rows), err)
	}
	if j.Params == nil {
		j.Params = fit.Params
	}
	started := processSeconds()
	if _, err := likelihood.Evaluate(ctx, sample, fit.Params, options); err != nil {
		return startCost{}, err
	}
	preparation := processSeconds() - started
	started = processSeconds()
	spatial.TileOrder(j.points.Select(rows), j.Options.Tiles.Size)
	ordering := processSeconds() - started
	// Each stencil takes its steps from one more sweep.
	const stencils = 2
	sweeps *= 1 + stencils/float64(max(1, fit.Evaluations))
	n, m := float64(j.N), float64(len(rows))
	return startCost{
		serial: max(0, survey-preparation) + ordering*n*math.Log(n)/(m*math.Log(m)),
		shared: (preparation + sweeps) * n / m,
	}, nil
}

// sample returns some rows of the data, with values drawn from the model if it has none.
func (j *job) sample(ctx context.Context, rows []int, options likelihood.Options) (likelihood.Data, error) {
	sample := j.Data.Select(rows)
	if sample.Values != nil {
		return sample, nil
	}
	field, err := kriging.Simulate(ctx, sample, j.Params, options)
	if err == nil {
		sample.Values = field.Values
	}
	return sample, err
}

// timeFit returns a fit, and its CPU seconds before its first sweep of all the data and from then on.
func timeFit(ctx context.Context, data likelihood.Data, options likelihood.Options) (fit *likelihood.Result, survey, sweeps float64, err error) {
	started := processSeconds()
	options.Tolerance = 1e-3 // that of a start
	options.Progress = func(p likelihood.Progress) {
		if survey == 0 && p.Evaluation > 0 {
			survey = processSeconds() - started
		}
	}
	fit, err = likelihood.Fit(ctx, data, options)
	return fit, survey, processSeconds() - started - survey, err
}
