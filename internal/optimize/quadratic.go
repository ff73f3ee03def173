package optimize

import (
	"math"

	"github.com/tilegp/tilegp/internal/small"
)

// quadratic is gᵀs − ½·sᵀHs.
type quadratic struct {
	g []float64
	h [][]float64
}

func dot(a, b []float64) (sum float64) {
	for i := range a {
		sum += a[i] * b[i]
	}
	return sum
}

func times(m [][]float64, v []float64) []float64 {
	product := make([]float64, len(m))
	for i, row := range m {
		product[i] = dot(row, v)
	}
	return product
}

func (q quadratic) at(s []float64) float64 { return dot(q.g, s) - dot(s, times(q.h, s))/2 }

// maximizeInBox is an active-set method, for a box that contains 0.
func (q quadratic) maximizeInBox(lower, upper []float64) []float64 {
	n := len(q.g)
	s, held := make([]float64, n), make([]bool, n)
	for range 10 * (n + 1) {
		direction := q.newton(s, held)
		fraction, blocking := 1.0, -1
		for i, d := range direction {
			if room := max((upper[i]-s[i])/d, (lower[i]-s[i])/d); d != 0 && room < fraction {
				fraction, blocking = room, i
			}
		}
		for i, d := range direction {
			s[i] = max(lower[i], min(upper[i], s[i]+fraction*d))
		}
		if blocking >= 0 {
			s[blocking], held[blocking] = lower[blocking], true
			if direction[blocking] > 0 {
				s[blocking] = upper[blocking]
			}
			continue
		}
		pull, release := times(q.h, s), -1
		for i := range s {
			if slope := q.g[i] - pull[i]; held[i] && (slope > 0 && s[i] < upper[i] || slope < 0 && s[i] > lower[i]) {
				release = i
			}
		}
		if release < 0 {
			break
		}
		held[release] = false
	}
	return s
}

// newton returns the step from s to the maximum over the coordinates not held.
func (q quadratic) newton(s []float64, held []bool) []float64 {
	var free []int
	for i := range held {
		if !held[i] {
			free = append(free, i)
		}
	}
	direction, pull := make([]float64, len(s)), times(q.h, s)
	// A flat direction gets a slight curvature, and so runs into the box.
	for ridge := 1e-12; ridge < 1e3; ridge *= 100 {
		h := small.Submatrix(q.h, free)
		for i := range h {
			h[i][i] += ridge * (math.Abs(h[i][i]) + 1e-3)
		}
		if inverse := small.Inverse(h); inverse != nil {
			for a, i := range free {
				for b, j := range free {
					direction[i] += inverse[a][b] * (q.g[j] - pull[j])
				}
			}
			break
		}
	}
	return direction
}
