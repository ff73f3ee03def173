package tukey

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// Guess estimates the transform from quantiles of values that are not all equal, as
// if their z were standard normal. The quantiles at ±z lie above and below the
// median in the ratio exp(g·z). The tail is a typical one, and the skew is kept so
// small that every value has a z even without a tail.
func Guess(values []float64) GH {
	const share, z, tail = 0.9, 1.2815515655446004, 0.05
	sorted := slices.Sorted(slices.Values(values))
	quantile := func(p float64) float64 { return stat.Quantile(p, stat.Empirical, sorted, nil) }
	t := GH{Location: quantile(0.5), Tail: tail}
	above, below := quantile(share)-t.Location, t.Location-quantile(1-share)
	if above > 0 && below > 0 {
		t.Skew = math.Log(above/below) / z
	}
	t.Scale = cmp.Or((above+below)/(grown(t.Skew, z)-grown(t.Skew, -z))/math.Exp(tail*z*z/2), stat.StdDev(sorted, nil))
	for _, extreme := range []float64{sorted[0], sorted[len(sorted)-1]} {
		if u := (extreme - t.Location) / t.Scale; t.Skew*u < -0.95 {
			t.Skew = -0.95 / u
		}
	}
	return t
}
