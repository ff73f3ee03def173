package likelihood_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/tlr"
)

func mixed(size int, accuracy float64) likelihood.Options {
	return likelihood.Options{Mean: likelihood.ZeroMean, Tiles: tlr.Settings{Size: size, Accuracy: accuracy, Precision: tlr.Mixed}}
}

func TestMixedPrecisionFollowsItsAccuracyWithTheSameBitsAnywhere(t *testing.T) {
	data := field(t, 1, 700)
	want := dense.Process{Params: truth}.Regress(t, data.Coordinates, data.Values).ML
	testkit.EachPath(t, func(t *testing.T) {
		var singles []int
		for _, accuracy := range []float64{1e-13, 1e-8, 1e-5} {
			options := mixed(60, accuracy)
			options.Cluster.Threads = 1
			alone := evaluate(t, data, truth, options)
			testkit.Near(t, "the log-likelihood", alone.LogLik, want, 1e-9+10*accuracy)
			singles = append(singles, alone.SingleTiles)
			options.Cluster = cluster.Config{Workers: 4, Threads: 2}
			if shared := evaluate(t, data, truth, options); shared.LogLik != alone.LogLik || shared.Method != likelihood.Exact {
				t.Errorf("%s gives %v on four workers, and %v on one thread", shared.Method, shared.LogLik, alone.LogLik)
			}
		}
		if all := 12 * 11 / 2; singles[0] >= singles[1] || singles[1] >= singles[2] || singles[2] != all {
			t.Errorf("%v of %d tiles are in float32", singles, all)
		}
	})
}

func TestMixedPrecisionAgreesWithDoubleOnAwkwardProblems(t *testing.T) {
	for seed := range *tlrCases {
		random := testkit.Random(uint64(seed))
		data, options, at := awkwardProblem(random)
		options.Method = likelihood.Exact
		want := evaluate(t, data, at, options).LogLik
		options.Tiles = mixed(20+random.IntN(300), 1e-6).Tiles
		testkit.Near(t, "the log-likelihood", evaluate(t, data, at, options).LogLik, want, 1e-3)
	}
}

// Smooth fields with next to no nugget have conditional variances below float32's resolution.
func TestMixedPrecisionIsRightOrSaysSoWhenIllConditioned(t *testing.T) {
	var silent, tightened int
	for seed := range *tlrCases {
		random := testkit.Random(uint64(seed))
		unit := logUniform(random, 1e-50, 1e50)
		process := dense.Process{Params: params{
			"variance": unit, "range": logUniform(random, 0.01, 1), "smoothness": logUniform(random, 0.5, 5), "nugget": unit * logUniform(random, 1e-10, 1e-3),
		}}
		sites := awkwardSites(random, 2, 200+random.IntN(300))
		data := likelihood.Data{Coordinates: sites, Values: process.Draw(t, random, sites)}
		want := process.Regress(t, sites, data.Values).ML
		options := mixed(10+random.IntN(100), logUniform(random, 1e-9, 1e-2))
		e := evaluate(t, data, process.Params, options)
		if e.AccuracyUsed < options.Tiles.Accuracy {
			tightened++
		}
		if !slices.ContainsFunc(e.Notes, func(note string) bool { return strings.Contains(note, "may be off") }) {
			silent++
			testkit.Near(t, "the log-likelihood", e.LogLik, want, 0.01)
		}
	}
	if silent == 0 || tightened == 0 {
		t.Errorf("%d cases drew no warning, and %d were tightened", silent, tightened)
	}
}

func TestMixedPrecisionRefusesASingularMatrix(t *testing.T) {
	data := field(t, 1, 400)
	options := mixed(50, 1e-4)
	options.Model = covariance.Model{Kernel: "gaussian"}
	e, err := likelihood.Evaluate(t.Context(), data, params{"variance": 1, "range": 0.5}, options)
	if !errors.Is(err, likelihood.ErrInput) || !strings.Contains(err.Error(), "positive definite") {
		t.Errorf("got %+v and %v", e, err)
	}
}

func TestAMixedFitFindsTheExactEstimates(t *testing.T) {
	data := field(t, 2, 800)
	want, got := fit(t, data, likelihood.Options{Mean: likelihood.ZeroMean}), fit(t, data, mixed(100, 1e-6))
	testkit.Near(t, "the log-likelihood", got.LogLik, want.LogLik, 1e-3)
	for name, value := range want.Params {
		testkit.Near(t, name, math.Abs(got.Params[name]-value)/want.StdErr[name], 0, 0.05)
		testkit.Near(t, "the standard error of "+name, got.StdErr[name]/want.StdErr[name], 1, 0.05)
	}
}
