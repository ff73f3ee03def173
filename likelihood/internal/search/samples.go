package search

import (
	"context"
	"math"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/internal/stored"
)

// The survey's sample is too small to place a peak well, and has few of the first blocks,
// which alone tell a long range from a longer one. From there a search on all the data may
// follow a curved ridge for dozens of steps. So on large data it first climbs weighted
// samples of growing size, which have all of the first blocks.
const (
	// The last sample has the stride finestStride, and each one before it strideFactor times that of the next.
	finestStride, strideFactor = 16, 8
	// sampleTolerance is in units of the log-likelihood of all the data, which a weighted sample estimates.
	sampleTolerance = 0.02
)

// sampleStrides lists those of the weighted samples of some blocks, the largest first.
func sampleStrides(blocks int) (strides []int) {
	for stride := finestStride; blocks/stride >= 2*pilotSize; stride *= strideFactor {
		strides = append([]int{stride}, strides...)
	}
	return strides
}

// climbSamples moves a peak of the survey's sample to that of the largest weighted one.
func (f *fitter) climbSamples(ctx context.Context, p peak) (peak, error) {
	for _, stride := range sampleStrides(f.Sites.Len() / f.scorer.Settings().Vecchia.Block) {
		s := scoring{Parametrisation: f.Parametrisation, orient: f.guide.Orient, tolerance: sampleTolerance, closePairs: f.closePairs}
		s.sweep = func(ctx context.Context, params covariance.Params, by []covariance.Parameter) (*problem.Terms, error) {
			return f.sweepSample(ctx, params, method.Pass{By: by, Stride: stride, Weighted: true})
		}
		if err := f.adopt(p); err != nil {
			return p, err
		}
		top, _, err := s.untilStable(ctx, p.params)
		if err != nil || math.IsInf(top.Value, -1) {
			return p, err
		}
		p.maximum, p.shift = top, f.shift
	}
	return p, nil
}

// sweepSample returns the guide's terms on a sample, or nil for rejected parameters.
// They go to the checkpoint, but count as no evaluation.
func (f *fitter) sweepSample(ctx context.Context, params covariance.Params, pass method.Pass) (*problem.Terms, error) {
	source := stored.SweepSource(f.guide.Metric(), pass)
	if f.checkpoint.Find(source, params) == nil {
		t, err := f.guide.Sweep(ctx, params, pass)
		if err := f.keep(source, params, t, err, false); err != nil {
			return nil, err
		}
	}
	return f.checkpoint.Find(source, params).Terms, nil
}
