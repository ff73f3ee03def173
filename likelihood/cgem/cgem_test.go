package cgem

import (
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/sites"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
)

// gridWithHoles rounds the coordinates to a multiple of unit.
func gridWithHoles(t testkit.Failer, unit float64, counts ...int) *sites.Set {
	axes, nodes := make([][]float64, len(counts)), 1
	for _, count := range counts {
		nodes *= count
	}
	for node := range nodes {
		for d, rest := 0, node; d < len(counts) && node%7 != 3; d, rest = d+1, rest/counts[d] {
			axes[d] = append(axes[d], unit*math.Round((5+float64(rest%counts[d])/float64(30+7*d))/unit))
		}
	}
	set, err := sites.New(axes, false, nil)
	testkit.Must(t, err)
	return set
}

func TestFFTAndTLRProductsEqualTheDenseOne(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		counts := rapid.SliceOfN(rapid.IntRange(2, 8), 1, 3).Draw(t, "counts")
		set, process := gridWithHoles(t, 1e-14, counts...), dense.Process{Params: covariance.Params{"variance": 2, "range": 0.2, "smoothness": 0.7, "nugget": 0.1}}
		process.Model.Anisotropy = len(counts) > 1
		if process.Model.Anisotropy {
			process.Params["angle"], process.Params["ratio"] = 25, 0.4
		}
		function, err := covariance.New(process.Model, planeOf(set), process.Params)
		testkit.Must(t, err)
		grid, regular := findLattice(set)
		scattered, err := tlrMultiplier(set, 2, 1<<30)
		testkit.Must(t, err)
		if !regular {
			t.Fatalf("the grid was not recognised")
		}
		vectors := testkit.RandomSites(testkit.Random(1), 3, set.Len())
		want := dense.Product(process.Covariance(t, set.Coordinates), dense.Columns(vectors...))
		for _, prepare := range []multiplier{grid.multiplier(set.Points, 2), scattered} {
			multiply, err := prepare(context.Background(), function)
			testkit.Must(t, err)
			images, err := multiply(context.Background(), vectors)
			testkit.Must(t, err)
			for i := range vectors {
				testkit.Near(t, "the product", floats.Distance(images[i], mat.Col(nil, i, want), math.Inf(1)), 0, 1e-8)
			}
		}
	})
}

func TestRoundedGridsAreRecognisedAndScatteredSitesAreNot(t *testing.T) {
	if grid, regular := findLattice(gridWithHoles(t, 1e-3, 300, 40)); !regular || !slices.Equal(grid.counts, []int{300, 40}) {
		t.Errorf("regular %t, counts %v", regular, grid.counts)
	}
	set, err := sites.New(testkit.RandomSites(testkit.Random(1), 2, 500), false, nil)
	if _, regular := findLattice(set); regular || err != nil {
		t.Errorf("regular %t, error %v", regular, err)
	}
}

func TestConjugateGradientsFindTheDenseRoot(t *testing.T) {
	scattered, err := sites.New(testkit.RandomSites(testkit.Random(1), 2, 1600), false, nil)
	testkit.Must(t, err)
	for _, set := range []*sites.Set{gridWithHoles(t, 1e-14, 44, 44), scattered} {
		process := dense.Process{Params: covariance.Params{"variance": 1, "range": 0.1, "smoothness": 1}}
		values := process.Draw(t, testkit.Random(2), set.Coordinates)
		e, err := Solve(t.Context(), Problem{
			Sites: set, Space: planeOf(set), Values: values, Known: covariance.Params{"smoothness": 1, "nugget": 0}, Shortest: 1e-3, Longest: 10, Threads: 2, Memory: 1 << 30,
		})
		testkit.Must(t, err)
		process.Params = e.Params
		y := dense.Columns(values)
		testkit.Near(t, "equation 1.4", dense.Product(y.T(), dense.Solve(t, process.Factor(t, set.Coordinates), y)).At(0, 0)/float64(set.Len()), 1, 1e-5)
	}
}

func TestCellAreas(t *testing.T) {
	cartesian, err := sites.New([][]float64{{0, 1, 4, 0, 1, 4}, {0, 0, 0, 2, 2, 2}}, false, nil)
	testkit.Must(t, err)
	if !slices.Equal(cellAreas(cartesian), []float64{2, 4, 6, 2, 4, 6}) {
		t.Errorf("the Riemann weights are %v", cellAreas(cartesian))
	}
	axes := testkit.RandomSites(testkit.Random(1), 2, 2000)
	floats.Mul(axes[0], axes[0]) // crowded on the left, yet the area's centre is still the middle
	crowded, err := sites.New(axes, false, nil)
	testkit.Must(t, err)
	areas := cellAreas(crowded)
	testkit.Near(t, "the centre", floats.Dot(areas, axes[0])/floats.Sum(areas), 0.5, 0.01)
}

func planeOf(set *sites.Set) covariance.Space {
	return covariance.Space{Distance: covariance.Euclidean, Coordinates: len(set.Coordinates), Diameter: set.Diameter}
}
