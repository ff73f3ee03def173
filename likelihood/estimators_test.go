package likelihood_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/variogram"
)

// The expected values are dense SciPy's.
func TestCGEMReference(t *testing.T) {
	o := likelihood.Options{Method: likelihood.CGEM, Mean: likelihood.ZeroMean, Fix: params{"smoothness": 0.5, "nugget": 0.002}}
	r := fit(t, stored(t, "grid_with_holes.csv"), o)
	testkit.Near(t, "variance", r.Params["variance"], 2.1435719773976074, 1e-12)
	testkit.Near(t, "range", r.Params["range"], 0.21444547723271587, 1e-6)
	testkit.Near(t, "microergodic", r.Microergodic, 2.1435719773976074/0.21444547723271587, 1e-4)
	o.CGEM.Probes = 20
	testkit.Near(t, "range by probes", fit(t, stored(t, "grid_with_holes.csv"), o).Params["range"], 0.21444547723271587, 1e-3)
}

func TestCGEMSolvesEquation13AndTheNoiseScore(t *testing.T) {
	const n = 300
	for kernel, fix := range map[string]params{"matern": {"smoothness": 0.8}, "spherical": {}, "exponential": {"nugget": 0}} {
		data := field(t, 1, n)
		if kernel == "spherical" {
			data.Coordinates = data.Coordinates[:1]
			data.Values = dense.Process{Params: with(truth, "range", 0.03)}.Draw(t, testkit.Random(1), data.Coordinates)
		}
		r := fit(t, data, likelihood.Options{Method: likelihood.CGEM, Model: covariance.Model{Kernel: kernel}, Mean: likelihood.ZeroMean, Fix: fix})
		var inverse mat.Dense
		testkit.Must(t, inverse.Inverse(dense.Process{Model: r.Model, Params: r.Params}.Covariance(t, data.Coordinates)))
		y, noise := mat.NewVecDense(n, data.Values), r.Params["nugget"]
		testkit.Near(t, "the variance", r.Params["variance"]+noise, mat.Dot(y, y)/n, 1e-12)
		squares := mat.Inner(y, dense.Product(&inverse, &inverse), y)
		testkit.Near(t, kernel+": equation 1.3", (mat.Inner(y, &inverse, y)-noise*squares)/(n-noise*mat.Trace(&inverse)), 1, 1e-4)
		if kernel != "exponential" {
			testkit.Near(t, kernel+": the noise score", squares/mat.Trace(&inverse), 1, 1e-4)
		}
	}
}

func TestCGEMSaysWhatToTry(t *testing.T) {
	data, o := field(t, 2, 200), likelihood.Options{Method: likelihood.CGEM}
	_, err := likelihood.Fit(t.Context(), data, o)
	testkit.Refused(t, err, "--fix smoothness")
	o.Fix = params{"smoothness": 0.8, "nugget": 50}
	_, err = likelihood.Fit(t.Context(), data, o)
	testkit.Refused(t, err, "negative", "--method vecchia")
	o.Fix["nugget"] = 0.6
	if !strings.Contains(strings.Join(fit(t, data, o).Notes, ""), "signal-to-noise") {
		t.Error("a weak signal went unremarked")
	}
	for i := range data.Values { // neighbours differ as much as they can
		data.Coordinates[0][i], data.Coordinates[1][i], data.Values[i] = float64(i), 0, float64(i%2)
	}
	o.Fix["nugget"] = 0
	_, err = likelihood.Fit(t.Context(), data, o)
	testkit.Refused(t, err, "no root", "--method vecchia")
}

func TestTheBootstrapFindsTheMicroergodicError(t *testing.T) {
	const n = 200
	data := field(t, 3, n)
	data.Values = dense.Process{Params: params{"variance": 1, "range": 0.3, "smoothness": 0.5}}.Draw(t, testkit.Random(1), data.Coordinates)
	r := fit(t, data, likelihood.Options{Method: likelihood.CGEM, Fix: params{"smoothness": 0.5, "nugget": 0}, Bootstrap: 80})
	testkit.Near(t, "its error, over the Cramér-Rao bound", r.StdErr["microergodic"]/r.Microergodic/math.Sqrt(2.0/n), 1.1, 0.3)
	interval := r.Intervals["microergodic"]
	testkit.Near(t, "the interval's width, in errors", (interval.High-interval.Low)/r.StdErr["microergodic"], 2*1.96, 1)
	testkit.Near(t, "its centre, over the estimate", (interval.High+interval.Low)/2/r.Microergodic, 1, 0.1)
}

func TestWLSMinimisesEachCriterionAndHybridKeepsItsRange(t *testing.T) {
	data := field(t, 4, 400)
	v, err := likelihood.Variogram(t.Context(), data, likelihood.Options{})
	testkit.Must(t, err)
	for _, weights := range []variogram.Weights{variogram.Cressie, variogram.Log} {
		criterion := func(x []float64) (sum float64) {
			for _, bin := range v.Bins {
				model := 2 * math.Exp(x[0]) * (1 - math.Exp(-bin.Distance/math.Exp(x[1])))
				pairs := float64(bin.Pairs)
				if weights == variogram.Log {
					sum += math.Pow(math.Log(2*bin.Semivariance)-math.Log(model), 2) * pairs / 2
				} else {
					sum += math.Pow(2*bin.Semivariance-model, 2) * pairs / (2 * model * model)
				}
			}
			return sum
		}
		best, err := optimize.Minimize(optimize.Problem{Func: criterion}, []float64{0, -2}, nil, &optimize.NelderMead{})
		testkit.Must(t, err)
		o := likelihood.Options{Method: likelihood.WLS, Fix: params{"smoothness": 0.5, "nugget": 0}, Variogram: variogram.Settings{Weights: weights}}
		r := fit(t, data, o)
		testkit.Near(t, "variance", math.Log(r.Params["variance"]), best.X[0], 1e-4)
		testkit.Near(t, "range", math.Log(r.Params["range"]), best.X[1], 1e-4)

		o.Method = likelihood.Hybrid
		hybrid := fit(t, data, o)
		testkit.Near(t, "the hybrid's range", hybrid.Params["range"], r.Params["range"], 0)
		for _, factor := range []float64{0.999, 1.001} {
			if rival := (dense.Process{Params: with(hybrid.Params, "variance", factor*hybrid.Params["variance"])}); rival.Regress(t, data.Coordinates, data.Values, dense.Ones(400)).ML > hybrid.LogLik {
				t.Error("the hybrid's variance is not the most likely")
			}
		}
	}
}
