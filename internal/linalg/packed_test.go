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

// spoiltStorage shows any padding that reaches a result.
func spoiltStorage(rows, cols int, single bool) []float64 {
	return slices.Repeat([]float64{math.Float64frombits(math.MaxUint64)}, linalg.PackedValues(rows, cols, single))
}

func pack(m linalg.Matrix, single bool) linalg.Packed {
	p := linalg.PackedIn(spoiltStorage(m.Rows, m.Cols, single), m.Rows, m.Cols, single, math.Sqrt(m.SquaredNorm()))
	p.CopyFrom(m)
	return p
}

func unpack(w *linalg.Workspace, p linalg.Packed) *mat.Dense {
	m := mat.NewDense(p.Rows, p.Cols, nil)
	for i, strip := range w.Strips(p) {
		m.Slice(i, i+strip.Rows, 0, p.Cols).(*mat.Dense).Scale(1/p.Scale, testkit.Gonum(strip))
	}
	return m
}

// distance is the Frobenius norm of the difference, which bounds the 2-norm.
func distance(a, b mat.Matrix) float64 {
	var difference mat.Dense
	difference.Sub(a, b)
	return mat.Norm(&difference, 2)
}

// awkwardFactor has elements of either sign, or of one sign and nearly one size, whose roundings add up the most.
func awkwardFactor(t *rapid.T, random *rand.Rand, rows, cols int, unit float64) linalg.Matrix {
	m, offset := testkit.RandomMatrix(random, rows, cols), rapid.SampledFrom([]float64{0, 10}).Draw(t, "offset")
	for j := range cols {
		for i := range rows {
			m.Set(i, j, unit*(m.At(i, j)+offset))
		}
	}
	return m
}

func TestPackedProductsKeepTheirToleranceAndStayInsideTheirView(t *testing.T) {
	units := rapid.SampledFrom([]float64{1, 1, 1e-60, 1e60})
	forAll(t, func(t *rapid.T, random *rand.Rand, w *linalg.Workspace) {
		m, n, k := 7+sizes.Draw(t, "m"), 7+sizes.Draw(t, "n"), sizes.Draw(t, "k")
		unitA, unitB := units.Draw(t, "unit of A"), units.Draw(t, "unit of B")
		a := pack(awkwardFactor(t, random, m, k, unitA), rapid.Bool().Draw(t, "A is single"))
		b := pack(awkwardFactor(t, random, n, k, unitB), rapid.Bool().Draw(t, "B is single"))
		norms, fraction := a.Norm/unitA*b.Norm/unitB, rapid.SampledFrom([]float64{0, 1e-8, 4e-7}).Draw(t, "tolerance")
		frame := testkit.RandomMatrix(random, m+19, n+2)
		want := testkit.Gonum(frame)
		var product mat.Dense
		product.Mul(unpack(w, a), unpack(w, b).T())
		inner := want.Slice(1, 1+m, 1, 1+n).(*mat.Dense)
		inner.Apply(func(i, j int, v float64) float64 { return v - product.At(i, j)/unitA/unitB }, inner)
		w.GemmPacked(-1/unitA/unitB, a, b, frame.View(1, 1, m, n), fraction*norms)
		if got := distance(testkit.Gonum(frame), want) / norms; !(got <= max(fraction, 1e-14)) || fraction > 3e-7 && got < 1e-12 {
			t.Fatalf("an error of %g of the norms", got)
		}
	})
}

func TestSyrkPackedIsTheLowerTriangleOfASlice(t *testing.T) {
	forAll(t, func(t *rapid.T, random *rand.Rand, w *linalg.Workspace) {
		first, n := linalg.PanelRows*random.IntN(3), sizes.Draw(t, "n")
		a := testkit.RandomMatrix(random, first+n+random.IntN(9), sizes.Draw(t, "k"))
		rows, c := a.View(first, 0, n, a.Cols), w.Zeros(n, n)
		tolerance := a.SquaredNorm() * rapid.SampledFrom([]float64{1e-14, 1e-6}).Draw(t, "tolerance")
		w.SyrkPacked(1, pack(a, false).Slice(first, n), c, tolerance)
		testkit.Near(t, "the error", distance(lower(c), lower(w.Product(linalg.NT, rows, rows))), 0, tolerance)
	})
}

