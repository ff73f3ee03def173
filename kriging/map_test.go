package kriging_test

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/likelihood/tukey"
)

// denseSide gives enough cells that Vecchia's method predicts them by patches.
const denseSide = 260

// withGap returns a field without the observations in a disc.
func withGap(t *testing.T, p params) likelihood.Data {
	data := simulated(t, testkit.RandomSites(testkit.Random(7), 2, 1500), "matern", p)
	return data.Select(slices.DeleteFunc(spatial.Identity(data.Len()), func(i int) bool {
		return math.Hypot(data.Coordinates[0][i]-0.6, data.Coordinates[1][i]-0.45) < 0.2
	}))
}

func TestADenseMapByVecchiaIsNearExactForAnyThreads(t *testing.T) {
	for _, p := range []params{
		{"variance": 1, "range": 0.2, "smoothness": 0.5},
		{"variance": 2, "range": 0.08, "smoothness": 2, "nugget": 0.02},
	} {
		data, at := withGap(t, p), grid(denseSide)
		got := predict(t, data, at, p, options{Method: likelihood.Vecchia, Cluster: cluster.Config{Threads: 1}})
		if other := predict(t, data, at, p, options{Method: likelihood.Vecchia, Cluster: cluster.Config{Threads: 3}}); !reflect.DeepEqual(got, other) {
			t.Errorf("%v: the threads change the map", p)
		}
		some := slices.DeleteFunc(spatial.Identity(at.Len()), func(i int) bool { return i%37 != 0 })
		want, squares := predict(t, data, at.Select(some), p, options{Method: likelihood.Exact}), 0.0
		for k, i := range some {
			squares += math.Pow((got.Mean[i]-want.Mean[k])/want.LatentSD[k], 2)
			testkit.Near(t, "the ratio of sds", got.LatentSD[i]/want.LatentSD[k], 1, 0.015)
		}
		testkit.Near(t, "the excess of the mean squared error", squares/float64(len(some)), 0, 0.002)
	}
}

// A seam would be a step between two sites of a fine transect, where the exact prediction has none.
func TestADenseMapHasNoSeams(t *testing.T) {
	const n = denseSide * denseSide
	p := params{"variance": 1, "range": 0.1, "smoothness": 1.5, "nugget": 0.1}
	data, at := withGap(t, p), likelihood.Data{Coordinates: [][]float64{make([]float64, n), make([]float64, n)}}
	for i := range n {
		at.Coordinates[0][i], at.Coordinates[1][i] = 3*float64(i)/n-1, 0.9*float64(i)/n
	}
	o := options{Method: likelihood.Vecchia}
	o.Vecchia.Neighbors = 5 // so that patches differ
	got := predict(t, data, at, p, o)
	for i := 1; i < n-1; i++ {
		testkit.Near(t, "a second difference of the mean", got.Mean[i-1]-2*got.Mean[i]+got.Mean[i+1], 0, 1e-4)
		testkit.Near(t, "a second difference of the sd", got.SD[i-1]-2*got.SD[i]+got.SD[i+1], 0, 1e-4)
	}
}

func TestADenseMapHonoursObservationsAndSurvivesASingularModel(t *testing.T) {
	for kernel, p := range map[string]params{"exponential": {"variance": 1, "range": 0.2}, "gaussian": {"variance": 1, "range": 0.3}} {
		data, at := likelihood.Data{Coordinates: testkit.RandomSites(testkit.Random(8), 2, 60)}, grid(denseSide)
		if kernel == "gaussian" {
			data.Coordinates[0][1], data.Coordinates[1][1] = data.Coordinates[0][0]+1e-6, data.Coordinates[1][0]
		}
		data.Values = waves(data.Coordinates, 1)
		copy(at.Coordinates[0], data.Coordinates[0])
		copy(at.Coordinates[1], data.Coordinates[1])
		o := options{Model: covariance.Model{Kernel: kernel}, Method: likelihood.Vecchia}
		o.Vecchia.Neighbors = 6
		got := predict(t, data, at, p, o)
		for i, value := range data.Values {
			testkit.Near(t, kernel+": the mean at an observation", got.Mean[i], value, 1e-4)
			testkit.Near(t, kernel+": the sd there", got.SD[i], 0, 1e-4)
		}
	}
}

func TestExceedanceInvertsQuantiles(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		between := func(low, high float64) float64 { return rapid.Float64Range(low, high).Draw(t, "number") }
		p := &kriging.Prediction{Mean: []float64{between(-2, 2)}, SD: []float64{between(0.5, 1)}, LatentSD: []float64{between(0.1, 0.5)}}
		if rapid.Bool().Draw(t, "transformed") {
			p = &kriging.Prediction{Mean: p.Mean, Normal: p, Transform: &tukey.GH{Location: 3, Scale: 2, Skew: between(-1, 1), Tail: between(0, 0.3)}}
		}
		probability, latent := between(0.001, 0.999), rapid.Bool().Draw(t, "latent")
		testkit.Near(t, "the probability", p.Exceedance(p.Quantiles(probability, latent)[0], latent)[0], 1-probability, 1e-9)
	})
	certain := kriging.Prediction{Mean: []float64{1, 2, 3}, SD: make([]float64, 3)}
	if got := certain.Exceedance(2, false); !slices.Equal(got, []float64{0, 0, 1}) {
		t.Errorf("certain values exceed 2 with the probabilities %v", got)
	}
}

func TestLognormalMomentsAreTheIntegrals(t *testing.T) {
	normal := distuv.Normal{Mu: 1.2, Sigma: 0.7}
	moment := func(power float64) float64 {
		return quad.Fixed(func(z float64) float64 { return math.Exp(power*z) * normal.Prob(z) }, -10, 12, 200, nil, 0)
	}
	means, sds := (&kriging.Prediction{Mean: []float64{normal.Mu}, SD: []float64{9}, LatentSD: []float64{normal.Sigma}}).Lognormal(true)
	testkit.Near(t, "the mean", means[0], moment(1), 1e-10)
	testkit.Near(t, "the sd", sds[0], math.Sqrt(moment(2)-moment(1)*moment(1)), 1e-10)
}

func TestAVicinityIsInTheModelsDistance(t *testing.T) {
	observed, sites := [][]float64{{179}, {0}}, [][]float64{{-179, -100, -91.1, -90.9}, {0, 0, 0, 0}}
	const quarter = 6371 * math.Pi / 2 // the arc to 91° west, whose chord is shorter
	for _, c := range []struct {
		distance covariance.Distance
		radius   float64
		want     []bool
	}{
		{covariance.GreatCircle, quarter, []bool{true, true, true, false}},
		{covariance.Chordal, quarter, []bool{true, true, true, true}},
		{covariance.Chordal, 223, []bool{true, false, false, false}},
		{covariance.Euclidean, 279, []bool{false, true, true, true}},
	} {
		v, err := kriging.NewVicinity(observed, c.distance, c.radius)
		testkit.Must(t, err)
		if got := v.Contains(sites); !slices.Equal(got, c.want) {
			t.Errorf("within %g by %s distance: got %v, want %v", c.radius, c.distance, got, c.want)
		}
	}
}
