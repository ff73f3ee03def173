package optimize

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/internal/testkit"
)

// maximise maximises f on [−5, 5]² from its values and a curvature that is simply the identity.
func maximise(t testkit.Failer, f func(x, y float64) float64, start ...float64) []float64 {
	d := Differences{
		Lower: []float64{-5, -5}, Upper: []float64{5, 5}, Change: 1e-9,
		Values: func(points [][]float64) (values []float64, _ error) {
			for _, x := range points {
				values = append(values, f(x[0], x[1]))
			}
			return values, nil
		},
		Curvature: func([]float64) ([][]float64, error) { return [][]float64{{1, 0}, {0, 1}}, nil },
	}
	result, err := Maximize(Problem{Lower: d.Lower, Upper: d.Upper, Value: d.Value, Slope: d.Slope, Tolerance: 1e-9, Resolution: 1e-9}, start)
	if err != nil || !result.Converged {
		t.Fatalf("the search ended at %+v with %v", result, err)
	}
	return result.X
}

func TestAMaximumOutsideTheBoxIsFoundOnItsEdge(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		a, b := rapid.Float64Range(-9, 9).Draw(t, "a"), rapid.Float64Range(-9, 9).Draw(t, "b")
		top := maximise(t, func(x, y float64) float64 { return -3*(x-a)*(x-a) - 0.2*(y-b)*(y-b) }, 1, -1)
		testkit.Near(t, "x", top[0], max(-5, min(a, 5)), 1e-3)
		testkit.Near(t, "y", top[1], max(-5, min(b, 5)), 1e-3)
	})
}

func TestACurvedRidgeIsFollowedPastRejectedPoints(t *testing.T) {
	top := maximise(t, func(x, y float64) float64 {
		if x > 1.2 {
			return math.Inf(-1)
		}
		return -10*(y-x*x)*(y-x*x) - (1-x)*(1-x)
	}, -1.2, 1)
	testkit.Near(t, "x", top[0], 1, 1e-3)
	testkit.Near(t, "y", top[1], 1, 1e-3)
}
