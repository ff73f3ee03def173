package covariance

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/tilegp/tilegp/internal/spatial"
)

var maternFamily = &radialFamily{
	correlation: matern, shapeName: "smoothness", maxShape: maxSmoothness,
	maxShapeOnArcs: 0.5, maxDimensions: spatial.MaxAxes,
}

// maxSmoothness keeps the correlation negligible wherever exp(−x) underflows.
// The family is as good as Gaussian long before.
const maxSmoothness = 500

// matern returns ρ_ν(x) = 2^(1−ν)/Γ(ν) · x^ν · K_ν(x) as curves of s = x², to a
// relative error near 1e-14.
//
// It finds K at the orders μ and μ+1, with |μ| ≤ ½ and ν−μ whole, and climbs
// with ρ_(a+1) = ρ_a + x²·ρ_(a−1) / (4a(a−1)), whose terms are positive and at
// most 1, so nothing cancels or overflows. The step to ρ_(ν+1) is −s·ρ′/ν.
func matern(smoothness float64) curves {
	steps := math.Ceil(smoothness - 0.5)
	mu := smoothness - steps
	bessel := newBesselK(mu)
	if steps == 0 {
		bessel = newBesselK(-mu) // K is even in its order, and the step needs K_(1−μ)
	}
	gamma := math.Gamma(1 + mu)
	climb := func(s float64) (rho, step float64) {
		if s < 1e-290 {
			return 1, 0
		}
		x := math.Sqrt(s)
		if x > 740 {
			return 0, 0
		}
		k0, k1 := bessel.pair(x)
		weight := math.Pow(x/2, mu) / gamma
		if steps == 0 {
			return 2 * mu * weight * k0, weight * x * k1
		}
		rho, step = weight*x*k1, weight*s*k0/(2*(mu+1))
		for a := mu + 1; a < smoothness-0.5; a++ {
			rho, step = rho+step, s*rho/(4*(a+1)*a)
		}
		return rho, step
	}
	return curves{
		level:      func(s float64) float64 { rho, _ := climb(s); return min(1, rho) },
		slope:      func(s float64) float64 { _, step := climb(s); return -smoothness * step },
		shapeSlope: maternShapeSlope(smoothness),
	}
}

// maternShapeSlope differentiates ρ = E[exp(−s/4u)], where u is Gamma(ν), under
// the integral. The trapezoid rule in log u converges geometrically.
func maternShapeSlope(smoothness float64) curve {
	type node struct{ weight, rate float64 }
	var nodes []node
	step, meanLog := min(0.2, 0.5/math.Sqrt(smoothness)), digamma(smoothness)
	logGamma, _ := math.Lgamma(smoothness)
	for k := math.Ceil(8 / step); k*step > -60; k-- {
		t := k * step
		if density := math.Exp(smoothness*t - math.Exp(t) - logGamma); density > 1e-22 {
			nodes = append(nodes, node{step * (t - meanLog) * density, math.Exp(-t) / 4})
		}
	}
	return func(s float64) (sum float64) {
		for _, n := range nodes {
			z := s * n.rate
			if z > 50 || s == 0 {
				break
			}
			if z < 1e-9 {
				sum += n.weight * (1 - z)
			} else {
				sum += n.weight * math.Exp(-z)
			}
		}
		return sum
	}
}

// digamma comes down by ψ(x) = ψ(x + 1) − 1/x, since the library is accurate only far from 0.
func digamma(x float64) float64 {
	value := mathext.Digamma(x + 20)
	for k := range 20 {
		value -= 1 / (x + float64(k))
	}
	return value
}
