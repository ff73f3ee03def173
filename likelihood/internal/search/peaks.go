package search

import (
	"context"
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/method/vecchia"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

const (
	// Up to denseLimit sites the dense likelihood guides a search: it is then the
	// quicker one. Vecchia's misplaces the narrow peaks of some kernels, and for
	// those the dense one serves up to multimodalDenseLimit.
	denseLimit, multimodalDenseLimit = 700, 1500
	// pilotSize is about how many observations a sample of Vecchia's blocks predicts.
	pilotSize = 3000
	// The mostPeaks best of a survey are pursued, as far as they are within pursuitGap of the best.
	mostPeaks, pursuitGap = 3, 5
)

// denseGuides returns one for each thread that is worth using, or none.
func (f *fitter) denseGuides() (guides []guide) {
	n, limit := int64(f.Sites.Len()), int64(denseLimit)
	if f.multimodal() {
		limit = multimodalDenseLimit
	}
	if !f.guided || n > limit || f.Transformed() { // only Vecchia's has the slopes of a transform
		return nil
	}
	// The memory sets the number of threads, and never which guide it is.
	fitting := f.Cluster.Memory / 2 / (8 * n * n * int64(len(f.Parameters)+6))
	for range max(1, min(int64(f.Threads()), 4, fitting)) {
		guides = append(guides, newDenseGuide(f.Problem))
	}
	return guides
}

// findPeaks returns the guide's highest peaks on all the data, the highest first.
// Without any usable parameters, it returns a guess whose value is −Inf.
func (f *fitter) findPeaks(ctx context.Context) ([]peak, error) {
	candidates, err := f.surveyPeaks(ctx)
	if err != nil || f.guided && len(f.Axes) == 0 {
		return candidates, err
	}
	var peaks []peak
	for _, candidate := range candidates {
		// A peak that the survey has ranked on all the data needs no more than its value.
		const margin = 0.25
		top, err := f.scoreOnAll(ctx, candidate, !candidate.sampled && candidate.Value < candidates[0].Value-margin)
		if err != nil {
			return nil, err
		}
		peaks = append(peaks, top)
	}
	slices.SortStableFunc(peaks, higherPeakFirst)
	return f.distinct(peaks), nil
}

// surveyPeaks chooses the guide, and returns the peaks that are worth pursuing.
func (f *fitter) surveyPeaks(ctx context.Context) ([]peak, error) {
	f.ReportTasks(0, 0, 0)
	s := &survey{Parametrisation: f.Parametrisation, guides: f.denseGuides(), stride: 1}
	s.dense = len(s.guides) > 0
	if !s.dense {
		s.guides = []guide{f.scorer}
		s.stride = max(1, f.Sites.Len()/max(pilotSize, 50*f.scorer.Settings().Vecchia.Block))
	}
	f.guide, s.design = s.guides[0], newDesign(f.Parametrisation, s.dense)
	guess := peak{shift: f.shift}
	guess.params, guess.Value = f.Guesses()[0], math.Inf(-1)
	if _, err := f.guide.Orient(guess.params); err != nil || len(f.Axes) == 0 {
		return []peak{guess}, err
	}
	envelope, err := f.envelopePeaks(ctx, s.dense)
	if err != nil {
		return nil, err
	}
	if err := s.run(ctx, envelope); err != nil || len(s.peaks) == 0 {
		return []peak{guess}, err
	}
	peaks := f.distinct(slices.DeleteFunc(slices.Clone(s.peaks), func(p peak) bool { return p.Value < s.peaks[0].Value-pursuitGap }))
	peaks = peaks[:min(len(peaks), mostPeaks)]
	for i := 0; s.stride > 1 && i < len(peaks); i++ {
		peaks[i].sampled = true
		if err := s.reorient(ctx, &peaks[i]); err != nil {
			return nil, err
		}
		if peaks[i], err = f.climbSamples(ctx, peaks[i]); err != nil {
			return nil, err
		}
	}
	return peaks, nil
}

// envelopePeaks serves an oscillating kernel with anisotropy or further terms, whose
// dense likelihood has more narrow peaks than lines can cross. They come from
// distant pairs, so a likelihood of close neighbours alone shows the hills that they stand on.
func (f *fitter) envelopePeaks(ctx context.Context, dense bool) ([]maximum, error) {
	const neighbors = 12
	oscillates := slices.ContainsFunc(f.Axes, func(a Axis) bool { return a.Role == covariance.Range && f.Model.Term(a.Term).Oscillates })
	if !dense || !oscillates || f.countAxes(covariance.Range)+f.countAxes(covariance.Angle) < 2 {
		return nil, nil
	}
	s := &survey{Parametrisation: f.Parametrisation, guides: []guide{vecchia.Guide(f.Problem, neighbors)}, stride: 1}
	s.design = newDesign(f.Parametrisation, false)
	s.design.explorations = min(s.design.explorations, 3)
	if err := s.run(ctx, nil); err != nil {
		return nil, err
	}
	var found []maximum
	for _, p := range s.peaks[:min(len(s.peaks), 2*mostPeaks)] {
		found = append(found, p.maximum)
	}
	return found, nil
}

// scoreOnAll goes on from a start with all the data. If the guide is the likelihood
// itself, these are its evaluations.
func (f *fitter) scoreOnAll(ctx context.Context, start peak, roughly bool) (top peak, err error) {
	s := scoring{Parametrisation: f.Parametrisation, orient: f.guide.Orient, tolerance: f.Tolerance, thrifty: !f.guided, closePairs: f.closePairs}
	s.sweep = func(ctx context.Context, params covariance.Params, by []covariance.Parameter) (*problem.Terms, error) {
		return f.sweep(ctx, f.guide, params, method.Pass{By: by})
	}
	if _, dense := f.guide.(*denseGuide); dense {
		s.tolerance, s.lazy = f.Tolerance/10, true
	} else if f.guided {
		s.tolerance = 1e-3
	}
	if roughly {
		s.tolerance = max(s.tolerance, 10*surveyTolerance)
	}
	if err := f.adopt(start); err != nil {
		return top, err
	}
	top.maximum, top.stable, err = s.untilStable(ctx, start.params)
	top.shift = f.shift
	return top, err
}

// adopt takes the metric and the nugget's coordinate that suit a peak.
func (f *fitter) adopt(p peak) error {
	f.shift = p.shift
	_, err := f.guide.Orient(p.params)
	return err
}

// maximiseScorer finishes the search of a likelihood that is its own guide. A start
// from the user or from a checkpoint is scored too, if it is above every peak.
func (f *fitter) maximiseScorer(ctx context.Context, peaks []peak) ([]peak, error) {
	var others []covariance.Params
	if params, complete := f.givenStart(); complete {
		others = append(others, params)
	}
	if entry := f.inherited(); entry != nil && f.value(entry.Terms) > peaks[0].Value+f.Tolerance {
		others = append(others, f.nearest(entry.Params))
	}
	for _, params := range others {
		start := peak{shift: peaks[0].shift}
		start.params = params
		if err := f.adopt(start); err != nil {
			return nil, err
		}
		t, err := f.sweep(ctx, f.guide, params, method.Pass{By: f.varying()})
		if err != nil {
			return nil, err
		}
		start.Value = f.value(t)
		if !(start.Value > peaks[0].Value) {
			continue
		}
		top, err := f.scoreOnAll(ctx, start, false)
		if err != nil {
			return nil, err
		}
		if top.Value < start.Value { // it has moved to a metric that suits the data less
			top.params, top.Value, top.stable = start.params, start.Value, false
		}
		peaks = f.distinct(append([]peak{top}, peaks...))
	}
	if !peaks[0].stable {
		f.Note("the choice of neighbours keeps changing with the fitted anisotropy or ranges, so this is the best of the searches " +
			"and not exactly a maximum: more --neighbors make the choice matter less")
	}
	return peaks, f.adopt(peaks[0])
}
