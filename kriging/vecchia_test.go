package kriging_test

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/likelihood/vecchia"
)

func grid(side int) likelihood.Data {
	sites, _ := kriging.Sites("grid", side*side, 0)
	return likelihood.Data{Coordinates: sites}
}

func simulated(t *testing.T, sites [][]float64, kernel string, p params) likelihood.Data {
	data := likelihood.Data{Coordinates: sites}
	s, err := kriging.Simulate(t.Context(), data, p, options{Model: covariance.Model{Kernel: kernel}, Method: likelihood.Exact})
	testkit.Must(t, err)
	data.Values = s.Values
	return data
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func rootMeanSquare(a, b []float64) float64 {
	return floats.Distance(a, b, 2) / math.Sqrt(float64(len(a)))
}

func TestVecchiasConditionalDrawsAreAsWideAsExactKriging(t *testing.T) {
	const draws = 200
	for i, c := range []struct {
		kernel  string
		params  params
		n, side int
	}{
		{"matern", params{"variance": 1, "range": 0.05, "smoothness": 5}, 1500, 15},
		{"matern", params{"variance": 1, "range": 0.03, "smoothness": 8}, 800, 20},
		{"matern", params{"variance": 1, "range": 0.2, "smoothness": 2.5}, 100, 40},
		{"matern", params{"variance": 3, "range": 0.1, "smoothness": 2.5, "nugget": 0.01}, 800, 20},
		{"gaussian", params{"variance": 1, "range": 0.06}, 600, 20},
		{"gaussian", params{"variance": 1, "range": 0.2, "nugget": 1e-6}, 600, 20},
		{"exponential", params{"variance": 1, "range": 0.3}, 500, 20},
		{"spherical", params{"variance": 1, "range": 0.3, "nugget": 0.5}, 500, 20},
	} {
		data, at := simulated(t, testkit.RandomSites(testkit.Random(uint64(i)), 2, c.n), c.kernel, c.params), grid(c.side)
		o := options{Model: covariance.Model{Kernel: c.kernel}, Method: likelihood.Exact, Mean: []likelihood.Mean{"constant", "linear", "zero"}[i%3]}
		want := predict(t, data, at, c.params, o)
		for _, neighbors := range []int{10, 30} {
			o.Method, o.Vecchia.Neighbors = likelihood.Vecchia, neighbors
			s, err := kriging.SimulateGiven(t.Context(), data, at, c.params, draws, o)
			testkit.Must(t, err)
			var ratios, offsets []float64
			all := dense.Columns(s.Draws...)
			for site, sd := range want.SD {
				mean, spread := stat.MeanStdDev(mat.Row(nil, site, all), nil)
				ratios, offsets = append(ratios, spread/sd), append(offsets, math.Abs(mean-want.Mean[site])/sd)
			}
			name := fmt.Sprintf("%s %v with %d neighbors", c.kernel, c.params, neighbors)
			testkit.Near(t, name+": the median ratio of sds", median(ratios), 1, 0.15)
			testkit.Near(t, name+": the median offset, in sds", median(offsets), 0, 0.4)
		}
	}
}

func TestVecchiasConditionalDrawsAreCorrelatedAsTheyShouldBe(t *testing.T) {
	const draws = 3000
	for _, c := range []struct {
		n          int
		smoothness float64
	}{{20, 0.5}, {20, 2.5}, {300, 0.5}, {300, 2.5}} {
		p := dense.Process{Params: params{"variance": 1, "range": 0.1, "smoothness": c.smoothness}}
		data, at := field(t, p, 1, c.n), grid(8)
		floats.Scale(0.15, at.Coordinates[0])
		floats.Scale(0.15, at.Coordinates[1])
		between := p.Between(t, data.Coordinates, at.Coordinates)
		want := p.Between(t, at.Coordinates, at.Coordinates)
		want.Sub(want, dense.Product(between.T(), dense.Solve(t, p.Factor(t, data.Coordinates), between)))
		o := options{Method: likelihood.Vecchia, Mean: likelihood.ZeroMean}
		o.Cluster.Threads = 1
		s, err := kriging.SimulateGiven(t.Context(), data, at, p.Params, draws, o)
		testkit.Must(t, err)
		var got mat.SymDense
		stat.CorrelationMatrix(&got, dense.Columns(s.Draws...).T(), nil)
		for i := range 64 {
			for j := range i {
				testkit.Near(t, fmt.Sprint(c, " correlation"), got.At(i, j), want.At(i, j)/math.Sqrt(want.At(i, i)*want.At(j, j)), 5/math.Sqrt(draws))
			}
		}
		o.Cluster.Threads = 3
		again, err := kriging.SimulateGiven(t.Context(), data, at, p.Params, draws, o)
		testkit.Must(t, err)
		if !reflect.DeepEqual(s, again) {
			t.Error("three threads give other draws")
		}
	}
}

// waves is a sum of random cosines, whose covariance is about exp(−(h/scale)²).
func waves(sites [][]float64, scale float64) []float64 {
	const count = 300
	random, values := testkit.Random(1), make([]float64, len(sites[0]))
	for range count {
		u, v, phase := math.Sqrt2/scale*random.NormFloat64(), math.Sqrt2/scale*random.NormFloat64(), 2*math.Pi*random.Float64()
		for i := range values {
			values[i] += math.Sqrt(2.0/count) * math.Cos(u*sites[0][i]+v*sites[1][i]+phase)
		}
	}
	return values
}

func TestVecchiaPredictsAnAnalyticFieldWithAnHonestSD(t *testing.T) {
	for _, scale := range []float64{0.15, 0.3, 1} {
		data, at := likelihood.Data{Coordinates: testkit.RandomSites(testkit.Random(2), 2, 600)}, grid(20)
		data.Values, at.Values = waves(data.Coordinates, scale), waves(at.Coordinates, scale)
		for i, value := range data.Values { // as a file would hold them
			data.Values[i] = math.Round(value*1e6) / 1e6
		}
		o := options{Model: covariance.Model{Kernel: "gaussian"}, Method: likelihood.Vecchia, Mean: likelihood.ZeroMean}
		posterior, err := likelihood.Condition(t.Context(), data, params{"variance": 1, "range": scale}, o)
		testkit.Must(t, err)
		p, err := kriging.PredictFrom(t.Context(), posterior, at)
		testkit.Must(t, err)
		var s kriging.Scores
		for i, value := range at.Values {
			s.Add(value, p.Mean[i], p.SD[i])
		}
		if s.RMSE > 0.05 || s.Coverage < 0.85 || median(p.SD) > 0.01 {
			t.Errorf("range %g: RMSE %g, coverage %g, median sd %g", scale, s.RMSE, s.Coverage, median(p.SD))
		}
		if scale >= 0.3 && !strings.Contains(strings.Join(posterior.Summary().Notes, ""), "singular") {
			t.Errorf("range %g: no note of the singular matrix", scale)
		}
	}
}

func TestVecchiaRefusesValuesTooRoughForASingularModel(t *testing.T) {
	random := testkit.Random(2)
	data := likelihood.Data{Coordinates: testkit.RandomSites(random, 2, 700)}
	data.Values = waves(data.Coordinates, 0.16)
	for i := range data.Values {
		data.Values[i] += 1e-3 * random.NormFloat64()
	}
	o := options{Model: covariance.Model{Kernel: "gaussian"}, Method: likelihood.Vecchia}
	_, err := kriging.Predict(t.Context(), data, grid(10), params{"variance": 1, "range": 0.16}, o)
	testkit.Refused(t, err, "not positive definite", "nugget")
}

func TestVecchiasLikelihoodWarnsOfRepeatedVisits(t *testing.T) {
	for each, want := range map[int]bool{1: false, 2: false, 15: true} {
		e, err := likelihood.Evaluate(t.Context(), visits(t, 40, each, 1e-5, process.Params), process.Params, options{Method: likelihood.Vecchia})
		testkit.Must(t, err)
		if strings.Contains(strings.Join(e.Notes, ""), "repeated visits") != want {
			t.Errorf("%d visits each give the notes %q", each, e.Notes)
		}
	}
}

func TestLinesOfSitesAreNotRepeatedVisits(t *testing.T) {
	const n = 90000
	track, lattice := likelihood.Data{Coordinates: [][]float64{make([]float64, n), make([]float64, n)}}, grid(20)
	for i := range n {
		track.Coordinates[0][i], track.Coordinates[1][i] = float64(i)/n, float64(i)/n
	}
	p := params{"variance": 1, "range": 0.2, "nugget": 0.1, "angle": 0, "ratio": 1e-4}
	o := options{Model: covariance.Model{Kernel: "exponential", Anisotropy: true}, Method: likelihood.Vecchia}
	for _, data := range []likelihood.Data{track, lattice} {
		data.Values = waves(data.Coordinates, 0.3)
		e, err := likelihood.Evaluate(t.Context(), data, p, o)
		testkit.Must(t, err)
		if strings.Contains(strings.Join(e.Notes, ""), "repeated visits") {
			t.Errorf("%d sites give the notes %q", len(data.Values), e.Notes)
		}
	}
}

// visits returns stations that are each visited many times, within a jitter of one place.
func visits(t *testing.T, stations, each int, jitter float64, p params) likelihood.Data {
	random := testkit.Random(3)
	sites := testkit.RandomSites(random, 2, stations)
	for d, axis := range sites {
		sites[d] = slices.Repeat(axis, each)
		for i := range sites[d] {
			sites[d][i] += jitter * random.NormFloat64()
		}
	}
	return simulated(t, sites, "matern", p)
}

func TestVecchiaPoolsRepeatedVisits(t *testing.T) {
	for _, c := range []struct{ jitter, smoothness float64 }{{0, 1.5}, {1e-6, 0.5}, {3e-4, 0.5}, {2e-3, 1.5}} {
		p := params{"variance": 1, "range": 0.2, "smoothness": c.smoothness, "nugget": 0.09}
		data, at := visits(t, 40, 40, c.jitter, p), grid(20)
		data.Covariates, at.Covariates = testkit.RandomSites(testkit.Random(4), 1, 1600), testkit.RandomSites(testkit.Random(5), 1, 400)
		floats.AddScaled(data.Values, 5, data.Covariates[0])
		want := predict(t, data, at, p, options{Method: likelihood.Exact})
		got := predict(t, data, at, p, options{Vecchia: vecchia.Design{Neighbors: 10}})
		testkit.Near(t, fmt.Sprint(c, " the means' distance, in sds"), rootMeanSquare(got.Mean, want.Mean)/median(want.LatentSD), 0, 0.25)
		testkit.Near(t, fmt.Sprint(c, " the sds' distance"), rootMeanSquare(got.LatentSD, want.LatentSD)/median(want.LatentSD), 0, 0.15)
	}
}

func TestPoolingVisitsToOnePointIsExact(t *testing.T) {
	data, at := visits(t, 25, 12, 0, process.Params), grid(4)
	want := predict(t, data, at, process.Params, options{Method: likelihood.Exact, Mean: likelihood.ZeroMean})
	o := options{Method: likelihood.Vecchia, Mean: likelihood.ZeroMean}
	got := predict(t, data, at, process.Params, o)
	testkit.Near(t, "means", rootMeanSquare(got.Mean, want.Mean), 0, 1e-9)
	testkit.Near(t, "sds", rootMeanSquare(got.SD, want.SD), 0, 1e-9)
	a, err := kriging.Assess(t.Context(), data, at, kriging.Truth{Params: process.Params}, process.Params, o)
	testkit.Must(t, err)
	testkit.Near(t, "the weights' loss", a.MLOE, 0, 1e-9)
}
