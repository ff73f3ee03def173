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

// randomColumns returns blocks in both precisions, some of them empty, and the matrix that they make.
func randomColumns(random *rand.Rand, rows int) ([]linalg.Columns, *mat.Dense) {
	var blocks []linalg.Columns
	var elements []float64 // by columns
	for len(elements) == 0 || random.IntN(4) > 0 {
		double, single := random.IntN(3)*random.IntN(9), random.IntN(3)*random.IntN(16)
		m := testkit.RandomMatrix(random, rows, double+single+1)
		block := linalg.Columns{Double: m.Columns(0, double), Single: linalg.SingleIn(make([]float64, linalg.SingleValues(rows, single+1)), rows, single+1)}
		block.Single.RoundFrom(m.Columns(double, m.Cols))
		blocks = append(blocks, block.Range(0, double+single))
		for j := range double + single {
			for _, v := range m.Col(j) {
				if j >= double {
					v = float64(float32(v))
				}
				elements = append(elements, v)
			}
		}
	}
	return blocks, mat.DenseCopyOf(mat.NewDense(len(elements)/rows, rows, elements).T())
}

func TestProductsOfColumnsMatchGonum(t *testing.T) {
	forAll(t, func(t *rapid.T, random *rand.Rand, w *linalg.Workspace) {
		rows, cols := sizes.Draw(t, "rows")+2100*(random.IntN(20)/19), 1+random.IntN(50)
		blocks, a := randomColumns(random, rows)
		b, weights := testkit.RandomMatrix(random, rows, cols), testkit.RandomMatrix(random, cols, linalg.TotalCols(blocks))
		var dots, sum mat.Dense
		dots.Mul(testkit.Gonum(b).T(), a)
		same(t, "Bᵀ·A", testkit.Gonum(w.Dots(linalg.Columns{Double: b}, blocks...)), &dots, 1e-12)

		var want mat.Dense
		want.Mul(a.T(), a)
		gram := testkit.Gonum(w.Gram(blocks...))
		gram.Apply(func(i, j int, _ float64) float64 { return gram.At(max(i, j), min(i, j)) }, gram)
		same(t, "AᵀA", gram, &want, 1e-12)

		sum.Mul(a, testkit.Gonum(weights).T())
		sum.Add(&sum, testkit.Gonum(b))
		w.AddColumns(b, blocks, weights)
		same(t, "B + A·Tᵀ", testkit.Gonum(b), &sum, 1e-12)

		row := random.IntN(rows)
		same(t, "a row", testkit.Gonum(w.SelectRows(blocks, []int{0, row})).RowView(1), a.RowView(row), 0)
	})
}

func TestSmallColumnsErrByTheRoundingOfTheirOwnTerms(t *testing.T) {
	forAll(t, func(t *rapid.T, random *rand.Rand, w *linalg.Workspace) {
		const smallness = 1e-5
		rows, cols := sizes.Draw(t, "rows"), 1+random.IntN(20)
		blocks, a := randomColumns(random, rows)
		weights, end := testkit.RandomMatrix(random, cols, linalg.TotalCols(blocks)), 0
		for i := range blocks {
			blocks[i].Small, end = random.IntN(1+blocks[i].Single.Cols), end+blocks[i].Cols()
			for j := end - blocks[i].Small; j < end; j++ {
				linalg.Scale(smallness, weights.Col(j))
			}
		}
		var want mat.Dense
		want.Mul(a, testkit.Gonum(weights).T())
		got := linalg.NewMatrix(rows, cols)
		w.AddColumns(got, blocks, weights)
		same(t, "A·Tᵀ", testkit.Gonum(got), &want, 2e-5*smallness)
	})
}

func TestLargestIsTheFirstOfTheLargestAndSkipsNaN(t *testing.T) {
	forAll(t, func(t *rapid.T, random *rand.Rand, _ *linalg.Workspace) {
		x := make([]float64, sizes.Draw(t, "n"))
		magnitudes := make([]float64, len(x))
		for i := range x {
			magnitudes[i] = float64(1 + random.IntN(len(x)))
			x[i] = math.Copysign(magnitudes[i], random.NormFloat64())
			if random.IntN(9) == 0 {
				x[i], magnitudes[i] = math.NaN(), 0
			}
		}
		if got, want := linalg.Largest(x), slices.Index(magnitudes, slices.Max(magnitudes)); got != want {
			t.Fatalf("the largest of %v is at %d, want %d", x, got, want)
		}
	})
}
