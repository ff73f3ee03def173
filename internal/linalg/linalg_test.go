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

// sizes straddle the register blocks and, now and then, the cache blocks.
var sizes = rapid.OneOf(rapid.IntRange(1, 30), rapid.IntRange(1, 30), rapid.IntRange(31, 110), rapid.IntRange(190, 400))

func forAll(t *testing.T, property func(t *rapid.T, random *rand.Rand, w *linalg.Workspace)) {
	testkit.EachPath(t, func(t *testing.T) {
		var w linalg.Workspace
		testkit.Check(t, func(t *rapid.T) {
			defer w.Release(w.Mark())
			property(t, testkit.Random(rapid.Uint64().Draw(t, "seed")), &w)
		})
	})
}

func same(t *rapid.T, what string, got, want mat.Matrix, tolerance float64) {
	t.Helper()
	if !mat.EqualApprox(got, want, tolerance) {
		t.Fatalf("%s differs from gonum's by more than %g", what, tolerance)
	}
}

// factor returns a stored matrix and the rows×cols operand that it stands for.
func factor(random *rand.Rand, rows, cols int, transposed bool) (linalg.Matrix, mat.Matrix) {
	if transposed {
		m := testkit.RandomMatrix(random, cols, rows)
		return m, testkit.Gonum(m).T()
	}
	m := testkit.RandomMatrix(random, rows, cols)
	return m, testkit.Gonum(m)
}

func TestGemmMatchesGonumAndStaysInsideItsView(t *testing.T) {
	forAll(t, func(t *rapid.T, random *rand.Rand, w *linalg.Workspace) {
		checkProduct(t, random, 0, w.Gemm)
	})
}

// checkProduct lets an element err by so much for each term of its sum, if that is more than in float64.
func checkProduct(t *rapid.T, random *rand.Rand, perTerm float64, gemm func(linalg.Form, float64, linalg.Matrix, linalg.Matrix, float64, linalg.Matrix)) {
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
	gemm(form, 2, a, b, beta, frame.View(1, 1, m, n))
	same(t, "product", testkit.Gonum(frame), want, max(1e-12, perTerm*float64(k)))
}

func lower(m linalg.Matrix) *mat.Dense {
	dense := testkit.Gonum(m)
	for j := range m.Cols {
		for i := range j {
			dense.Set(i, j, 0)
		}
	}
	return dense
}

func positiveDefinite(w *linalg.Workspace, random *rand.Rand, n int) linalg.Matrix {
	a := testkit.RandomMatrix(random, n, 2*n+3)
	return w.Product(linalg.NT, a, a)
}

func TestSyrkIsTheLowerTriangleOfTheProduct(t *testing.T) {
	forAll(t, func(t *rapid.T, random *rand.Rand, w *linalg.Workspace) {
		a := testkit.RandomMatrix(random, sizes.Draw(t, "n"), sizes.Draw(t, "k"))
		c := w.Matrix(a.Rows, a.Rows)
		w.Syrk(1, a, 0, c)
		same(t, "triangle", lower(c), lower(w.Product(linalg.NT, a, a)), 1e-12)
	})
}

func TestCholeskyAndSolvesMatchGonum(t *testing.T) {
	forAll(t, func(t *rapid.T, random *rand.Rand, w *linalg.Workspace) {
		n := sizes.Draw(t, "n")
		a := positiveDefinite(w, random, n)
		var reference mat.Cholesky
		reference.Factorize(mat.NewSymDense(n, testkit.Gonum(a).RawMatrix().Data))
		if done := w.Potrf(a, 0); done != n {
			t.Fatalf("stopped at column %d", done)
		}
		same(t, "factor", lower(a), reference.RawU().T(), 1e-11)
		logDet, _ := linalg.LogDeterminant(a)
		testkit.Near(t, "log-determinant", logDet, reference.LogDet(), 1e-9)

		b := testkit.RandomMatrix(random, sizes.Draw(t, "m"), n)
		original := testkit.Gonum(b)
		w.Trsm(a, b)
		var restored mat.Dense
		restored.Mul(testkit.Gonum(b), reference.RawU())
		same(t, "solve", &restored, original, 1e-11)

		x := mat.NewVecDense(n, original.RawRowView(0))
		var want mat.VecDense
		testkit.Must(t, reference.SolveVecTo(&want, x))
		linalg.SolveVector(a, x.RawVector().Data)
		linalg.SolveTransposedVector(a, x.RawVector().Data)
		same(t, "vector solve", x, &want, 1e-11)
	})
}

