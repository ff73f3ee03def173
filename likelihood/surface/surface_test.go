package surface_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/likelihood/surface"
)

func ExampleSmooth() {
	sites, squares := [][]float64{{0, 1, 2, 100, 101, 102}}, []float64{4, 4, 4, 0.25, 0.25, 0.25}
	logSD := surface.Smooth(sites, false, squares, 10, 0.01).LogSD([][]float64{{1, 101}})
	fmt.Printf("%.1f %.1f\n", math.Exp(logSD[0]), math.Exp(logSD[1]))
	// Output: 2.0 0.5
}

func TestASurfaceOfSingleSitesFollowsItsFormula(t *testing.T) {
	// The first radius spans the region, and each site has a cell of its own.
	x, squares := []float64{0, 4, 8}, []float64{1, 9, 2}
	s := surface.Smooth([][]float64{x}, false, squares, 9, 2)
	for _, at := range []float64{-20, -3, 1, 7.5, 16} {
		sum, total := 2.0, 2.0
		for i := range x {
			weight := math.Pow(max(0, 1-math.Pow((at-x[i])/9, 2)), 3)
			sum, total = sum+weight*squares[i], total+weight
		}
		testkit.Near(t, "log sd", s.LogSD([][]float64{{at}})[0], math.Log(sum/total)/2, 1e-14)
	}
}

func TestAGapTakesTheLevelOfItsSurroundingsAlsoAcrossTheDateLine(t *testing.T) {
	var lon, lat, squares []float64
	for i := range 180 * 20 {
		if x := float64(i%180*2 - 179); math.Abs(x) < 172 {
			lon, lat, squares = append(lon, x), append(lat, float64(i/180)), append(squares, math.Pow(9, math.Floor(math.Abs(x)/90)))
		}
	}
	s := surface.Smooth([][]float64{lon, lat}, true, squares, 400, 4)
	testkit.Must(t, s.Check())
	logSD := s.LogSD([][]float64{{0, 180, -180, 200}, slices.Repeat([]float64{10}, 4)})
	for i, want := range []float64{1, 3, 3, 3} {
		testkit.Near(t, "an sd", math.Exp(logSD[i]), want, 0.05)
	}
	s.Sums = s.Sums[1:]
	testkit.Refused(t, s.Check(), "damaged")
}
