package tukey

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tilegp/tilegp/internal/testkit"
)

var transforms = []GH{{10, 2, 0.4, 0.15}, {0, 1, 0, 0}, {-3, 0.1, -1.5, 0.01}, {1, 5, 1e-7, 0.4}, {0, 1, 0.7, 0}, {0, 1, 3, 1e-9}}

func TestNormalInvertsValue(t *testing.T) {
	for _, gh := range transforms {
		for _, z := range []float64{-4, -1, -1e-6, 0, 0.3, 2, 7} {
			testkit.Near(t, "z", gh.Normal(gh.Value(z)), z, 1e-9)
		}
		for _, y := range []float64{-1e90, -50, 50, 1e90} {
			if gh.Tail > 0 {
				testkit.Near(t, "y", gh.Value(gh.Normal(y))/y, 1, 1e-10)
			}
		}
	}
	if z := (GH{0, 1, 0.5, 0}).Normal(-2.5); !math.IsInf(z, -1) {
		t.Errorf("a value below all of a lognormal's has z = %g", z)
	}
}

func TestSlopesAreThoseOfTheInverse(t *testing.T) {
	const step = 1e-6
	for _, gh := range []GH{transforms[0], transforms[2], transforms[3]} {
		for _, z := range []float64{-1.5, 0, 0.7} {
			y, s := gh.Value(z), gh.SlopesAt(z)
			testkit.Near(t, "log dz/dy", s.LogJacobian, -math.Log((gh.Value(z+step)-gh.Value(z-step))/(2*step)), 1e-7)
			for i, parameter := range Parameters() {
				moved := func(offset float64) (z, logJacobian float64) {
					params := gh.Params()
					params[parameter.Name] += offset
					other, _, err := Split(params)
					testkit.Must(t, err)
					return other.Normal(y), other.SlopesAt(other.Normal(y)).LogJacobian
				}
				zAbove, above := moved(step)
				zBelow, below := moved(-step)
				testkit.Near(t, "∂z by "+parameter.Name, s.OfNormal[i], (zAbove-zBelow)/(2*step), 1e-6)
				testkit.Near(t, "∂log dz/dy by "+parameter.Name, s.OfLogJacobian[i], (above-below)/(2*step), 1e-6)
			}
		}
	}
}

func TestMomentsAreThoseOfQuadrature(t *testing.T) {
	z := distuv.Normal{Mu: 0.8, Sigma: 0.6}
	for _, gh := range transforms {
		expect := func(f func(y float64) float64) float64 {
			return quad.Fixed(func(x float64) float64 { return f(gh.Value(x)) * z.Prob(x) }, -9, 12, 300, nil, 0)
		}
		mean, sd := gh.Moments(z.Mu, z.Sigma)
		testkit.Near(t, "the mean", mean, expect(func(y float64) float64 { return y }), 1e-9*sd)
		testkit.Near(t, "the sd", sd, math.Sqrt(expect(func(y float64) float64 { return (y - mean) * (y - mean) })), 1e-9*sd)
	}
}
