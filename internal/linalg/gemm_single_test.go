package linalg_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/testkit"
)

func scaleBy(m linalg.Matrix, factor float64) {
	for j := range m.Cols {
		linalg.Scale(factor, m.Col(j))
	}
}

func TestGemmSingleMatchesGonumInAnyUnitsAndStaysInsideItsView(t *testing.T) {
	units := rapid.SampledFrom([]float64{1, 1, 1e-9, 1e-17, 1e12, 1e-120, 1e120})
	forAll(t, func(t *rapid.T, random *rand.Rand, w *linalg.Workspace) {
		m, n, k := sizes.Draw(t, "m"), sizes.Draw(t, "n"), sizes.Draw(t, "k")
		form := rapid.SampledFrom([]linalg.Form{linalg.NN, linalg.NT, linalg.TN, linalg.TT}).Draw(t, "form")
		beta := rapid.SampledFrom([]float64{0, 1, -0.5}).Draw(t, "beta")
		a, left := factor(random, m, k, form == linalg.TN || form == linalg.TT)
		b, right := factor(random, k, n, form == linalg.NT || form == linalg.TT)
		frame := testkit.RandomMatrix(random, m+19, n+2)
		want := testkit.Gonum(frame)
		var product mat.Dense
		product.Mul(left, right)
		inner := want.Slice(1, 1+m, 1, 1+n).(*mat.Dense)
		inner.Apply(func(i, j int, v float64) float64 { return 2*product.At(i, j) + beta*v }, inner)
		if beta == 0 {
			frame.Set(1, 1, math.NaN())
		}
		unitA, unitB := units.Draw(t, "unit of A"), units.Draw(t, "unit of B")
		scaleBy(a, unitA)
		scaleBy(b, unitB)
		w.GemmSingle(form, 2/unitA/unitB, a, b, beta, frame.View(1, 1, m, n))
		same(t, "product", testkit.Gonum(frame), want, 1e-6*float64(k))
	})
}

func TestSyrkSingleIsTheLowerTriangleOfTheProduct(t *testing.T) {
	forAll(t, func(t *rapid.T, random *rand.Rand, w *linalg.Workspace) {
		a := testkit.RandomMatrix(random, sizes.Draw(t, "n"), sizes.Draw(t, "k"))
		c := w.Matrix(a.Rows, a.Rows)
		w.SyrkSingle(1, a, 0, c)
		same(t, "triangle", lower(c), lower(w.Product(linalg.NT, a, a)), 1e-6*float64(a.Cols))
	})
}

func TestGemmSingleKeepsWhatIsNotFinite(t *testing.T) {
	forAll(t, func(t *rapid.T, random *rand.Rand, w *linalg.Workspace) {
		a := testkit.RandomMatrix(random, sizes.Draw(t, "n"), sizes.Draw(t, "k"))
		row, c := random.IntN(a.Rows), w.Matrix(a.Rows, 1)
		a.Set(row, random.IntN(a.Cols), rapid.SampledFrom([]float64{math.NaN(), math.Inf(1)}).Draw(t, "value"))
		w.GemmSingle(linalg.NN, 1, a, testkit.RandomMatrix(random, a.Cols, 1), 0, c)
		if got := c.At(row, 0); !math.IsNaN(got) && !math.IsInf(got, 0) {
			t.Fatalf("got %g", got)
		}
	})
}
