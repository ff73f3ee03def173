package linalg_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/testkit"
)

func interleaved(random *rand.Rand, n int) []float64 {
	return testkit.RandomMatrix(random, linalg.Lanes*n, 1).Col(0)
}

func inLane(x []float64, lane int) *mat.VecDense {
	v := mat.NewVecDense(len(x)/linalg.Lanes, nil)
	for i := range v.Len() {
		v.SetVec(i, linalg.ElementAt(x, i)[lane])
	}
	return v
}

func randomBatch(w *linalg.Workspace, random *rand.Rand, n int) (a linalg.Batch, matrices []*mat.SymDense) {
	a = w.Batch(n)
	for lane := range linalg.Lanes {
		m := mat.NewSymDense(n, nil)
		m.SymOuterK(1/float64(n), testkit.Gonum(testkit.RandomMatrix(random, n, 2*n+4)))
		a.SetLane(lane, linalg.Matrix{Rows: n, Cols: n, Stride: n, Data: mat.DenseCopyOf(m).RawMatrix().Data})
		matrices = append(matrices, m)
	}
	return a, matrices
}

var ones = linalg.Element{1, 1, 1, 1, 1, 1, 1, 1}

func TestBatchMatchesGonumInEveryLane(t *testing.T) {
	forAll(t, func(t *rapid.T, random *rand.Rand, w *linalg.Workspace) {
		n := rapid.IntRange(1, 35).Draw(t, "n")
		a, matrices := randomBatch(w, random, n)
		x := interleaved(random, n)
		product, back := interleaved(random, n), slices.Clone(x)
		a.Multiply(product, x)
		f, definite := a.Cholesky(ones)
		if !definite {
			t.Fatalf("positive definite matrices were refused")
		}
		f.SolveBack(back)
		var given, solved [][]float64
		for v := range rapid.IntRange(1, 9).Draw(t, "vectors") {
			given = append(given, interleaved(random, n))
			solved = append(solved, slices.Clone(given[v]))
		}
		f.Solve(solved)
		for lane, m := range matrices {
			var cholesky mat.Cholesky
			var l mat.TriDense
			cholesky.Factorize(m)
			cholesky.LTo(&l)
			image := func(what string, a mat.Matrix, x, want []float64) {
				var got mat.VecDense
				got.MulVec(a, inLane(x, lane))
				same(t, what, &got, inLane(want, lane), 1e-11)
			}
			image("A·x", m, x, product)
			image("Lᵀ·L⁻ᵀ·x", l.T(), back, x)
			for v := range given {
				image("L·L⁻¹·x", &l, solved[v], given[v])
			}
			testkit.Near(t, "the last pivot", 1/f.InversePivots(n - 1)[lane], l.At(n-1, n-1), 1e-12)
		}
	})
}

func TestBatchRefusesOneBadPivotAnywhere(t *testing.T) {
	forAll(t, func(t *rapid.T, random *rand.Rand, w *linalg.Workspace) {
		n := rapid.IntRange(1, 12).Draw(t, "n")
		a, _ := randomBatch(w, random, n)
		i, lane := random.IntN(n), random.IntN(linalg.Lanes)
		for j := range i {
			linalg.ElementAt(a.Row(i), j)[lane] = 0
		}
		linalg.ElementAt(a.Row(i), i)[lane] = rapid.SampledFrom([]float64{-1, 0, linalg.PivotFloor / 2, math.NaN()}).Draw(t, "pivot")
		if _, definite := a.Cholesky(ones); definite {
			t.Fatalf("row %d of lane %d passed", i, lane)
		}
	})
}

func TestLaneOperationsMatchTheirFormulas(t *testing.T) {
	forAll(t, func(t *rapid.T, random *rand.Rand, w *linalg.Workspace) {
		n := rapid.IntRange(1, 20).Draw(t, "n")
		x, y := interleaved(random, n), interleaved(random, n)
		a, matrices := randomBatch(w, random, n)
		a.AddSquaredGaps(x, 3)
		dot, sum := linalg.DotLanes(x, y), slices.Clone(y)
		linalg.AxpyLanes(&dot, x, sum)
		for lane, m := range matrices {
			u, v := inLane(x, lane), inLane(y, lane)
			testkit.Near(t, "x·y", dot[lane], mat.Dot(u, v), 1e-12)
			v.AddScaledVec(v, dot[lane], u)
			same(t, "y + α·x", inLane(sum, lane), v, 1e-12)
			for i := range n {
				for j := range i + 1 {
					testkit.Near(t, "a gap", linalg.ElementAt(a.Row(i), j)[lane], m.At(i, j)+math.Pow(3*(u.AtVec(i)-u.AtVec(j)), 2), 1e-11)
				}
			}
		}
		result := slices.Clone(x[random.IntN(len(x)):])
		before := slices.Clone(result)
		linalg.MultiplyElements(result, before)
		linalg.InvertElements(result)
		for i, got := range result {
			testkit.Near(t, "x²/x²", got*before[i]*before[i], 1, 1e-15)
		}
	})
}

func TestMapMatchesItsFunctionWithinAndBeyondTheTable(t *testing.T) {
	for _, f := range []func(float64) float64{
		func(s float64) float64 { return math.Exp(-math.Sqrt(s)) },
		func(s float64) float64 { return 1 / (1 + math.Pow(s, 0.1)) },
	} {
		table := linalg.NewPiecewise(f)
		forAll(t, func(t *rapid.T, random *rand.Rand, _ *linalg.Workspace) {
			spread := rapid.SampledFrom([]float64{0.1, 3, 40}).Draw(t, "spread")
			x := make([]float64, sizes.Draw(t, "n"))
			for i := range x {
				x[i] = math.Exp(spread * random.NormFloat64())
			}
			x[random.IntN(len(x))] = 0
			x[random.IntN(len(x))] = rapid.SampledFrom([]float64{1, 0x1p-64, 0x1.fp-65, 5e-324, 0x1p31, math.Inf(1)}).Draw(t, "edge")
			got := make([]float64, len(x))
			table.Map(got, x)
			for i := range x {
				testkit.Near(t, "value", got[i], f(x[i]), 1e-15)
			}
		})
	}
}

func BenchmarkMap(b *testing.B) {
	table := linalg.NewPiecewise(func(s float64) float64 { return math.Exp(-math.Sqrt(s)) })
	x, y := testkit.RandomSites(testkit.Random(1), 1, 1024)[0], linalg.Aligned(1024)
	for b.Loop() {
		table.Map(y, x)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(x)), "ns/value")
}
