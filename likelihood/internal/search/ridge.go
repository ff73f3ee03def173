package search

import (
	"context"
	"math"

	"github.com/tilegp/tilegp/covariance"
)

// Many sites fix the nugget and the field's semivariance γ between neighbours very
// closely, and the range far less so. As the range grows along that ridge, the nugget
// falls against the variance as γ does, which is a curve in the usual coordinates. It is
// so narrow that only tiny steps can follow it. With the nugget in units of γ it is straight.

// scoreAlongRidge is score in those units, if the scoring has close pairs.
// They move the nugget's bounds, apart from 0,
// so a search that ends at one is finished in the usual coordinates.
func (s scoring) scoreAlongRidge(ctx context.Context, start covariance.Params) (maximum, error) {
	if s.closePairs == nil || s.countAxes(covariance.Nugget) == 0 {
		return s.score(ctx, start)
	}
	own, straight := *s.Parametrisation, s
	atStart := s.closeVariation(s.nearest(start))
	own.nuggetFactor = func(params covariance.Params) float64 { return s.closeVariation(params) / atStart }
	straight.Parametrisation = &own
	top, err := straight.score(ctx, start)
	if err != nil || math.IsInf(top.Value, -1) {
		return top, err
	}
	lower, upper := own.Box()
	for i, side := range s.onBound(top.params) {
		a := s.Axes[i]
		if a.Role == covariance.Nugget && top.params[a.Name] > 0 && (side != "" || top.X[i] == lower[i] || top.X[i] == upper[i]) {
			return s.score(ctx, top.params)
		}
	}
	top.X = s.Point(top.params)
	top.SlopeAt, top.Next = top.X, top.X
	return top, nil
}

// closePairsIfLarge lists some sites, each followed by its nearest, if the data are large enough for a narrow ridge.
func (c *Parametrisation) closePairsIfLarge() (members []int) {
	if c.Sites.Len() < 2*pilotSize {
		return nil
	}
	for _, pair := range c.Sites.ClosePairs() {
		members = append(members, pair[:]...)
	}
	return members
}

// closeVariation returns the geometric mean of the field's semivariance over its variance,
// for some pairs of nearest sites. A floor keeps rounding error out of its derivatives.
func (s scoring) closeVariation(params covariance.Params) float64 {
	const floor = 1e-9
	function, err := s.Function(params)
	if err != nil {
		return 1 // and the likelihood refuses the parameters
	}
	sites := covariance.Sites(s.Sites.Points.Select(s.closePairs))
	k, pairs, meanLog := function.Matrix(sites, sites), sites.Len()/2, 0.0
	for pair := range pairs {
		i, j := 2*pair, 2*pair+1
		meanLog += math.Log(floor+math.Abs(1-2*k.At(i, j)/(k.At(i, i)+k.At(j, j)))) / float64(pairs)
	}
	if math.IsNaN(meanLog) {
		return 1
	}
	return math.Exp(meanLog)
}
