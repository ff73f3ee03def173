package likelihood_test

import (
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/likelihood/vecchia"
	"github.com/tilegp/tilegp/tlr"
)

var processes = []dense.Process{
	{Params: truth},
	{Params: params{"variance": 1e-3, "range": 0.4, "smoothness": 2.5, "nugget": 1e-4}},
	{Model: covariance.Model{Kernel: "exponential"}, Params: params{"variance": 3, "range": 0.2, "nugget": 0}},
	{Model: covariance.Model{Kernel: "gaussian", AxisRanges: true}, Params: params{"variance": 1, "range": 0.2, "range_y": 0.05, "nugget": 0.1}},
	{Model: covariance.Model{Kernel: "spherical", Anisotropy: true}, Params: params{"variance": 1, "range": 0.5, "angle": 30, "ratio": 0.4, "nugget": 0.1}},
	{Model: covariance.Model{Kernel: "wave+powered-exponential"}, Params: params{"variance": 1, "range": 0.1, "variance2": 2, "range2": 0.3, "power2": 1.3, "nugget": 0.1}},
	{Distance: covariance.Chordal, Params: params{"variance": 1, "range": 30, "smoothness": 1, "nugget": 0.01}},
	{Distance: covariance.GreatCircle, Params: params{"variance": 1, "range": 30, "smoothness": 0.4, "nugget": 0.01}},
}

// With full conditioning, Vecchia's ML and REML are the exact ones too.
func TestEveryMethodEqualsTheDenseFormula(t *testing.T) {
	testkit.EachPath(t, func(t *testing.T) {
		testkit.Check(t, func(t *rapid.T) {
			process, random := rapid.SampledFrom(processes).Draw(t, "process"), testkit.Random(rapid.Uint64().Draw(t, "seed"))
			n := 6 + random.IntN(150)
			data := likelihood.Data{Coordinates: testkit.RandomSites(random, 2, n), Covariates: testkit.RandomSites(random, 1, n)[:random.IntN(2)]}
			data.Values = process.Draw(t, random, data.Coordinates)
			options := likelihood.Options{
				Model: process.Model, Distance: process.Distance, REML: rapid.Bool().Draw(t, "reml"), Tiles: tlr.Settings{Size: 5 + random.IntN(70), Accuracy: 1e-11},
				Mean:    rapid.SampledFrom([]likelihood.Mean{"zero", "constant", "linear"}).Draw(t, "mean"),
				Vecchia: vecchia.Design{Neighbors: n - 1, Block: 1 + random.IntN(9), Order: rapid.SampledFrom(orders).Draw(t, "order")},
			}
			columns := map[likelihood.Mean][][]float64{"constant": {dense.Ones(n)}, "linear": {dense.Ones(n), data.Coordinates[0], data.Coordinates[1]}}[options.Mean]
			reference := process.Regress(t, data.Coordinates, data.Values, append(columns, data.Covariates...)...)
			want := map[bool]float64{false: reference.ML, true: reference.REML}[options.REML]
			for _, options.Method = range []likelihood.Method{likelihood.Exact, likelihood.TLR, likelihood.Multilevel, likelihood.Vecchia} {
				e := evaluate(t, data, process.Params, options)
				testkit.Near(t, string(options.Method), e.LogLik, want, 1e-7)
				for i, coefficient := range reference.Coefficients {
					testkit.Near(t, "a coefficient", e.Coefficients[i], coefficient, 1e-7)
					testkit.Near(t, "its error", e.CoefficientStdErr[i], math.Sqrt(reference.Variance.At(i, i)), 1e-7)
					for j, got := range e.CoefficientCovariance[i] {
						testkit.Near(t, "a correlation", (got-reference.Variance.At(i, j))/e.CoefficientStdErr[i]/e.CoefficientStdErr[j], 0, 1e-6)
					}
				}
			}
		})
	})
}

var orders = []vecchia.Order{vecchia.MaxMin, vecchia.CoordinateSum, vecchia.Random, vecchia.AsGiven}

