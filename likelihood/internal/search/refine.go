package search

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/optimize"
	"github.com/tilegp/tilegp/likelihood/internal/catalog"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// looseAccuracy is that of a compressed likelihood's search until it is within looseGain of the top.
const looseAccuracy, looseGain = 1e-6, 0.25

// refine maximises a likelihood that has no derivatives, from its guide's peaks
// and with the guide's information as its curvature. It returns the peaks with
// the likelihood's own values, the highest first.
func (f *fitter) refine(ctx context.Context, peaks []peak) ([]peak, error) {
	defer f.setLoose(false)
	f.setLoose(f.likelihood.Settings().Tiles.Accuracy < looseAccuracy && f.Sites.Len() > catalog.ExactLimit && len(f.Axes) > 0)
	starts, err := f.rankStarts(ctx, peaks)
	if err != nil || math.IsInf(starts[0].Value, -1) {
		return starts, err
	}
	// A guide that has the likelihood's own value has its maximum too.
	same := math.Abs(starts[0].Value-peaks[0].Value) < 1e-3
	top, err := f.refineFrom(ctx, starts[0], same)
	if err != nil {
		return nil, err
	}
	// On a narrow ridge differences may fail to confirm what the guide's derivatives have shown.
	top.Converged = top.Converged || same && peaks[0].Converged && top.Value < peaks[0].Value+max(0.01, f.Tolerance)
	// Another of the guide's peaks may gain more than the first did.
	reach, ends := 2*(top.Value-starts[0].Value), []peak{top}
	for _, start := range starts[1:] {
		if start.given {
			continue
		}
		if start.Value+reach > top.Value {
			if start, err = f.refineFrom(ctx, start, false); err != nil {
				return nil, err
			}
		}
		ends = append(ends, start)
	}
	slices.SortStableFunc(ends, higherPeakFirst)
	if _, dense := f.guide.(*denseGuide); f.multimodal() && !dense {
		if ends, err = f.scanNearby(ctx, ends); err != nil {
			return nil, err
		}
	}
	return ends, f.adopt(ends[0])
}

// setLoose does nothing to a likelihood that is not compressed.
func (f *fitter) setLoose(loose bool) {
	compressed, ok := f.likelihood.(method.Compressed)
	if !ok || loose == f.loose {
		return
	}
	f.loose = loose
	if loose {
		compressed.SetAccuracy(looseAccuracy)
		return
	}
	compressed.SetAccuracy(0)
	f.best, f.bestLoose = record{}, f.best
}

// rankStarts evaluates the likelihood at the guide's peaks and at any other starts.
func (f *fitter) rankStarts(ctx context.Context, peaks []peak) ([]peak, error) {
	starts := slices.Clone(peaks)
	for i := range starts {
		if biased, ok := f.likelihood.(method.Biased); ok {
			starts[i].params = biased.Adjust(starts[i].params)
		}
	}
	if entry := f.inherited(); entry != nil {
		starts = f.resumeFrom(entry, starts)
	}
	if params, complete := f.givenStart(); complete {
		starts = append(starts, peak{maximum: maximum{params: params}, shift: peaks[0].shift, given: true})
	}
	if err := f.revalue(ctx, starts); err != nil {
		return nil, err
	}
	// The whole matrix may be singular where Vecchia's small ones are not.
	for try := 0; math.IsInf(starts[0].Value, -1) && try < 12; try++ {
		starts[0].params = f.betterConditioned(starts[0].params)
		if err := f.revalue(ctx, starts[:1]); err != nil {
			return nil, err
		}
	}
	return starts, nil
}

// revalue gives the peaks the likelihood's values, in one round, and sorts them.
func (f *fitter) revalue(ctx context.Context, peaks []peak) error {
	var all []covariance.Params
	for i := range peaks {
		f.shift = peaks[i].shift
		if peaks[i].X == nil || !maps.Equal(f.Params(peaks[i].X), peaks[i].params) {
			peaks[i].X = f.Point(peaks[i].params)
			peaks[i].params = f.Params(peaks[i].X)
		}
		all = append(all, peaks[i].params)
	}
	terms, err := f.evaluateAll(ctx, all)
	for i, t := range terms {
		peaks[i].Value = f.value(t)
	}
	slices.SortStableFunc(peaks, higherPeakFirst)
	return err
}

