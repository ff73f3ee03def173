package covariance

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/mathext"
)

// besselK evaluates K_μ and K_(μ+1) for one |μ| ≤ ½, by Temme's method.
type besselK struct {
	mu         float64
	even, odd  float64 // (1/Γ(1−μ) + 1/Γ(1+μ))/2 and (1/Γ(1−μ) − 1/Γ(1+μ))/2μ
	reflection float64 // πμ / sin πμ
}

func newBesselK(mu float64) besselK {
	const eulerGamma = 0.57721566490153286061
	// The odd part of −log Γ(1+μ), over μ, by its series: the difference of the
	// two reciprocals would cancel near μ = 0.
	series := 0.0
	for _, coefficient := range oddZetaTerms() {
		series = (series + coefficient) * mu * mu
	}
	series += eulerGamma
	reflection := 1.0
	if mu != 0 {
		reflection = math.Pi * mu / math.Sin(math.Pi*mu)
	}
	size := 1 / math.Sqrt(reflection)
	return besselK{mu, size * math.Cosh(mu*series), -size * series * sinhOver(mu*series), reflection}
}

// oddZetaTerms lists ζ(k)/k for odd k from 59 down to 3.
var oddZetaTerms = sync.OnceValue(func() (terms []float64) {
	for k := 59.0; k >= 3; k -= 2 {
		terms = append(terms, mathext.Zeta(k, 1)/k)
	}
	return terms
})

func sinhOver(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sinh(x) / x
}

func (b besselK) pair(x float64) (k0, k1 float64) {
	if x <= 1.5 {
		return b.series(x)
	}
	return b.fraction(x)
}

func (b besselK) series(x float64) (k0, k1 float64) {
	mu, logHalf := b.mu, math.Log(2/x)
	f := b.reflection * (b.odd*math.Cosh(mu*logHalf) + b.even*logHalf*sinhOver(mu*logHalf))
	growth := math.Pow(2/x, mu)
	p, q := growth/(2*(b.even-mu*b.odd)), 1/(2*growth*(b.even+mu*b.odd))
	k0, k1 = f, p
	for k, weight := 1.0, 1.0; weight > 1e-20; k++ {
		f = (k*f + p + q) / (k*k - mu*mu)
		p, q, weight = p/(k-mu), q/(k+mu), weight*x*x/(4*k)
		k0, k1 = k0+weight*f, k1+weight*(p-k*f)
	}
	return k0, 2 * k1 / x
}

// fraction runs the continued fraction of the confluent functions
// U(μ+½+k, 2μ+1, 2x) backwards, from a depth at which it has converged, and
// sums their normalising series on the way.
func (b besselK) fraction(x float64) (k0, k1 float64) {
	coupling := func(k float64) float64 { return (k-0.5)*(k-0.5) - b.mu*b.mu }
	ratio, sum := 0.0, 1.0
	for k := math.Ceil(12 + 260/x); k >= 1; k-- {
		ratio = 1 / (2*(k+x) - coupling(k+1)*ratio)
		sum = 1 + sum*ratio*coupling(k)/k
	}
	k0 = math.Sqrt(math.Pi/(2*x)) * math.Exp(-x) / sum
	return k0, k0 * (b.mu + 0.5 + x - coupling(1)*ratio) / x
}