// The expected values are dense SciPy's.
func TestReferenceValues(t *testing.T) {
	rough, smooth := stored(t, "rough_3600.csv"), stored(t, "smooth_3600.csv")
	for _, c := range []struct {
		data likelihood.Data
		at   params
		want float64
	}{
		{rough, params{"variance": 1, "range": 0.0668, "smoothness": 0.5}, -2622.714315458359},
		{rough, params{"variance": 1.25, "range": 0.459, "smoothness": 0.297, "nugget": 0.01}, -2765.188224429322},
		{smooth, params{"variance": 1, "range": 0.4, "smoothness": 1}, 6993.658562699801},
	} {
		options := likelihood.Options{Mean: likelihood.ZeroMean, Method: likelihood.Exact}
		testkit.Near(t, "exact", evaluate(t, c.data, c.at, options).LogLik, c.want, 3e-6)
		for _, method := range []likelihood.Method{likelihood.TLR, likelihood.Multilevel} {
			options := likelihood.Options{Mean: likelihood.ZeroMean, Method: method}
			testkit.Near(t, string(method), evaluate(t, c.data, c.at, options).LogLik, c.want, 1e-3)
			options.Tiles.Accuracy = 1e-5 // where the TLR paper's POTRF fails on the smooth field
			testkit.Near(t, "coarse "+string(method), evaluate(t, c.data, c.at, options).LogLik, c.want, 0.5)
		}
	}
}

func TestACoarseAccuracyIsTightenedAndSaysSo(t *testing.T) {
	for _, method := range []likelihood.Method{likelihood.Auto, likelihood.Multilevel} {
		options := likelihood.Options{Method: method, Mean: likelihood.ZeroMean, Tiles: tlr.Settings{Accuracy: 0.1}}
		e := evaluate(t, stored(t, "smooth_3600.csv"), params{"variance": 1, "range": 0.4, "smoothness": 1}, options)
		if e.AccuracyUsed >= 0.1 || !strings.Contains(strings.Join(e.Notes, " "), "tightened") {
			t.Errorf("%s: accuracy %g, notes %q", method, e.AccuracyUsed, e.Notes)
		}
	}
}

func TestThreadsAndWorkersChangeNoBit(t *testing.T) {
	data := field(t, 1, 900)
	for _, method := range []likelihood.Method{likelihood.Exact, likelihood.TLR, likelihood.Multilevel, likelihood.Vecchia} {
		options := likelihood.Options{Method: method, Tiles: tlr.Settings{Size: 96, Accuracy: 1e-5}, Cluster: cluster.Config{Threads: 1}}
		want := evaluate(t, data, truth, options)
		for _, options.Cluster = range []cluster.Config{{Threads: 5}, {Workers: 2}, {Workers: 5, Threads: 2}} {
			if got := evaluate(t, data, truth, options); got.LogLik != want.LogLik || !slices.Equal(got.Coefficients, want.Coefficients) {
				t.Errorf("%s with %+v gives %v, and one thread %v", method, options.Cluster, got.LogLik, want.LogLik)
			}
		}
	}
}

func TestAPowerLawGivesTheLikelihoodOfContrasts(t *testing.T) {
	data := field(t, 2, 60)
	// An exponential of very long range has the variogram variance·h/range.
	want := dense.Process{Params: params{"variance": 3e6, "range": 1e6, "smoothness": 0.5, "nugget": 0.1}}.Regress(t, data.Coordinates, data.Values, dense.Ones(60))
	for _, method := range []likelihood.Method{likelihood.Exact, likelihood.TLR, likelihood.Multilevel, likelihood.Vecchia} {
		options := likelihood.Options{Model: covariance.Model{Kernel: "power"}, REML: true, Method: method, Vecchia: vecchia.Design{Neighbors: 59}}
		testkit.Near(t, string(method), evaluate(t, data, params{"variance": 3, "power": 1, "nugget": 0.1}, options).LogLik, want.REML, 1e-4)
	}
}

