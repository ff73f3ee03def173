package optimize

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// secants remembers how the gradient changed over recent short steps. A Fisher
// information is the curvature only if the model is true; real data bend differently.
type secants struct {
	x              []float64
	value          float64
	slope          Slope
	steps, changes [][]float64
}

// correct records a new point, and returns its curvature after a BFGS update for each secant.
func (s *secants) correct(x []float64, value float64, slope Slope) [][]float64 {
	s.record(x, value, slope)
	h := make([][]float64, len(x))
	for i := range h {
		h[i] = slices.Clone(slope.Curvature[i])
	}
	for k, step := range s.steps {
		expected, change := times(h, step), slices.Clone(s.changes[k])
		modelled, measured := dot(step, expected), dot(step, change)
		if !(modelled > 0) {
			continue
		}
		// Powell's damping keeps the matrix positive definite.
		if measured < 0.2*modelled {
			share := 0.8 * modelled / (modelled - measured)
			for i := range change {
				change[i] = share*change[i] + (1-share)*expected[i]
			}
			measured = 0.2 * modelled
		}
		for i := range h {
			for j := range h {
				h[i][j] += change[i]*change[j]/measured - expected[i]*expected[j]/modelled
			}
		}
	}
	return h
}

func (s *secants) record(x []float64, value float64, slope Slope) {
	const longStep, roughNoise = 0.5, 0.02
	previous, rise, before := s.x, value-s.value, s.slope
	s.x, s.value, s.slope = x, value, slope
	if previous == nil {
		return
	}
	step, change := make([]float64, len(x)), make([]float64, len(x))
	for i := range x {
		step[i], change[i] = x[i]-previous[i], before.Gradient[i]-slope.Gradient[i]
	}
	// The change of the gradient gives the mean curvature over the step. The cubic
	// that also fits the rise in value gives that at its end, where it is needed.
	if mean := dot(step, change); mean > roughNoise && !slope.Rough && !before.Rough {
		excess := 6*rise - 3*(dot(step, before.Gradient)+dot(step, slope.Gradient))
		floats.Scale(1+max(-0.5, min(0.5, excess/mean)), change)
	}
	size := dot(step, times(slope.Curvature, step))
	switch {
	case distance(x, previous) > longStep:
		s.steps, s.changes = nil, nil
	case size > roughNoise || size > 0 && !slope.Rough && !before.Rough:
		oldest := max(0, len(s.steps)-len(x))
		s.steps, s.changes = append(s.steps[oldest:], step), append(s.changes[oldest:], change)
	}
}
