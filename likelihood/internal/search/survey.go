package search

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// survey looks for all the high peaks of a cheap likelihood. It scans lines that
// cross the parameters' whole box, and scores from the best local maxima along
// them. Then it scans lines through the best peaks, until those show no better one.
// Its result does not depend on the number of threads.
type survey struct {
	*Parametrisation
	design *design
	// guides holds one for each scoring that may run at a time.
	guides []guide
	// stride is that of the sweeps: every so many of Vecchia's blocks, each with its
	// nearest neighbours, are a sample that keeps close pairs.
	stride int
	dense  bool
	peaks  []peak // the highest first
}

// peak is a local maximum, or a start from which to look for one.
type peak struct {
	maximum
	// shift is that of the nugget's coordinate, as suits the peak. X is in those coordinates.
	shift float64
	// stable says that the guide's metric came to rest.
	stable bool
	// sampled says that its value is that of a sample of the data.
	sampled bool
	// explored says that the survey has scanned lines through it.
	explored bool
	// given marks a start that the user or a checkpoint supplied, which may be no peak at all.
	given bool
}

func higherPeakFirst(a, b peak) int { return higherFirst(a.maximum, b.maximum) }

const (
	// surveyTolerance ranks peaks well enough; the best are scored again.
	surveyTolerance = 0.005
	// Lines are scanned through peaks within explorationGap of the best.
	explorationGap = 4
	// samePeak is the distance between coordinates within which two ends count as one.
	samePeak = 0.03
)

// run also scores from some starts that are known to be promising.
func (s *survey) run(ctx context.Context, promising []maximum) error {
	if err := s.scoreAll(ctx, promising); err != nil {
		return err
	}
	lines := s.design.startLines()
	if len(s.Start) > 0 {
		lines = append(lines, s.Guesses())
	}
	if start, complete := s.givenStart(); complete {
		lines = append(lines, line{start})
	}
	if err := s.scoreFrom(ctx, lines, s.design.scorings); err != nil {
		return err
	}
	random := rand.New(rand.NewPCG(1, 9)) // a maximum should not depend on the seed
	for range s.design.explorations {
		i := slices.IndexFunc(s.peaks, func(p peak) bool { return !p.explored })
		if i < 0 || i >= s.design.breadth || s.peaks[i].Value < s.peaks[0].Value-explorationGap {
			break
		}
		s.peaks[i].explored = true
		if err := s.explore(ctx, s.peaks[i].params, i == 0, random); err != nil {
			return err
		}
	}
	return nil
}

// explore looks for higher peaks around one.
func (s *survey) explore(ctx context.Context, top covariance.Params, best bool, random *rand.Rand) error {
	t, err := s.scoringOn(s.guides[0]).sweep(ctx, top, s.varying())
	if t == nil {
		return err
	}
	lines := s.design.linesThrough(top, s.slope(s.Point(top), t).Curvature)
	if err := s.scoreFrom(ctx, lines, (s.design.scorings+2)/3); err != nil || !best {
		return err
	}
	if err := s.scoreFrom(ctx, s.design.needles(top), s.design.scorings); err != nil {
		return err
	}
	hops := make([]maximum, s.design.hops)
	for i := range hops {
		hops[i].params = s.hop(top, random)
	}
	return s.scoreAll(ctx, hops)
}

// scoringOn has a parametrisation and a memory of its own.
func (s *survey) scoringOn(g guide) scoring {
	own, known := *s.Parametrisation, map[string]*problem.Terms{}
	sweep := func(ctx context.Context, params covariance.Params, by []covariance.Parameter) (*problem.Terms, error) {
		key := fmt.Sprint(g.Metric(), params, len(by))
		if t, found := known[key]; found {
			return t, nil
		}
		t, err := g.Sweep(ctx, params, method.Pass{By: by, Stride: s.stride})
		if problem.Rejected(err) {
			t, err = nil, nil
		}
		known[key] = t
		return t, err
	}
	orient := g.Orient
	if s.stride > 1 { // new neighbours for all the sites would cost more than the survey
		orient = func(covariance.Params) (bool, error) { return false, nil }
	}
	return scoring{Parametrisation: &own, sweep: sweep, orient: orient, tolerance: surveyTolerance, lazy: s.dense}
}