func TestVecchiaCopesWithAwkwardLayouts(t *testing.T) {
	layouts := map[string]func(i int) (x, y float64){
		"line":       func(i int) (x, y float64) { return float64(i) / 200, float64(i) / 100 },
		"grid":       func(i int) (x, y float64) { return float64(i%15) / 15, float64(i/15) / 15 },
		"duplicates": func(i int) (x, y float64) { return float64(i%7) / 7, float64(i%11) / 11 },
	}
	for name, place := range layouts {
		for _, n := range []int{3, 20, 225} {
			data := likelihood.Data{Coordinates: [][]float64{make([]float64, n), make([]float64, n)}}
			for i := range n {
				data.Coordinates[0][i], data.Coordinates[1][i] = place(i)
			}
			data.Values = dense.Process{Params: truth}.Draw(t, testkit.Random(3), data.Coordinates)
			want := dense.Process{Params: truth}.Regress(t, data.Coordinates, data.Values, dense.Ones(n))
			for i, order := range orders {
				options := likelihood.Options{Vecchia: vecchia.Design{Order: order, Far: i, Block: 1 + i}}
				testkit.Near(t, name, evaluate(t, data, truth, options).LogLik, want.ML, 1e-9+float64(n/100))
				options.REML = true
				testkit.Near(t, name+" REML", evaluate(t, data, truth, options).LogLik, want.REML, 1e-9+float64(n/100))
			}
		}
	}
}

func TestAutoChoosesByMemoryAndSaysWhy(t *testing.T) {
	data := stored(t, "rough_3600.csv")
	for memory, want := range map[int64]likelihood.Method{1 << 30: likelihood.Exact, 5 << 20: likelihood.Vecchia} {
		if e := evaluate(t, data, truth, likelihood.Options{Cluster: cluster.Config{Memory: memory}}); e.Method != want || e.Reason == "" {
			t.Errorf("with %d bytes it chose %s, because %q", memory, e.Method, e.Reason)
		}
	}
}

func TestCorrelateAppliesASquareRootOfTheCovariance(t *testing.T) {
	const n = 90
	data, noise := field(t, 4, n), make([][]float64, n)
	for i := range noise {
		noise[i] = make([]float64, n)
		noise[i][i] = 1
	}
	want := dense.Process{Params: truth}.Covariance(t, data.Coordinates)
	for _, method := range []likelihood.Method{likelihood.Exact, likelihood.TLR, likelihood.Multilevel} {
		draws, _, err := likelihood.Correlate(t.Context(), data, truth, noise, likelihood.Options{Method: method, Tiles: tlr.Settings{Size: 20}})
		testkit.Must(t, err)
		got := dense.Product(dense.Columns(draws...), dense.Columns(draws...).T())
		testkit.Near(t, "L·Lᵀ − K", floats.Distance(got.RawMatrix().Data, want.RawSymmetric().Data, math.Inf(1)), 0, 1e-8)
	}
}

func TestSpillingChangesNoBitAndLeavesNoFile(t *testing.T) {
	data, folder := stored(t, "rough_3600.csv"), t.TempDir()
	for _, method := range []likelihood.Method{likelihood.Exact, likelihood.TLR} {
		options := likelihood.Options{Method: method, Tiles: tlr.Settings{Size: 200}}
		want := evaluate(t, data, truth, options)
		for workers := range 3 {
			options.Cluster = cluster.Config{Threads: 1, Workers: workers, Memory: 4 << 20, Spill: folder}
			got := evaluate(t, data, truth, options)
			if left, _ := os.ReadDir(folder); got.LogLik != want.LogLik || got.SpilledBytes == 0 || len(left) > 0 {
				t.Errorf("%s: %v for %v, with %d bytes spilled and %d files left", method, got.LogLik, want.LogLik, got.SpilledBytes, len(left))
			}
		}
		options.Cluster.Spill = cluster.NoSpill
		_, err := likelihood.Evaluate(t.Context(), data, truth, options)
		testkit.Refused(t, err, "not enough memory")
	}
}
