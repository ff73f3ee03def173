package likelihood_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/formulas"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

// skewedCase is an exponential field, to be transformed by skewed.
var skewedCase = formulas.Case{
	Params: params{"variance": 1, "range": 4, "smoothness": 0.5, "nugget": 0.05, "location": 300, "scale": 20, "skew": 0.4, "tail": 0.1},
	Field:  func(a, b formulas.Site) float64 { return math.Exp(-math.Hypot(a.X-b.X, a.Y-b.Y) / 4) },
	Noise:  func(formulas.Site) float64 { return 0.05 },
}

func skewed(z float64) float64 { return 300 + 20*(math.Exp(0.4*z)-1)/0.4*math.Exp(0.1*z*z/2) }

// skewedField returns n observations, the z behind them, and its covariance.
func skewedField(t *testing.T, n int) (data likelihood.Data, z []float64, k *mat.SymDense) {
	data, k = drawOf(t, skewedCase, n)
	z = slices.Clone(data.Values)
	for i := range z {
		data.Values[i] = skewed(z[i])
	}
	return data, z, k
}

func TestATransformedModelGivesTheDenseLikelihoodAndPredictions(t *testing.T) {
	const n, m, step = 100, 5, 1e-5
	all, z, k := skewedField(t, n+m)
	data, at := all.Select(indices(0, n)), all.Select(indices(n, n+m))
	logLik := denseLogLik(t, k.SliceSym(0, n), z[:n])
	for _, v := range z[:n] {
		logLik -= math.Log((skewed(v+step) - skewed(v-step)) / (2 * step))
	}
	means, sds := denseKriging(t, k, z[:n])
	for _, options := range exactlyFor(skewedCase, n) {
		options.Transform = likelihood.TukeyGH
		testkit.Near(t, string(options.Method), evaluate(t, data, skewedCase.Params, options).LogLik, logLik, 1e-6)
		predicted, err := kriging.Predict(t.Context(), data, at, skewedCase.Params, options)
		testkit.Must(t, err)
		for i, value := range at.Values {
			// Evenly spaced quantiles stand for the distribution.
			sample := make([]float64, 20_000)
			for j := range sample {
				sample[j] = skewed(means[i] + sds[i]*distuv.UnitNormal.Quantile((float64(j)+0.5)/float64(len(sample))))
			}
			mean, sd := stat.PopMeanStdDev(sample, nil)
			testkit.Near(t, "a mean", predicted.Mean[i], mean, 1e-3*sd)
			testkit.Near(t, "an sd", predicted.SD[i], sd, 3e-3*sd)
			testkit.Near(t, "a quantile", predicted.Quantiles(0.975, false)[i], skewed(means[i]+1.959963984540054*sds[i]), 1e-6)
			var scores kriging.Scores
			scores.AddPredicted(value, predicted, i)
			testkit.Near(t, "the CRPS", scores.CRPS, sampleCRPS(sample, value), 1e-4*sd)
		}
	}
}

// sampleCRPS is E|Y − value| − ½·E|Y − Y′|, for a sorted sample.
func sampleCRPS(sorted []float64, value float64) (crps float64) {
	n := float64(len(sorted))
	for j, y := range sorted {
		crps += math.Abs(y-value)/n - (2*float64(j)+1-n)*y/(n*n)
	}
	return crps
}

func TestDrawsOfATransformedModelAreThoseOfItsFieldTransformed(t *testing.T) {
	all, z, _ := skewedField(t, 60)
	data, at := all.Select(indices(0, 50)), all.Select(indices(50, 60))
	gaussian, ofField := data, params{"variance": 1, "range": 4, "smoothness": 0.5, "nugget": 0.05}
	gaussian.Values = z[:50]
	for _, method := range []likelihood.Method{likelihood.Exact, likelihood.Vecchia} {
		draw := func(data likelihood.Data, at params, transform likelihood.Transform, sites likelihood.Data) []float64 {
			options := likelihood.Options{Method: method, Transform: transform}
			free, err := kriging.Simulate(t.Context(), sites, at, options)
			testkit.Must(t, err)
			given, err := kriging.SimulateGiven(t.Context(), data, sites, at, 1, options)
			testkit.Must(t, err)
			return slices.Concat(free.Values, given.Values)
		}
		want := draw(gaussian, ofField, "", at)
		for i, v := range want {
			want[i] = skewed(v)
		}
		if got := draw(data, skewedCase.Params, likelihood.TukeyGH, at); !floats.EqualApprox(got, want, 1e-9) {
			t.Errorf("%s draws %v, want %v", method, got, want)
		}
	}
}

