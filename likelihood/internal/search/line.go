package search

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/optimize"
)

// line is a sequence of parameters within the box, each near the one before.
type line []covariance.Params

// maxima returns the points that are higher than their neighbours; of a plateau, the last.
func (l line) maxima(values []float64) (found []maximum) {
	const level = 1e-6
	for i, value := range values {
		if !math.IsInf(value, -1) && (i == 0 || value > values[i-1]-level) && (i == len(l)-1 || value > values[i+1]+level) {
			found = append(found, maximum{Result: optimize.Result{Value: value}, params: l[i]})
		}
	}
	return found
}

// step returns the shortest change of coordinates from one point to another.
func (c *Parametrisation) step(from, to covariance.Params) []float64 {
	step := c.Point(to)
	floats.Sub(step, c.Point(from))
	for i, a := range c.Axes {
		if a.Role == covariance.Angle && !a.Bounded {
			step[i] = covariance.FoldAngle(step[i]*degreesPerUnit, 0) / degreesPerUnit
		}
	}
	return step
}

// distance returns the largest change of a coordinate.
func (c *Parametrisation) distance(a, b covariance.Params) float64 {
	return floats.Norm(c.step(a, b), math.Inf(1))
}

// along returns the points at some multiples of a direction from a start.
func (c *Parametrisation) along(start covariance.Params, direction, multiples []float64) (l line) {
	origin := c.Point(start)
	for _, multiple := range multiples {
		l = append(l, c.Params(floats.AddScaledTo(make([]float64, len(origin)), origin, multiple, direction)))
	}
	return l
}

// between returns count evenly spaced points, without the ends.
func (c *Parametrisation) between(from, to covariance.Params, count int) line {
	return c.along(from, c.step(from, to), floats.Span(make([]float64, count+2), 0, 1)[1:count+1])
}
