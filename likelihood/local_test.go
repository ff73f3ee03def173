package likelihood_test

import (
	"math"
	"path/filepath"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/likelihood/surface"
)

func TestALocalVarianceScalesTheFieldAndTheNuggetByEveryMethod(t *testing.T) {
	const n, m = 100, 10
	all, plain := drawOf(t, skewedCase, n+m)
	local := surface.Smooth(all.Coordinates, false, floats.MulTo(make([]float64, n+m), all.Coordinates[0], all.Coordinates[0]), 15, 1)
	logSD, k := local.LogSD(all.Coordinates), mat.NewSymDense(n+m, nil)
	for i := range n + m {
		for j := range i + 1 {
			k.SetSym(i, j, plain.At(i, j)*math.Exp(logSD[i]+logSD[j]))
		}
	}
	data, at := all.Select(indices(0, n)), all.Select(indices(n, n+m))
	means, sds := denseKriging(t, k, data.Values)
	ofField := params{"variance": 1, "range": 4, "smoothness": 0.5, "nugget": 0.05}
	for _, options := range exactlyFor(skewedCase, n) {
		options.Model.LocalVariance = true
		_, err := likelihood.Evaluate(t.Context(), data, ofField, options)
		testkit.Refused(t, err, "--local-variance needs the surface")
		options.Surface = local
		testkit.Near(t, string(options.Method), evaluate(t, data, ofField, options).LogLik, denseLogLik(t, k.SliceSym(0, n), data.Values), 1e-7)
		predicted, err := kriging.Predict(t.Context(), data, at, ofField, options)
		testkit.Must(t, err)
		if !floats.EqualApprox(predicted.Mean, means, 1e-7) || !floats.EqualApprox(predicted.SD, sds, 1e-7) {
			t.Errorf("%s predicts %v ± %v, want %v ± %v", options.Method, predicted.Mean, predicted.SD, means, sds)
		}
	}
}

func TestALocalVarianceIsLearntAndKept(t *testing.T) {
	data := likelihood.Data{Coordinates: testkit.RandomSites(testkit.Random(1), 2, 800)}
	options := likelihood.Options{Model: covariance.Model{Kernel: "exponential"}, Method: likelihood.Vecchia}
	options.Vecchia.Neighbors, options.Cluster.Threads = 10, 1
	draw, err := kriging.Simulate(t.Context(), data, params{"variance": 1, "range": 0.03}, options)
	testkit.Must(t, err)
	want := make([]float64, data.Len())
	for i, x := range data.Coordinates[0] {
		want[i] = math.Sin(7 * x)
		draw.Values[i] *= math.Exp(want[i])
	}
	data.Values, options.Model.LocalVariance = draw.Values, true
	learnt := fit(t, data, options)
	testkit.Near(t, "the correlation with the true log sd", stat.Correlation(learnt.Surface.LogSD(data.Coordinates), want, nil), 1, 0.1)

	path := filepath.Join(t.TempDir(), "fit.json")
	testkit.Must(t, learnt.Save(path))
	kept := openWhole(t, path)
	testkit.Near(t, "the kept fit's log-likelihood", evaluate(t, data, kept.Params, kept.Options()).LogLik, learnt.LogLik, 1e-8)

	options.Cluster.Threads = 3
	if !reflect.DeepEqual(fit(t, data, options), learnt) {
		t.Error("the fit depends on the threads")
	}
}