// The standard errors are held to the inverse of the likelihood's own Hessian, by differences.
func TestATransformIsFittedWithItsField(t *testing.T) {
	data, _, _ := skewedField(t, 300)
	options := likelihood.Options{Transform: likelihood.TukeyGH, Method: likelihood.Exact, Fix: params{"smoothness": 0.5, "nugget": 0.05}}
	exact := fit(t, data, options)
	names := []string{"range", "location", "scale", "skew", "tail"}
	at := func(a, b int, stepA, stepB float64) float64 {
		moved := with(exact.Params, names[a], exact.Params[names[a]]+0.02*stepA*exact.StdErr[names[a]])
		moved[names[b]] += 0.02 * stepB * exact.StdErr[names[b]]
		return evaluate(t, data, moved, exact.Options()).LogLik
	}
	hessian := mat.NewSymDense(len(names), nil)
	for a := range names {
		testkit.Near(t, "the slope by "+names[a], (at(a, a, 1, 0)-at(a, a, -1, 0))/0.04, 0, 0.05)
		for b := range a + 1 {
			hessian.SetSym(a, b, (at(a, b, 1, -1)+at(a, b, -1, 1)-at(a, b, 1, 1)-at(a, b, -1, -1))/(4*0.02*0.02))
		}
	}
	var variances mat.SymDense
	testkit.Must(t, factorOf(t, hessian).InverseTo(&variances))
	options.Method = likelihood.Vecchia
	approximate := fit(t, data, options)
	for a, name := range names {
		testkit.Near(t, name+"'s observed standard error over the reported", math.Sqrt(variances.At(a, a)), 1, 0.25)
		testkit.Near(t, name, exact.Params[name], skewedCase.Params[name], 3*exact.StdErr[name])
		testkit.Near(t, "Vecchia's "+name, approximate.Params[name], exact.Params[name], 0.2*exact.StdErr[name])
	}
	testkit.Near(t, "the variance", exact.Params["variance"], 1, 0)
}

func TestATransformWithAnInterceptIsFittedAlikeOnWorkers(t *testing.T) {
	data, _, _ := skewedField(t, 100)
	options := likelihood.Options{
		Transform: likelihood.TukeyGH, Mean: likelihood.LinearMean, Method: likelihood.TLR, Fix: params{"smoothness": 0.5, "nugget": 0.05, "range": 4, "tail": 0.1},
	}
	alone := fit(t, data, options)
	again := evaluate(t, data, alone.Params, options)
	if !slices.Contains(alone.Fixed, "location") || !floats.EqualApprox(again.Coefficients, alone.Coefficients, 1e-9) {
		t.Errorf("%v are fixed, and the coefficients %v are %v again", alone.Fixed, alone.Coefficients, again.Coefficients)
	}
	options.Cluster = cluster.Config{Workers: 2, Threads: 1}
	testkit.Near(t, "the log-likelihood on workers", fit(t, data, options).LogLik, alone.LogLik, 0)
}

func TestWhatATransformCannotDoIsNamed(t *testing.T) {
	data, _, _ := skewedField(t, 40)
	options := likelihood.Options{Transform: likelihood.TukeyGH}
	data.Values[2] = 249
	_, err := likelihood.Evaluate(t.Context(), data, with(skewedCase.Params, "tail", 0), options)
	testkit.Refused(t, err, "point 3: the value 249 is beyond")
	_, err = likelihood.Evaluate(t.Context(), data, with(skewedCase.Params, "tail", -0.1), options)
	testkit.Refused(t, err, "tail must not be negative")
	_, err = likelihood.Evaluate(t.Context(), data, truth, options)
	testkit.Refused(t, err, "lack location, scale, skew, tail")
	_, err = kriging.Predict(t.Context(), data, likelihood.Data{Coordinates: [][]float64{{500}, {500}}}, with(skewedCase.Params, "tail", 0.6), options)
	testkit.Refused(t, err, "no finite variance")
	options.REML = true
	_, err = likelihood.Fit(t.Context(), data, options)
	testkit.Refused(t, err, "--reml")
}