// refineFrom searches from an evaluated start: at the loose accuracy, if the fit
// is still at it, and then at the likelihood's own.
func (f *fitter) refineFrom(ctx context.Context, start peak, near bool) (top peak, err error) {
	if err := f.adopt(start); err != nil {
		return top, err
	}
	t, x := f.termsAt[fmt.Sprint(start.params)], start.X
	if f.loose && t.Accuracy == looseAccuracy && t.Accuracy <= 1e-3*t.SmallestPivot {
		if x, err = f.searchLoosely(x, f.differences(ctx, t)); err != nil {
			return top, err
		}
		near = true
	}
	f.setLoose(false)
	d := f.differences(ctx, t)
	objective := optimize.Problem{Value: d.Value, Slope: d.Slope, Near: near, Tolerance: f.Tolerance, Resolution: max(f.Tolerance, d.Change)}
	// The start need not be a round of its own.
	centre, _, err := d.Stencil(x, near)
	if errors.Is(err, optimize.ErrNoSlope) || err == nil && math.IsInf(centre, -1) {
		x, err = start.X, nil
	}
	if err != nil {
		return top, err
	}
	top = start
	top.maximum, err = f.maximise(objective, x)
	top.differences = d
	return top, err
}

// searchLoosely uses one-sided differences, and returns where it would have stepped next.
func (f *fitter) searchLoosely(x []float64, d optimize.Differences) ([]float64, error) {
	rough := func(x []float64, _ bool) (optimize.Slope, error) {
		slope, err := d.Slope(x, false)
		slope.Rough = false
		return slope, err
	}
	top, err := f.maximise(optimize.Problem{Value: d.Value, Slope: rough, Tolerance: max(looseGain, f.Tolerance), Resolution: 1}, x)
	return top.Next, err
}

// scanNearby looks along each range for a higher peak of the likelihood itself,
// where Vecchia's shows only the broad hill that they stand on.
func (f *fitter) scanNearby(ctx context.Context, peaks []peak) ([]peak, error) {
	const points = 16
	for i, a := range f.Axes {
		top := peaks[0]
		if family := f.Model.Term(a.Term); a.Role != covariance.Range || !family.Oscillates && !family.Compact || top.differences.Curvature == nil {
			continue
		}
		if err := f.adopt(top); err != nil {
			return nil, err
		}
		curvature, err := top.differences.Curvature(top.X)
		if errors.Is(err, optimize.ErrNoSlope) {
			continue
		}
		if err != nil {
			return nil, err
		}
		start, found, err := f.bestOtherMaximum(ctx, f.alongRange(top.params, i, curvature, points), top)
		if err == nil && found {
			start, err = f.refineFrom(ctx, start, false)
			peaks = append(peaks, start)
			slices.SortStableFunc(peaks, higherPeakFirst)
		}
		if err != nil {
			return nil, err
		}
	}
	return peaks, nil
}

// bestOtherMaximum evaluates a line through a peak, and returns its best local
// maximum elsewhere, if that might be a rival.
func (f *fitter) bestOtherMaximum(ctx context.Context, l line, top peak) (start peak, found bool, err error) {
	terms, err := f.evaluateAll(ctx, l)
	if err != nil {
		return start, false, err
	}
	var values []float64
	for _, t := range terms {
		values = append(values, f.value(t))
	}
	others := slices.DeleteFunc(l.maxima(values), func(m maximum) bool {
		return f.distance(m.params, top.params) < 1e-6 || m.Value < top.Value-explorationGap
	})
	if len(others) == 0 {
		return start, false, nil
	}
	start = peak{maximum: slices.MinFunc(others, higherFirst), shift: top.shift}
	start.X = f.Point(start.params)
	return start, true, nil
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

// differences takes the terms at a start, which tell how rough the likelihood is.
func (f *fitter) differences(ctx context.Context, start *problem.Terms) optimize.Differences {
	accuracy := start.Accuracy
	if !f.loose {
		accuracy = min(accuracy, f.likelihood.Settings().Tiles.Accuracy)
	}
	// A difference must stand well above the jumps that a change of rank makes.
	noise := accuracy / cmp.Or(start.SmallestPivot, 1)
	d := optimize.Differences{Change: min(1, max(min(0.01, math.Sqrt(f.Tolerance)), 1e-4, 30*noise))}
	d.Lower, d.Upper = f.Box()
	d.Values = func(points [][]float64) (values []float64, err error) {
		var all []covariance.Params
		for _, x := range points {
			all = append(all, f.Params(x))
		}
		terms, err := f.evaluateAll(ctx, all)
		for _, t := range terms {
			values = append(values, f.value(t))
		}
		return values, err
	}
	if anchored, ok := f.likelihood.(method.Anchored); ok {
		d.Around = func(points [][]float64) ([]float64, error) {
			centre, err := d.Values(points[:1])
			if err != nil {
				return nil, err
			}
			if !math.IsInf(centre[0], -1) {
				anchored.Anchor(f.Params(points[0]))
				defer anchored.Anchor(nil)
			}
			return d.Values(points)
		}
	}
	d.Curvature = func(x []float64) ([][]float64, error) {
		t, err := f.sweep(ctx, f.guide, f.Params(x), method.Pass{By: f.varying()})
		if t == nil {
			return nil, cmp.Or(err, optimize.ErrNoSlope)
		}
		return f.slope(x, t).Curvature, nil
	}
	return d
}
