package kriging

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Scores are means over N predictions whose truth is known. The zero value is
// ready for Add.
type Scores struct {
	N    int     `json:"n"`
	MSPE float64 `json:"mspe"`
	RMSE float64 `json:"rmse"`
	MAE  float64 `json:"mae"`
	// MSRE is the mean squared relative error, over the values that are not 0.
	MSRE float64 `json:"msre"`
	CRPS float64 `json:"crps"`
	// Interval is the interval score of the central 95% interval, and Coverage
	// the share of the values within it.
	Interval float64 `json:"interval_score"`
	Coverage float64 `json:"coverage"`

	nonzero, covered int
}

// quantile95 is the half-width of the central 95% interval of a standard normal variable.
const quantile95 = 1.959963984540054

// Add scores one normal prediction against the value observed.
func (s *Scores) Add(value, mean, sd float64) {
	miss := math.Abs(value - mean)
	crps := miss
	if sd > 0 {
		crps = miss*math.Erf(miss/sd/math.Sqrt2) + sd*(2*distuv.UnitNormal.Prob(miss/sd)-1/math.SqrtPi)
	}
	s.add(value, miss, crps, 2*quantile95*sd, max(0, miss-quantile95*sd))
}

// add takes the error of the mean, the width of the 95% interval, and how far outside it the value lies.
func (s *Scores) add(value, miss, crps, width, outside float64) {
	const alpha = 0.05
	s.N++
	update := func(average *float64, term float64, count int) { *average += (term - *average) / float64(count) }
	update(&s.MSPE, miss*miss, s.N)
	update(&s.MAE, miss, s.N)
	update(&s.CRPS, crps, s.N)
	update(&s.Interval, width+2/alpha*outside, s.N)
	if relative := miss / value; math.Abs(relative) < 1e150 {
		s.nonzero++
		update(&s.MSRE, relative*relative, s.nonzero)
	}
	if outside <= 1e-12*math.Abs(value) { // a site on an observation is right to rounding
		s.covered++
	}
	s.RMSE, s.Coverage = math.Sqrt(s.MSPE), float64(s.covered)/float64(s.N)
}
