package spatial

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// mixedPoints returns a tight cluster in a scatter, rounded to a number of steps: few make many ties and repeats.
func mixedPoints(random *rand.Rand, dimensions, n int, steps float64) Points {
	axes := make([][]float64, dimensions)
	for d := range axes {
		for i := range n {
			axes[d] = append(axes[d], math.Round(steps*random.Float64()*[]float64{1, 1, 0.05}[i%3]))
		}
	}
	return FromAxes(axes...)
}

func TestMaxMinOrderDoesNotDependOnItsSubtrees(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 60 {
		tree := NewTree(mixedPoints(random, 1+trial%4, 500+random.IntN(1000), []float64{3, 40, 1e9}[trial%3]))
		want, _ := tree.MaxMinOrder(t.Context(), 1)
		subtrees := 2 << random.IntN(5)
		if got, err := newMaxMin(tree, subtrees).order(t.Context(), 3); err != nil || !slices.Equal(got, want) {
			t.Fatalf("trial %d: %d subtrees change the order; error %v", trial, subtrees, err)
		}
	}
}

func TestTreesAndTileOrdersDoNotDependOnThreads(t *testing.T) {
	points := mixedPoints(rand.New(rand.NewPCG(1, 3)), 2, 3*leastShared, 100)
	one, three := NewTree(points), NewParallelTree(points, 3)
	if !slices.Equal(one.sites, three.sites) || !slices.Equal(one.nodes, three.nodes) {
		t.Error("the trees differ")
	}
	if !slices.Equal(TileOrder(points, 100), ParallelTileOrder(points, 100, 3)) {
		t.Error("the orders differ")
	}
}
