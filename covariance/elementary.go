package covariance

import "math"

// poweredExponential is exp(−u^power), with u = h/range.
func poweredExponential(power float64) curve {
	return func(s float64) float64 { return math.Exp(-math.Pow(s, power/2)) }
}

// spherical is 1 − 1.5·u + 0.5·u³ up to u = 1, and 0 beyond.
func spherical(s float64) float64 {
	u := min(1, math.Sqrt(s))
	return (1 - u) * (1 - u) * (1 + u/2)
}

// wave is sin(u)/u.
func wave(s float64) float64 {
	if s == 0 {
		return 1
	}
	u := math.Sqrt(min(s, math.MaxFloat64))
	return math.Sin(u) / u
}

// powerLaw is minus the variogram u^power.
func powerLaw(power float64) curve {
	return func(s float64) float64 { return -math.Pow(s, power/2) }
}

// powerLawSill returns a c for which c − u^power is positive definite in a ball
// of radius 1 in up to four dimensions. Contrasts do not depend on it.
func powerLawSill(power float64) float64 { return math.Gamma(2+power/2) * math.Gamma(1-power/2) }
