package search

import (
	"math"

	"github.com/tilegp/tilegp/covariance"
)

// largestCorrelation keeps a correlation's coordinate, its inverse hyperbolic tangent, finite.
const largestCorrelation = 0.99999

// partialCorrelation is one of the three correlations of three variables, searched
// for as the partial correlation x given the third variable. With a and b the other
// two, it is a·b + x·√((1 − a²)·(1 − b²)), so every point of the box is a valid matrix.
type partialCorrelation struct {
	name   string
	others []string
}

// choosePartial takes the last correlation that is neither fixed nor bounded. It
// returns the zero value if there is none, or only two variables.
func (c *Parametrisation) choosePartial() (partial partialCorrelation) {
	for _, a := range c.Axes {
		if a.Role == covariance.Correlation && !a.Bounded {
			partial.name = a.Name
		}
	}
	for _, p := range c.Parameters {
		if p.Role == covariance.Correlation && p.Name != partial.name {
			partial.others = append(partial.others, p.Name)
		}
	}
	if len(partial.others) != 2 {
		return partialCorrelation{}
	}
	return partial
}

// span returns the middle of the correlation's valid values, and their reach on either side.
func (p partialCorrelation) span(params covariance.Params) (middle, reach float64) {
	a, b := params[p.others[0]], params[p.others[1]]
	return a * b, math.Sqrt((1 - a*a) * (1 - b*b))
}