func TestPotrfNamesTheFirstBadColumn(t *testing.T) {
	forAll(t, func(t *rapid.T, random *rand.Rand, w *linalg.Workspace) {
		a := positiveDefinite(w, random, sizes.Draw(t, "n"))
		bad := random.IntN(a.Rows)
		a.Set(bad, bad, rapid.SampledFrom([]float64{0, -1, math.NaN()}).Draw(t, "pivot"))
		if got := w.Potrf(a, 0); got != bad {
			t.Fatalf("stopped at column %d, want %d", got, bad)
		}
	})
}

func TestPivotedCholeskyFindsTheRank(t *testing.T) {
	forAll(t, func(t *rapid.T, random *rand.Rand, w *linalg.Workspace) {
		n := sizes.Draw(t, "n")
		a := testkit.RandomMatrix(random, n, 1+random.IntN(1+n/2))
		g := w.Product(linalg.NT, a, a)
		f := w.PivotedCholesky(g, 1e-8)
		if f.Cols != a.Cols {
			t.Fatalf("rank %d, want %d", f.Cols, a.Cols)
		}
		same(t, "F·Fᵀ", testkit.Gonum(w.Product(linalg.NT, f, f)), testkit.Gonum(g), 1e-8)
	})
}

func TestQRIsOrthonormalForDependentColumnsToo(t *testing.T) {
	forAll(t, func(t *rapid.T, random *rand.Rand, w *linalg.Workspace) {
		rows := sizes.Draw(t, "rows")
		cols := 1 + random.IntN(min(rows, 90))
		rank := 1 + random.IntN(cols)
		a := w.Product(linalg.NN, testkit.RandomMatrix(random, rows, rank), testkit.RandomMatrix(random, rank, cols))
		clear(a.Col(random.IntN(cols)))
		original := testkit.Gonum(a)
		qr, split := w.NewQR(rows), random.IntN(cols+1)
		qr.Append(a.Columns(0, split))
		qr.Append(a.Columns(split, cols))
		q := w.Matrix(rows, cols)
		qr.Basis(q)
		identity := mat.NewDense(cols, cols, nil)
		for j := range cols {
			identity.Set(j, j, 1)
		}
		same(t, "QᵀQ", testkit.Gonum(w.Product(linalg.TN, q, q)), identity, 1e-13)
		same(t, "QR", testkit.Gonum(w.Product(linalg.NN, q, a.View(0, 0, cols, cols))), original, 1e-11)
		leading := w.Matrix(rows, rank)
		qr.Basis(leading)
		same(t, "leading columns", testkit.Gonum(leading), testkit.Gonum(q.Columns(0, rank)), 1e-13)
	})
}

func TestPiecewiseMatchesItsFunctionInAnyOrder(t *testing.T) {
	decay := func(s float64) float64 { return math.Exp(-math.Sqrt(s)) }
	table := linalg.NewPiecewise(decay)
	forAll(t, func(t *rapid.T, random *rand.Rand, _ *linalg.Workspace) {
		spread := rapid.SampledFrom([]float64{0.1, 3, 40}).Draw(t, "spread")
		x := make([]float64, sizes.Draw(t, "n"))
		for i := range x {
			x[i] = math.Exp(spread * random.NormFloat64())
		}
		x[random.IntN(len(x))] = 0
		x[random.IntN(len(x))] = math.Inf(1)
		got := append([]float64(nil), x...)
		table.Apply(got)
		for i := range x {
			testkit.Near(t, "value", got[i], decay(x[i]), 1e-15)
		}
	})
}

func TestSquaredGapsMatchTheFormula(t *testing.T) {
	forAll(t, func(t *rapid.T, random *rand.Rand, _ *linalg.Workspace) {
		m := testkit.RandomMatrix(random, sizes.Draw(t, "n"), 2)
		before := testkit.Gonum(m)
		linalg.AddSquaredGaps(m.Col(0), m.Col(1), 0.25, 3)
		for i, got := range m.Col(0) {
			testkit.Near(t, "sum", got, before.At(i, 0)+math.Pow(3*(before.At(i, 1)-0.25), 2), 1e-12)
		}
	})
}

func TestKernelsAllocateNothingOnceWarm(t *testing.T) {
	var w linalg.Workspace
	source := positiveDefinite(&w, testkit.Random(1), 300)
	a := w.Matrix(300, 300)
	if allocations := testing.AllocsPerRun(3, func() { a.CopyFrom(source); w.Potrf(a, 0) }); allocations > 0 {
		t.Errorf("%g allocations in a factorisation", allocations)
	}
}

func TestUnknownPathIsRefused(t *testing.T) {
	if err := linalg.Use("sse9"); err == nil {
		t.Error("no error")
	}
}
