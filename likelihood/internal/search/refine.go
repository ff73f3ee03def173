package search

import (
	"cmp"
	"context"
	"math"

	"github.com/tilegp/tilegp/likelihood/internal/catalog"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/optimize"
)

// refine maximises a method that has no derivatives. It starts from Vecchia's
// estimate, and takes its curvature from Vecchia's information.
func (f *fitter) refine(ctx context.Context, start covariance.Params) (maximum, error) {
	if biased, ok := f.likelihood.(method.Biased); ok {
		start = biased.Adjust(start)
	}
	// The user's own start may be better, as when it is an interrupted fit's result.
	starts := []covariance.Params{start}
	if guesses := f.Guesses(); len(guesses) == 1 {
		starts = append(starts, guesses[0])
	}
	if compressed, ok := f.likelihood.(method.Compressed); ok && f.worthLoosening() {
		near, err := f.searchLoosely(ctx, compressed, starts)
		if err != nil {
			return maximum{}, err
		}
		if near != nil {
			starts = []covariance.Params{near}
		}
	}
	for _, params := range starts {
		if _, err := f.evaluate(ctx, f.nearest(params)); err != nil {
			return maximum{}, err
		}
	}
	// The whole matrix may be singular where Vecchia's small ones are not.
	for try := 0; f.best.terms == nil && try < 12; try++ {
		start = f.betterConditioned(start)
		if _, err := f.evaluate(ctx, f.nearest(start)); err != nil {
			return maximum{}, err
		}
	}
	if f.best.terms == nil {
		return maximum{Result: optimize.Result{Value: math.Inf(-1)}}, nil
	}
	f.differences = f.newDifferences(ctx, f.best.terms)
	return f.maximise(optimize.Problem{
		Value: f.differences.Value, Slope: f.differences.Slope,
		Tolerance: f.Tolerance, Resolution: max(f.Tolerance, f.differences.Change),
	}, f.best.params)
}

// looseAccuracy is that of a TLR search until it is within looseGain of the top.
const looseAccuracy, looseGain = 1e-6, 0.25

func (f *fitter) worthLoosening() bool {
	return f.likelihood.Settings().Tiles.Accuracy < looseAccuracy && f.Sites.Len() > catalog.ExactLimit && len(f.Axes) > 0
}

// searchLoosely searches at the loose accuracy, with one-sided differences. It returns
// nil if that accuracy is too coarse for the matrix.
func (f *fitter) searchLoosely(ctx context.Context, compressed method.Compressed, starts []covariance.Params) (covariance.Params, error) {
	f.loose = true
	compressed.SetAccuracy(looseAccuracy)
	defer func() {
		f.loose = false
		compressed.SetAccuracy(0)
		f.best, f.bestLoose = record{}, f.best
	}()
	for _, params := range starts {
		if _, err := f.evaluate(ctx, f.nearest(params)); err != nil {
			return nil, err
		}
	}
	if t := f.best.terms; t == nil || t.Accuracy != looseAccuracy || t.Accuracy > 1e-3*t.SmallestPivot {
		return nil, nil
	}
	d := f.newDifferences(ctx, f.best.terms)
	top, err := f.maximise(optimize.Problem{Value: d.Value, Tolerance: max(looseGain, f.Tolerance), Resolution: 1, Slope: func(x []float64, _ bool) (optimize.Slope, error) {
		slope, err := d.Slope(x, false)
		slope.Rough = false
		return slope, err
	}}, f.best.params)
	return top.params, err
}

// betterConditioned shortens the ranges, roughens the field and raises the nugget.
func (f *fitter) betterConditioned(params covariance.Params) covariance.Params {
	x := f.Point(params)
	for i, a := range f.Axes {
		switch a.Role {
		case covariance.Range, covariance.Shape:
			x[i] -= 0.4
		case covariance.Nugget:
			x[i] += 2
		}
	}
	return f.Params(x)
}

func (f *fitter) newDifferences(ctx context.Context, start *problem.Terms) optimize.Differences {
	// A difference must stand well above the jumps that a change of rank makes.
	noise := start.Accuracy / cmp.Or(start.SmallestPivot, 1)
	d := optimize.Differences{Change: min(1, max(min(0.01, math.Sqrt(f.Tolerance)), 1e-4, 30*noise))}
	d.Lower, d.Upper = f.Box()
	d.Value = func(x []float64) (float64, error) {
		t, err := f.evaluate(ctx, f.Params(x))
		return f.value(t), err
	}
	d.Curvature = func(x []float64) ([][]float64, error) {
		t, err := f.sweep(ctx, f.Params(x), method.Pass{By: f.varying()})
		if t == nil {
			return nil, cmp.Or(err, optimize.ErrNoSlope)
		}
		return f.slope(x, t).Curvature, nil
	}
	return d
}
