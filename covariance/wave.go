package covariance

import "math"

var waveFamily = &radialFamily{correlation: wave, maxDimensions: 3, oscillates: true}

// wave is sin(u)/u, with u = h/range.
func wave(float64) curves {
	return curves{
		level: func(s float64) float64 {
			u := waveLag(s)
			sin, _ := sincos(u)
			return sin / u
		},
		slope: func(s float64) float64 {
			u := waveLag(s)
			sin, cos := sincos(u)
			return (cos - sin/u) / 2
		},
	}
}

// waveLag keeps u positive and finite.
func waveLag(s float64) float64 {
	if s > 1e300 {
		return 1e150
	}
	return math.Sqrt(s + 1e-300)
}

const circleSteps = 512

// circle holds the sine and cosine at each step of a turn.
var circle = func() (table [circleSteps][2]float64) {
	for k := range table {
		table[k][0], table[k][1] = math.Sincos(math.Remainder(float64(k), circleSteps) * (2 * math.Pi / circleSteps))
	}
	return table
}()

// sincos takes u ≥ 0, and adds a short Taylor series to the nearest tabulated
// angle. Unlike package math it has no branch for each octant, which the lags of a
// block would take at random. Its error is a few units of 1e-16.
func sincos(u float64) (sin, cos float64) {
	const (
		step = 2 * math.Pi / circleSteps
		// The step in two parts, of which the first times a count is exact.
		stepHigh = 843314856.0 / (1 << 36)
		stepLow  = step - stepHigh
	)
	if u > 1e5 {
		return math.Sincos(u)
	}
	k := int(u*(1/step) + 0.5)
	r := u - float64(k)*stepHigh - float64(k)*stepLow
	square, at := r*r, &circle[k&(circleSteps-1)]
	sinRest, cosRestLess1 := r+r*square*(square*(1.0/120)-1.0/6), square*(square*(1.0/24)-0.5)
	return at[0] + (at[0]*cosRestLess1 + at[1]*sinRest), at[1] + (at[1]*cosRestLess1 - at[0]*sinRest)
}
