// Package dense is the tests' reference: textbook formulas on whole matrices,
// in gonum's arithmetic. It shares only the covariance function with the product.
package dense

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
)

// Process is a model at given parameters.
type Process struct {
	Model    covariance.Model
	Distance covariance.Distance
	Params   covariance.Params
}

// Between returns the field's covariance between two sets of sites, of which
// the first defines the region.
func (p Process) Between(t testkit.Failer, a, b [][]float64) *mat.Dense {
	t.Helper()
	space, err := covariance.NewSpace(cmp.Or(p.Distance, covariance.Euclidean), a)
	testkit.Must(t, err)
	function, err := covariance.New(p.Model, space, p.Params)
	testkit.Must(t, err)
	return function.Matrix(space.Sites(a, nil), space.Sites(b, nil))
}

// Covariance returns the covariance of observations at the sites, nugget included.
func (p Process) Covariance(t testkit.Failer, sites [][]float64) *mat.SymDense {
	t.Helper()
	k := mat.NewSymDense(len(sites[0]), p.Between(t, sites, sites).RawMatrix().Data)
	for i := range sites[0] {
		k.SetSym(i, i, k.At(i, i)+p.Params["nugget"])
	}
	return k
}

// Factor returns the Cholesky factorisation of Covariance.
func (p Process) Factor(t testkit.Failer, sites [][]float64) *mat.Cholesky {
	t.Helper()
	var factor mat.Cholesky
	if !factor.Factorize(p.Covariance(t, sites)) {
		t.Fatalf("the reference matrix is not positive definite")
	}
	return &factor
}

// Draw returns values of the process, with mean zero.
func (p Process) Draw(t testkit.Failer, random *rand.Rand, sites [][]float64) []float64 {
	t.Helper()
	var values mat.VecDense
	values.MulVec(p.Factor(t, sites).RawU().T(), testkit.Gonum(testkit.RandomMatrix(random, len(sites[0]), 1)).ColView(0))
	return values.RawVector().Data
}

// Columns returns the matrix with the given columns.
func Columns(columns ...[]float64) mat.Matrix {
	return mat.NewDense(len(columns), len(columns[0]), slices.Concat(columns...)).T()
}

// Product multiplies matrices from left to right.
func Product(factors ...mat.Matrix) *mat.Dense {
	var product mat.Dense
	product.Product(factors...)
	return &product
}

// Solve returns K⁻¹·B.
func Solve(t testkit.Failer, k *mat.Cholesky, b mat.Matrix) *mat.Dense {
	t.Helper()
	var solved mat.Dense
	testkit.Must(t, k.SolveTo(&solved, b))
	return &solved
}

// Regression is a generalised least-squares fit.
type Regression struct {
	Coefficients []float64
	// Variance is the coefficients' covariance matrix.
	Variance mat.Dense
	ML, REML float64
}

// Regress fits the mean's columns to the values, and gives both log-likelihoods.
func (p Process) Regress(t testkit.Failer, sites [][]float64, values []float64, columns ...[]float64) (r Regression) {
	t.Helper()
	k, residuals, normalLogDet := p.Factor(t, sites), mat.DenseCopyOf(Columns(values)), 0.0
	if len(columns) > 0 {
		x := Columns(columns...)
		weighted := Solve(t, k, x)
		normal := Product(x.T(), weighted)
		testkit.Must(t, r.Variance.Inverse(normal))
		coefficients := Product(&r.Variance, weighted.T(), residuals)
		residuals.Sub(residuals, Product(x, coefficients))
		r.Coefficients = mat.Col(nil, 0, coefficients)
		normalLogDet, _ = mat.LogDet(normal)
	}
	r.ML = -(float64(len(values))*math.Log(2*math.Pi) + k.LogDet() + Product(residuals.T(), Solve(t, k, residuals)).At(0, 0)) / 2
	r.REML = r.ML + (float64(len(columns))*math.Log(2*math.Pi)-normalLogDet)/2
	return r
}

// Ones returns the intercept's column.
func Ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }
