package linalg_test

import (
	"math"
	"math/rand/v2"
	"testing"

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
		checkProduct(t, random, 1e-6, func(form linalg.Form, alpha float64, a, b linalg.Matrix, beta float64, c linalg.Matrix) {
			unitA, unitB := units.Draw(t, "unit of A"), units.Draw(t, "unit of B")
			scaleBy(a, unitA)
			scaleBy(b, unitB)
			w.GemmSingle(form, alpha/unitA/unitB, a, b, beta, c)
		})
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