func TestTrsmPackedKeepsItsTolerance(t *testing.T) {
	stored := map[bool]int{}
	forAll(t, func(t *rapid.T, random *rand.Rand, w *linalg.Workspace) {
		m, n := sizes.Draw(t, "m"), 1+sizes.Draw(t, "n")
		l, b, cut := positiveDefinite(w, random, n), awkwardFactor(t, random, m, n, 1), 1+random.IntN(n-1)
		w.Potrf(l, 0)
		original, norm := testkit.Gonum(b), math.Sqrt(b.SquaredNorm())
		rows := [][]linalg.Matrix{{l.View(0, 0, cut, cut)}, {l.View(cut, 0, n-cut, cut), l.View(cut, cut, n-cut, n-cut)}}
		if random.IntN(4) == 0 {
			w.Trsm(rows[0][0], b.Columns(0, cut))
			rows = rows[1:]
		}
		tolerance := norm * rapid.SampledFrom([]float64{0, 1e-9, 1e-7, 2e-7, 1e-6, 1e-4}).Draw(t, "tolerance")
		x := w.TrsmPacked(rows, b, tolerance, func(single bool) []float64 { return spoiltStorage(m, n, single) })
		stored[x.Single]++
		var restored mat.Dense
		restored.Mul(unpack(w, x), lower(l).T())
		testkit.Near(t, "the residual", distance(&restored, original), 0, 1e-13*norm+math.Sqrt2*tolerance)
		testkit.Near(t, "the norm", x.Norm/mat.Norm(unpack(w, x), 2), 1, 1e-6)
	})
	if stored[true] == 0 || stored[false] == 0 {
		t.Errorf("solutions in float32: %v", stored)
	}
}

// A Cholesky factorisation is stable, whatever the variances, if each element of a product errs in proportion to its own rows.
func TestPackedProductsErrInProportionToEachPairOfRows(t *testing.T) {
	testkit.EachPath(t, func(t *testing.T) {
		var w linalg.Workspace
		for seed := range uint64(4) {
			random := testkit.Random(seed)
			m, n, k := 192+random.IntN(60), 192+random.IntN(60), 96+random.IntN(300)
			rows := testkit.RandomMatrix(random, m+n, k)
			for i := range rows.Rows {
				size, decay, offset := math.Pow(10, 40*random.Float64()-20), float64(random.IntN(2))*random.Float64(), float64(10*random.IntN(2))
				for j := range k {
					rows.Set(i, j, size*math.Exp(-decay*float64(j))*(rows.At(i, j)+offset))
				}
			}
			a, b, c, squares := rows.View(0, 0, m, k), rows.View(m, 0, n, k), linalg.NewMatrix(m, n), make([]float64, m+n)
			w.GemmPacked(1, pack(a, false), pack(b, false), c, 0)
			rows.SquaredRowNorms(squares)
			worst := 0.0
			for j := range n {
				for i := range m {
					worst = max(worst, math.Abs(c.At(i, j)-compensatedDot(a, b, i, j))/math.Sqrt(squares[i]*squares[m+j]))
				}
			}
			t.Log(worst)
			testkit.Near(t, "the worst error", worst, 0, 5e-15)
		}
	})
}

// compensatedDot multiplies row i of A and row j of B as if in twice the precision.
func compensatedDot(a, b linalg.Matrix, i, j int) float64 {
	var sum, lost float64
	for p := range a.Cols {
		product := float64(a.At(i, p) * b.At(j, p))
		next := sum + product
		taken := next - sum
		sum, lost = next, lost+math.FMA(a.At(i, p), b.At(j, p), -product)+(sum-(next-taken))+(product-taken)
	}
	return sum + lost
}
