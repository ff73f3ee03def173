package likelihood_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

// krigeWithout predicts one observation exactly, from all others but the excluded.
func krigeWithout(t *testing.T, data likelihood.Data, i int, excluded []int, at params, options likelihood.Options) (miss, sd float64) {
	options.Method = likelihood.Exact
	others := slices.DeleteFunc(spatial.Identity(data.Len()), func(j int) bool { return j == i || slices.Contains(excluded, j) })
	predicted, err := kriging.Predict(t.Context(), data.Select(others), data.Select([]int{i}), at, options)
	testkit.Must(t, err)
	return data.Values[i] - predicted.Mean[0], predicted.SD[0]
}

func TestLeaveOneOutIsTheDenseFormula(t *testing.T) {
	testkit.Check(t, func(r *rapid.T) {
		n := rapid.IntRange(2, 61).Draw(r, "n")
		data := field(r, rapid.Uint64().Draw(r, "seed"), n)
		leftOut, err := likelihood.LeaveOneOut(t.Context(), data, truth, likelihood.Options{Mean: likelihood.ZeroMean})
		testkit.Must(r, err)
		var q mat.SymDense
		testkit.Must(r, dense.Process{Params: truth}.Factor(r, data.Coordinates).InverseTo(&q))
		errors, sd := leftOut.Errors()
		weighted, squares := dense.Product(&q, dense.Columns(data.Values)), 0.0
		for i := range n {
			testkit.Near(r, "error", errors[i], weighted.At(i, 0)/q.At(i, i), 1e-9)
			testkit.Near(r, "sd", sd[i], 1/math.Sqrt(q.At(i, i)), 1e-9)
			for j := range n {
				squares += q.At(i, j) * q.At(i, j) / (q.At(i, i) * q.At(j, j))
			}
		}
		testkit.Near(r, "design effect", leftOut.DesignEffect(), squares/float64(n), 1e-9)
	})
}

func TestLeaveOneOutIsKrigingWithoutTheObservation(t *testing.T) {
	trend := field(t, 2, 300)
	trend.Covariates = testkit.RandomSites(testkit.Random(3), 1, 300)
	for i := range trend.Values {
		trend.Values[i] += 100 + 5*trend.Covariates[0][i] + 7*trend.Coordinates[0][i]
	}
	for name, c := range map[string]struct {
		data      likelihood.Data
		at        params
		options   likelihood.Options
		tolerance float64 // in standard deviations
	}{
		"zero mean": {field(t, 1, 300), truth, likelihood.Options{Mean: likelihood.ZeroMean}, 0.03},
		"power law": {field(t, 1, 50), params{"variance": 1, "power": 1.2}, likelihood.Options{Model: covariance.Model{Kernel: "power"}}, 1e-7},
		"trend":     {trend, truth, likelihood.Options{Mean: likelihood.LinearMean}, 0.15},
	} {
		leftOut, err := likelihood.LeaveOneOut(t.Context(), c.data, c.at, c.options)
		testkit.Must(t, err)
		for _, excluded := range [][]int{nil, {0, 7, 8}, {7, 14}} {
			testkit.Must(t, leftOut.Exclude(t.Context(), excluded))
			errors, sd := leftOut.Errors()
			for i := 0; i < 50; i += 7 {
				miss, wantSD := krigeWithout(t, c.data, i, excluded, c.at, c.options)
				testkit.Near(t, name+": error", errors[i], miss, c.tolerance*wantSD)
				testkit.Near(t, name+": sd", sd[i], wantSD, c.tolerance*wantSD/3)
			}
		}
	}
}

func TestLeaveOneOutCannotPredictTheSoleMemberOfAClass(t *testing.T) {
	data := field(t, 1, 40)
	data.Covariates = [][]float64{make([]float64, 40)}
	data.Covariates[0][5] = 1
	leftOut, err := likelihood.LeaveOneOut(t.Context(), data, truth, likelihood.Options{})
	testkit.Must(t, err)
	_, sd := leftOut.Errors()
	for i := range sd {
		if math.IsInf(sd[i], 1) != (i == 5) {
			t.Errorf("observation %d has the sd %g", i, sd[i])
		}
	}
}

func TestLeaveOneOutSurvivesSingularNeighbours(t *testing.T) {
	data := field(t, 1, 400)
	for i, x := range data.Coordinates[0] {
		data.Values[i] = math.Sin(x + data.Coordinates[1][i])
	}
	leftOut, err := likelihood.LeaveOneOut(t.Context(), data, params{"variance": 1, "range": 1}, likelihood.Options{Model: covariance.Model{Kernel: "gaussian"}})
	testkit.Must(t, err)
	errors, sd := leftOut.Errors()
	for i := range errors {
		if !(math.Abs(errors[i]) < 4*sd[i] && sd[i] < 0.02) {
			t.Fatalf("observation %d has the error %g and the sd %g", i, errors[i], sd[i])
		}
	}
}
