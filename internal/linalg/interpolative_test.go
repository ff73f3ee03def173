package linalg_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/testkit"
)

// The singular values fall over fourteen digits, which takes three stages of pivots.
func TestInterpolationIsAccurateAndNearTheLeastRank(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		random, w := testkit.Random(rapid.Uint64().Draw(t, "seed")), &linalg.Workspace{}
		cols := 1 + random.IntN(70)
		left, tolerance := testkit.RandomMatrix(random, cols+random.IntN(20), cols), math.Pow(10, 2-13*random.Float64())
		for j := range cols {
			linalg.Scale(math.Pow(10, -14*float64(j)/float64(cols)), left.Col(j))
		}
		a := w.Product(linalg.NN, left, testkit.RandomMatrix(random, cols, cols))
		original := testkit.Gonum(a)
		id := w.Interpolate(w.Transposed(w.Transposed(a)), tolerance, nil)
		for i, column := range id.Redundant {
			residual := mat.VecDenseCopyOf(original.ColView(column))
			for j, kept := range id.Skeleton {
				residual.AddScaledVec(residual, -id.Weights.At(i, j), original.ColView(kept))
			}
			testkit.Near(t, "a residual", residual.Norm(2), 0, tolerance+1e-12)
		}
		var svd mat.SVD
		svd.Factorize(original, mat.SVDNone)
		if rank := len(id.Skeleton); rank > 0 && svd.Values(nil)[rank-1] < tolerance/30 {
			t.Fatalf("%d columns are too many for the tolerance %g", rank, tolerance)
		}
		if again := w.Interpolate(a, math.Inf(1), id.Skeleton); !slices.Equal(again.Skeleton, id.Skeleton) {
			t.Fatalf("given %v, it kept %v", id.Skeleton, again.Skeleton)
		}
	})
}
