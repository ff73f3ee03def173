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
}

// ErrNoSlope says that the function is undefined all around a point.
var ErrNoSlope = errors.New("the function is undefined around the point")

// Result is where a search ended.
type Result struct {
	X         []float64
	Value     float64
	Converged bool
}

const (
	maxSteps  = 200
	maxRadius = 3
	// nearGain is the gain from which gradients are worth their full price.
	nearGain = 0.5
)

// Maximize searches from a start within the bounds. The result is the best
// point reached, even with an error.
func Maximize(p Problem, start []float64) (Result, error) {
	s := search{Problem: p, Result: Result{X: start}, radius: 1}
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

func (s *search) step() error {
	p := &s.Problem
	slope, err := p.Slope(s.X, s.precise)
	if err != nil {
		return err
	}
	model := quadratic{slope.Gradient, s.secants.correct(s.X, slope)}
	_, gain := s.bestStep(model, 1)
	s.precise = s.precise || gain < nearGain
	if gain < p.Tolerance {
		s.Converged = !slope.Rough
		return nil
	}
	for {
		next, predicted := s.bestStep(model, s.radius)
		if !(predicted > p.Tolerance/100) {
			s.stalled, s.Converged = true, gain < p.Resolution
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
			s.X, s.Value = next, value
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
