package method

import (
	"context"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/internal/tiled"
)

// Scorer is a likelihood with derivatives and an expected information, which
// Fisher scoring maximises. It is a sum over blocks, each conditioned on its
// neighbours in some metric. It takes the parameters of any transform too.
type Scorer interface {
	Likelihood
	// Orient takes the metric from the parameters, and reports whether it changed.
	Orient(params covariance.Params) (changed bool, err error)
	// Metric names the current one.
	Metric() string
	// Sweep is one pass over the blocks, in the current metric.
	Sweep(ctx context.Context, params covariance.Params, pass Pass) (*problem.Terms, error)
	// CrossCovariance returns what the scores of different blocks add to the
	// information, from about the given number of pairs; exact says that those were all.
	CrossCovariance(ctx context.Context, params covariance.Params, by []covariance.Parameter, pairs int) (cross [][]float64, exact bool, err error)
}

// Pass says what a sweep computes.
type Pass struct {
	// By lists the parameters to differentiate by.
	By []covariance.Parameter
	// Stride, if above 1, takes only every so many blocks.
	Stride int
	// Weighted has such a pass estimate the terms of all the data, with all of the first blocks.
	Weighted bool
	// Plain computes ML even in a REML problem, whose own terms lack the coefficients.
	Plain bool
}

// Compressed is a likelihood whose cost falls with its accuracy.
type Compressed interface {
	Likelihood
	// SetAccuracy applies to the evaluations that follow; 0 restores the settings' own.
	SetAccuracy(accuracy float64)
	// NoteAccuracy tells the user if that of the terms, which are to be reported, is in doubt.
	NoteAccuracy(t *problem.Terms)
}

// Anchored is a likelihood that makes discrete choices, which leave small jumps
// between nearby parameters unless they are held fixed.
type Anchored interface {
	Likelihood
	// Anchor has the evaluations that follow keep the choices of the one at the
	// centre, which must have succeeded. A nil centre ends that.
	Anchor(centre covariance.Params)
}

// Biased is a likelihood whose maximum lies away from the model's own, in a known direction.
type Biased interface {
	Likelihood
	// Adjust moves a start that suits the model's own likelihood.
	Adjust(start covariance.Params) covariance.Params
}

// Tiled is a likelihood that runs as tile tasks.
type Tiled interface {
	Likelihood
	// Stats describes the latest evaluation.
	Stats() TileStats
	// Mirror returns a place on the broker for a checkpoint, or nil without a cluster.
	Mirror(name string) tiled.Mirror
}

// TileStats describes one factorisation, as package likelihood's does.
type TileStats struct {
	Ranks                          Ranks
	TileRanks                      [][]int
	WorkerPeakTileBytes            []int64
	BytesSent                      int64
	SpilledBytes                   int64
	Tasks, TasksRepeated, Restarts int
	WorkSeconds, SpanSeconds       float64
	AccuracyUsed                   float64
}

// Ranks describes the tiles below the diagonal.
type Ranks struct {
	Mean                           float64
	Max, Compressed, Dense, Single int
}
