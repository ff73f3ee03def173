// Package testkit holds what the tests of several packages share.
package testkit

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/linalg"
)

// EachPath runs the test on every kernel path that this processor has.
func EachPath(t *testing.T, test func(t *testing.T)) {
	t.Helper()
	original, _ := linalg.Active()
	defer func() { Must(t, linalg.Use(original)) }()
	for _, path := range linalg.Paths() {
		Must(t, linalg.Use(path))
		t.Run(string(path), test)
	}
}

// Failer is the part of testing.TB that rapid's T has too.
type Failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Must stops the test at an error.
func Must(t Failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("unexpected error: %v", err)
	}
}

// Near stops the test unless got is within tolerance of want.
func Near(t Failer, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Fatalf("%s = %.17g, want %.17g within %g", what, got, want, tolerance)
	}
}

// Random returns a seeded generator.
func Random(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

// RandomMatrix returns a matrix of standard normal values.
func RandomMatrix(random *rand.Rand, rows, cols int) linalg.Matrix {
	m := linalg.NewMatrix(rows, cols)
	for j := range cols {
		for i := range rows {
			m.Set(i, j, random.NormFloat64())
		}
	}
	return m
}

// RandomSites returns n points of the unit cube, one slice per axis.
func RandomSites(random *rand.Rand, dimensions, n int) [][]float64 {
	axes := make([][]float64, dimensions)
	for d := range axes {
		for range n {
			axes[d] = append(axes[d], random.Float64())
		}
	}
	return axes
}

// Gonum copies a matrix, for checks by gonum's independent arithmetic.
func Gonum(m linalg.Matrix) *mat.Dense {
	dense := mat.NewDense(m.Rows, m.Cols, nil)
	for j := range m.Cols {
		dense.SetCol(j, m.Col(j))
	}
	return dense
}

// Refused stops the test unless err blames the input and contains every phrase.
func Refused(t Failer, err error, phrases ...string) {
	t.Helper()
	if !errors.Is(err, fault.ErrInput) {
		t.Fatalf("got %v, want an input error with %q", err, phrases)
	}
	for _, phrase := range phrases {
		if !strings.Contains(err.Error(), phrase) {
			t.Fatalf("the error %q lacks %q", err, phrase)
		}
	}
}
