// Package optimize maximises an expensive function within bounds, by a
// trust-region search that takes its curvature from a model, such as a Fisher
// information, and corrects it with secants. Coordinates should be scaled so
// that a change of 1 is a bold step, as logarithms are.
package optimize

import (
	"errors"
	"math"
	"slices"
)

// Slope is the local model of the function.
type Slope struct {
	Gradient []float64
	// Curvature approximates the negative Hessian, and is positive semidefinite.
	Curvature [][]float64
	// Rough marks a gradient that is good enough to step by, but not to stop on.
	Rough bool
	// Observed marks a curvature that is the function's own, and needs no secants.
	Observed bool
	// Level says that no point on either side of any coordinate was higher. If no
	// step gains either, the point is a maximum, though perhaps on a kink.
	Level bool
}

// Problem is a function on a box.
type Problem struct {
	Lower, Upper []float64
	// Value returns −Inf at a point to reject. An error ends the search.
	Value func(x []float64) (float64, error)
	// Slope is asked for at points of finite value, and must not be rough if
	// precise is set. It may return ErrNoSlope.
	Slope func(x []float64, precise bool) (Slope, error)
	// Tolerance is the gain in value below which the search has converged.
	// Resolution is the gain that noise in the value may hide.
	Tolerance, Resolution float64
	// Near says that the start is close to the maximum, so that slopes are precise from the first.
	Near bool
}

// ErrNoSlope says that the function is undefined all around a point.
var ErrNoSlope = errors.New("the function is undefined around the point")

// Result is where a search ended.
type Result struct {
	X         []float64
	Value     float64
	Converged bool
	// SlopeAt is where the last slope was taken: X, or a point very near it.
	SlopeAt []float64
	// Next is where the search would have gone from X, had the gain been worth it.
	Next []float64
}

const (
	maxSteps  = 200
	maxRadius = 3
	// nearGain is the gain from which gradients are worth their full price.
	nearGain = 0.5
	// shortStep is one over which a curvature holds to about its own size.
	shortStep = 0.02
)

// Maximize searches from a start within the bounds. The result is the best
// point reached, even with an error.
func Maximize(p Problem, start []float64) (Result, error) {
	s := search{Problem: p, Result: Result{X: start, SlopeAt: start, Next: start}, radius: 1, precise: p.Near}
	var err error
	if s.Value, err = p.Value(start); err != nil || math.IsInf(s.Value, -1) {
		return s.Result, err
	}
	s.Converged = len(start) == 0
	for step := 0; step < maxSteps && !s.Converged && !s.stalled && err == nil; step++ {
		err = s.step()
	}
	if errors.Is(err, ErrNoSlope) {
		err = nil
	}
	return s.Result, err
}

type search struct {
	Problem Problem
	Result
	radius           float64
	precise, stalled bool
	secants          secants
}

// step takes a slope, and then ends the search or moves to a higher point.
func (s *search) step() error {
	p := &s.Problem
	s.SlopeAt, s.Next = s.X, s.X
	slope, err := p.Slope(s.X, s.precise)
	if err != nil {
		return err
	}
	model := quadratic{slope.Gradient, s.secants.correct(s.X, s.Value, slope)}
	if slope.Observed {
		model.h = slope.Curvature
	}
	next, gain := s.bestStep(model, 1)
	s.precise = s.precise || gain < nearGain
	if gain < p.Tolerance {
		s.Converged = !slope.Rough
		if distance(next, s.X) < 5*shortStep {
			s.Next = next
		}
		return nil
	}
	return s.move(model, slope, gain)
}

// move shrinks the trust region until a step within it gains.
func (s *search) move(model quadratic, slope Slope, gain float64) error {
	p := &s.Problem
	for {
		next, predicted := s.bestStep(model, s.radius)
		if !(predicted > p.Tolerance/100) {
			s.stalled, s.Converged = true, gain < p.Resolution || slope.Level
			return nil
		}
		value, err := p.Value(next)
		if err != nil {
			return err
		}
		length, agreement := distance(next, s.X), (value-s.Value)/predicted
		if agreement > 0.7 {
			s.radius = min(maxRadius, max(s.radius, 2*length))
		} else if !(agreement > 0.2) {
			s.radius = length / 3
		}
		if value > s.Value {
			// A whole Newton step whose curvature is off by a share ε leaves ε² of its gain.
			off := max(math.Abs(agreement-1), 0.03)
			s.Converged = slope.Observed && predicted == gain && length < shortStep && off*off*gain < p.Tolerance
			s.X, s.Next, s.Value = next, next, value
			return nil
		}
		if slope.Rough {
			s.precise = true
			return nil
		}
	}
}

// bestStep maximises the model within the bounds and the radius. A coordinate
// that reaches a bound lands on it exactly.
func (s *search) bestStep(model quadratic, radius float64) (next []float64, gain float64) {
	lower, upper := slices.Clone(s.Problem.Lower), slices.Clone(s.Problem.Upper)
	for i, x := range s.X {
		lower[i], upper[i] = max(lower[i]-x, -radius), min(upper[i]-x, radius)
	}
	step := model.maximizeInBox(lower, upper)
	for i, x := range s.X {
		switch low, high := s.Problem.Lower[i], s.Problem.Upper[i]; {
		case step[i] <= low-x:
			next = append(next, low)
		case step[i] >= high-x:
			next = append(next, high)
		default:
			next = append(next, max(low, min(high, x+step[i])))
		}
	}
	return next, model.at(step)
}

func distance(a, b []float64) (largest float64) {
	for i := range a {
		largest = max(largest, math.Abs(a[i]-b[i]))
	}
	return largest
}