// reorient scores a peak again on a sample whose neighbours are in its own metric.
func (s *survey) reorient(ctx context.Context, p *peak) error {
	own := s.scoringOn(s.guides[0])
	own.orient, own.shift = s.guides[0].Orient, p.shift
	if turned, err := own.orient(p.params); err != nil || !turned {
		return err
	}
	top, _, err := own.untilStable(ctx, p.params)
	p.maximum, p.shift = top, own.shift
	return err
}

// values evaluates the guide along a line, in the metric of its middle.
func (s *survey) values(ctx context.Context, l line) ([]float64, error) {
	if _, err := s.scoringOn(s.guides[0]).orient(l[len(l)/2]); err != nil {
		return nil, err
	}
	values := make([]float64, len(l))
	return values, parallel.For(ctx, len(s.guides), len(l), func(thread, i int) error {
		t, err := s.scoringOn(s.guides[thread]).sweep(ctx, l[i], nil)
		values[i] = s.value(t)
		return err
	})
}

// scan returns the local maxima along the lines, the highest first.
func (s *survey) scan(ctx context.Context, lines []line) (starts []maximum, err error) {
	for _, l := range lines {
		values, err := s.values(ctx, l)
		if err != nil {
			return nil, err
		}
		starts = append(starts, l.maxima(values)...)
	}
	slices.SortStableFunc(starts, higherFirst)
	return starts, nil
}

// scoreFrom scores from up to count of the lines' best local maxima, a few at a
// time, and passes over those that lie on the slope of a known peak.
func (s *survey) scoreFrom(ctx context.Context, lines []line, count int) error {
	const together = 4
	starts, err := s.scan(ctx, lines)
	if err != nil {
		return err
	}
	starts = starts[:min(len(starts), 3*count)]
	for len(starts) > 0 && count > 0 {
		var batch []maximum
		for ; len(starts) > 0 && len(batch) < min(count, together, 1+len(s.peaks)); starts = starts[1:] {
			known, err := s.leadsToKnownPeak(ctx, starts[0])
			if err != nil {
				return err
			}
			if !known {
				batch = append(batch, starts[0])
			}
		}
		if err := s.scoreAll(ctx, batch); err != nil {
			return err
		}
		count -= len(batch)
	}
	return nil
}

// leadsToKnownPeak is the hill-valley test: the guide rises all the way from a
// start to the nearest peak that is as high.
func (s *survey) leadsToKnownPeak(ctx context.Context, start maximum) (bool, error) {
	var nearest *peak
	least := math.Inf(1)
	for i := range s.peaks {
		if d := s.distance(start.params, s.peaks[i].params); d < least && s.peaks[i].Value > start.Value-surveyTolerance {
			nearest, least = &s.peaks[i], d
		}
	}
	if nearest == nil || least < 1e-6 {
		return nearest != nil, nil
	}
	values, err := s.values(ctx, s.between(start.params, nearest.params, 3))
	return slices.IsSorted(slices.Concat([]float64{start.Value}, values, []float64{nearest.Value + surveyTolerance})), err
}

func (s *survey) scoreAll(ctx context.Context, starts []maximum) error {
	found := make([]peak, len(starts))
	err := parallel.For(ctx, len(s.guides), len(starts), func(thread, i int) (err error) {
		own := s.scoringOn(s.guides[thread])
		if _, err = own.orient(starts[i].params); err == nil {
			found[i].maximum, _, err = own.untilStable(ctx, starts[i].params)
		}
		found[i].shift = own.shift
		return err
	})
	if err != nil {
		return err
	}
	for _, p := range found {
		s.add(p)
	}
	return nil
}

// add keeps the higher of two ends that are close together, or equally high as
// those on a ridge or a plateau are.
func (s *survey) add(p peak) {
	if math.IsInf(p.Value, -1) {
		return
	}
	i := slices.IndexFunc(s.peaks, func(known peak) bool {
		gap := math.Abs(known.Value - p.Value)
		return gap < 2*surveyTolerance || gap < 0.1 && s.distance(known.params, p.params) < samePeak
	})
	if i < 0 {
		s.peaks = append(s.peaks, p)
	} else if p.Value > s.peaks[i].Value {
		s.peaks[i].maximum, s.peaks[i].shift = p.maximum, p.shift
	}
	slices.SortStableFunc(s.peaks, higherPeakFirst)
}
