package covariance

import (
	"math"
	"testing"

	"github.com/tilegp/tilegp/internal/testkit"
)

func TestSincosEqualsTheLibrarys(t *testing.T) {
	random := testkit.Random(1)
	for range 100_000 {
		u := math.Pow(10, 12*random.Float64()-6)
		sin, cos := sincos(u)
		testkit.Near(t, "sin", sin, math.Sin(u), 1e-15*min(1, u))
		testkit.Near(t, "cos", cos, math.Cos(u), 1e-15)
	}
}
