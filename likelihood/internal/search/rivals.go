package search

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// Rival is another local maximum that the data support almost as well as the estimate.
type Rival struct {
	LogLik float64
	Params covariance.Params
}

// rivalGap is how far below the estimate's log-likelihood a peak is still reported.
const rivalGap = 2.25

// distinct drops each peak that describes nearly the same process as an earlier
// one, as do the ends of a flat ridge, or two like terms of a sum in either order.
func (c *Parametrisation) distinct(peaks []peak) (kept []peak) {
	if len(peaks) < 2 {
		return peaks
	}
	const alike = 0.05
	pairs := c.Sites.ClosePairs()
	var shapes [][]float64
	for _, p := range peaks {
		shape := c.logSemivariances(p.params, pairs)
		if !slices.ContainsFunc(shapes, func(other []float64) bool { return spreadOfGaps(shape, other) < alike }) {
			kept, shapes = append(kept, p), append(shapes, shape)
		}
	}
	return kept
}

// logSemivariances returns log ½·var(yᵢ − yⱼ) for all pairs among the sites of some close pairs.
func (c *Parametrisation) logSemivariances(params covariance.Params, pairs [][2]int) (logs []float64) {
	function, err := c.Function(params)
	if err != nil {
		return nil
	}
	var members []int
	for _, pair := range pairs {
		members = append(members, pair[0], pair[1])
	}
	slices.Sort(members)
	sites := covariance.Sites(c.Sites.Points.Select(slices.Compact(members)))
	k, noise := function.Matrix(sites, sites), function.Noise(sites)
	for i := range sites.Len() {
		for j := range i {
			semivariance := (k.At(i, i)+noise[i]+k.At(j, j)+noise[j])/2 - k.At(i, j)
			logs = append(logs, math.Log(max(semivariance, 1e-14*k.At(i, i))))
		}
	}
	return logs
}

// spreadOfGaps returns the range of a − b, which ignores a common scale of the variances.
func spreadOfGaps(a, b []float64) float64 {
	low, high := math.Inf(1), math.Inf(-1)
	for i := range min(len(a), len(b)) {
		low, high = min(low, a[i]-b[i]), max(high, a[i]-b[i])
	}
	return high - low
}

// rivals lists and notes the other peaks that are nearly as high as the first.
func (f *fitter) rivals(peaks []peak) (rivals []Rival) {
	for _, p := range f.distinct(peaks)[1:] {
		t := f.termsAt[fmt.Sprint(p.params)]
		if t == nil || p.Value < peaks[0].Value-rivalGap {
			continue
		}
		rival := Rival{p.Value, f.Scaled(p.params, f.scale(t))}
		f.FoldAngles(rival.Params, UsualAngles)
		var items []string
		for _, parameter := range f.Parameters {
			items = append(items, fmt.Sprintf("%s=%.4g", parameter.Name, rival.Params[parameter.Name]))
		}
		f.Note("the likelihood has a rival peak, only %.2f lower, at %s: the data support that model about as well, "+
			"and the standard errors do not allow for it", max(0, peaks[0].Value-p.Value), strings.Join(items, ","))
		rivals = append(rivals, rival)
	}
	return rivals
}

// noteIndependence compares the estimate with independent noise, by the likelihood
// ratio at the 5% level, with a degree of freedom for each parameter that noise lacks.
// It reports whether the estimate is no better.
func (c *Parametrisation) noteIndependence(logLik float64) bool {
	free := len(c.Parameters) - len(c.Fixed)
	if free < 2 || c.Transformed() || c.countAxes(covariance.Range) == 0 && !c.Intrinsic() {
		return false
	}
	noise := problem.Terms{Count: c.Sites.Len(), Quadratic: c.ResidualVariance() * float64(c.Sites.Len())}
	if c.REML {
		noise.Count, noise.LogDet = noise.Count-len(c.Basis), c.DesignLogDet()
	}
	gain := logLik - noise.LogLik(noise.Quadratic/float64(noise.Count))
	// A loss means that what is fixed or bounded does not suit the data, which is another matter.
	if gain > -0.1 && 2*gain < (distuv.ChiSquared{K: float64(free - 1)}).Quantile(0.95) {
		c.Note("no spatial dependence shows: the log-likelihood is only %.2f above that of independent noise, "+
			"so the range and the other parameters of the field mean little", max(0, gain))
		return true
	}
	return false
}
