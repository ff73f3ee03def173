package optimize

import "slices"

// secants remembers how the gradient changed over recent short steps. A Fisher
// information is the curvature only if the model is true; real data bend differently.
type secants struct {
	x              []float64
	slope          Slope
	steps, changes [][]float64
}

// correct records a new point, and returns its curvature after a BFGS update for each secant.
func (s *secants) correct(x []float64, slope Slope) [][]float64 {
	s.record(x, slope)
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

func (s *secants) record(x []float64, slope Slope) {
	const longStep, roughNoise = 0.5, 0.02
	previous, before := s.x, s.slope
	s.x, s.slope = x, slope
	if previous == nil {
		return
	}
	step, change := make([]float64, len(x)), make([]float64, len(x))
	for i := range x {
		step[i], change[i] = x[i]-previous[i], before.Gradient[i]-slope.Gradient[i]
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
