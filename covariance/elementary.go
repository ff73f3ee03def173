package covariance

import (
	"math"

	"github.com/tilegp/tilegp/internal/spatial"
)

// The families that need no special function.
var (
	exponentialFamily = &radialFamily{
		correlation:    func(float64) curves { return poweredExponential(1) },
		maxShapeOnArcs: 1, maxDimensions: spatial.MaxAxes,
	}
	gaussianFamily = &radialFamily{
		correlation: func(float64) curves { return poweredExponential(2) }, maxDimensions: spatial.MaxAxes,
	}
	poweredExponentialFamily = &radialFamily{
		correlation: poweredExponential, shapeName: "power", maxShape: 2,
		maxShapeOnArcs: 1, maxDimensions: spatial.MaxAxes,
	}
	sphericalFamily = &radialFamily{correlation: spherical, maxShapeOnArcs: 1, maxDimensions: 3, compact: true}
	powerFamily     = &radialFamily{
		correlation: powerLaw, shapeName: "power", maxShape: 1.999,
		maxShapeOnArcs: 1, maxDimensions: spatial.MaxAxes, intrinsic: true,
	}
)

// poweredExponential is exp(−u^power), with u = h/range.
func poweredExponential(power float64) curves {
	law := powerLaw(power)
	decay := func(s float64) float64 { return math.Exp(law[level](s)) }
	damped := func(c curve) curve { return func(s float64) float64 { s = min(s, 1e150); return c(s) * decay(s) } }
	return curves{decay, damped(law[slope]), damped(law[shapeSlope])}
}

// spherical is 1 − 1.5·u + 0.5·u³ up to u = 1, and 0 beyond.
func spherical(float64) curves {
	return curves{
		level: func(s float64) float64 { u := min(1, math.Sqrt(s)); return (1 - u) * (1 - u) * (1 + u/2) },
		slope: func(s float64) float64 { u := min(1, math.Sqrt(s)); return 0.75 * u * (u*u - 1) },
	}
}

// powerLaw is minus the variogram u^power.
func powerLaw(power float64) curves {
	return curves{
		level:      func(s float64) float64 { return -math.Pow(s, power/2) },
		slope:      func(s float64) float64 { return -math.Pow(s, power/2) * power / 2 },
		shapeSlope: func(s float64) float64 { return -math.Pow(s, power/2) * math.Log(max(s, 1e-300)) / 2 },
	}
}

// powerLawSill returns a c for which c − u^power is positive definite in a ball
// of radius 1 in up to four dimensions. Contrasts do not depend on it.
func powerLawSill(power float64) float64 { return math.Gamma(2+power/2) * math.Gamma(1-power/2) }
