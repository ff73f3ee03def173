package kriging_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/likelihood/vecchia"
)

func TestVecchiaDrawsHaveTheModelsLikelihood(t *testing.T) {
	const n, draws = 400, 200
	sites := field(t, process, 1, n)
	for _, block := range []int{1, 7} {
		s, err := kriging.SimulateMany(t.Context(), sites, process.Params, draws, options{Vecchia: vecchia.Design{Block: block}})
		testkit.Must(t, err)
		z := dense.Columns(s.Draws...)
		// zᵀK⁻¹z has mean n and variance 2n.
		testkit.Near(t, "the mean square", mat.Trace(dense.Product(z.T(), dense.Solve(t, process.Factor(t, sites.Coordinates), z)))/n/draws, 1, 4*math.Sqrt(2.0/n/draws))
	}
}

func TestConditionalDrawsHaveTheKrigingDistribution(t *testing.T) {
	const draws = 2000
	exact := dense.Process{Params: params{"variance": 2, "range": 0.2, "smoothness": 0.5}}
	data, at := field(t, exact, 2, 40), likelihood.Data{Coordinates: [][]float64{{0.5, 3, 0}, {0.5, 3, 0}}}
	at.Coordinates[0][2], at.Coordinates[1][2] = data.Coordinates[0][7], data.Coordinates[1][7]
	for _, method := range []likelihood.Method{likelihood.Exact, likelihood.Multilevel, likelihood.Vecchia} {
		o := options{Method: method, Mean: likelihood.LinearMean}
		s, err := kriging.SimulateGiven(t.Context(), data, at, exact.Params, draws, o)
		testkit.Must(t, err)
		want := predict(t, data, at, exact.Params, o)
		for site, sd := range want.SD {
			mean, spread := stat.MeanStdDev(mat.Row(nil, site, dense.Columns(s.Draws...)), nil)
			testkit.Near(t, "mean", mean, want.Mean[site], 1e-6+4*sd/math.Sqrt(draws))
			testkit.Near(t, "sd", spread, sd, 1e-6+4*sd/math.Sqrt(2*draws))
		}
	}
}

func TestASamplerRepeatsSimulate(t *testing.T) {
	sites := field(t, process, 1, 700)
	for _, method := range []likelihood.Method{likelihood.Exact, likelihood.Vecchia} {
		sampler, err := kriging.NewSampler(t.Context(), sites, process.Params, options{Method: method})
		testkit.Must(t, err)
		for seed := range uint64(2) {
			want, err := kriging.Simulate(t.Context(), sites, process.Params, options{Method: method, Seed: seed})
			testkit.Must(t, err)
			got, err := sampler.Draw(seed)
			testkit.Must(t, err)
			testkit.Near(t, string(method), rootMeanSquare(got, want.Values), 0, 1e-11)
		}
	}
	_, err := kriging.NewSampler(t.Context(), sites, process.Params, options{Method: likelihood.TLR})
	testkit.Refused(t, err, "keeps no factor")
}

func ExamplePredict() {
	data := likelihood.Data{Coordinates: [][]float64{{0, 2}}, Values: []float64{1, 3}}
	at := likelihood.Data{Coordinates: [][]float64{{1, 2}}}
	p, err := kriging.Predict(context.Background(), data, at, covariance.Params{"variance": 1, "range": 1, "smoothness": 0.5}, likelihood.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f ± %.3f\n", p.Mean, p.SD)
	// Output: [2.000 3.000] ± [0.912 0.000]
}
