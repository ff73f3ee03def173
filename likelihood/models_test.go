package likelihood_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
	"github.com/tilegp/tilegp/internal/testkit/formulas"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

// drawOf returns n observations of a case, with mean zero, and their covariance by its formula.
func drawOf(t *testing.T, c formulas.Case, n int) (likelihood.Data, *mat.SymDense) {
	sample := c.Sample(2, n)
	k := c.Covariance(sample.Sites)
	draw := dense.Product(factorOf(t, k).RawU().T(), testkit.Gonum(testkit.RandomMatrix(testkit.Random(3), n, 1)))
	return likelihood.Data{Coordinates: sample.Coordinates, Attributes: sample.Attributes, Values: mat.Col(nil, 0, draw)}, k
}

// denseLogLik is that of values with mean zero.
func denseLogLik(t *testing.T, k mat.Symmetric, values []float64) float64 {
	factor := factorOf(t, k)
	solved := mat.Col(nil, 0, dense.Solve(t, factor, dense.Columns(values)))
	return -(float64(len(values))*math.Log(2*math.Pi) + factor.LogDet() + floats.Dot(values, solved)) / 2
}

// denseKriging predicts the later observations of k from the first, with mean zero.
func denseKriging(t *testing.T, k *mat.SymDense, values []float64) (means, sds []float64) {
	n, all := len(values), k.SymmetricDim()
	between := mat.DenseCopyOf(k).Slice(0, n, n, all)
	weights := dense.Solve(t, factorOf(t, k.SliceSym(0, n)), between)
	explained := dense.Product(between.T(), weights)
	for i := range all - n {
		sds = append(sds, math.Sqrt(k.At(n+i, n+i)-explained.At(i, i)))
	}
	return mat.Col(nil, 0, dense.Product(weights.T(), dense.Columns(values))), sds
}

// exactlyFor is exactSettings for a case, by the methods that compute the model itself.
func exactlyFor(c formulas.Case, n int) (all []likelihood.Options) {
	for _, options := range exactSettings(n) {
		if options.Method.Faithful() {
			options.Model, options.Distance = c.Model, c.Distance
			all = append(all, options)
		}
	}
	return all
}

func TestExtendedModelsGiveTheDenseLikelihoodAndPredictions(t *testing.T) {
	const n, m = 100, 20
	for name, c := range formulas.Cases {
		t.Run(name, func(t *testing.T) {
			all, k := drawOf(t, c, n+m)
			data, at := all.Select(indices(0, n)), all.Select(indices(n, n+m))
			means, sds := denseKriging(t, k, data.Values)
			for _, options := range exactlyFor(c, n) {
				testkit.Near(t, string(options.Method), evaluate(t, data, c.Params, options).LogLik, denseLogLik(t, k.SliceSym(0, n), data.Values), 1e-7)
				predicted, err := kriging.Predict(t.Context(), data, at, c.Params, options)
				testkit.Must(t, err)
				if !floats.EqualApprox(predicted.Mean, means, 1e-7) || !floats.EqualApprox(predicted.SD, sds, 1e-7) {
					t.Errorf("%s predicts %v ± %v, want %v ± %v", options.Method, predicted.Mean, predicted.SD, means, sds)
				}
			}
		})
	}
}

func TestExtendedModelsAreDrawnWithTheirCovariance(t *testing.T) {
	const n = 70
	identity := make([][]float64, n)
	for i := range identity {
		identity[i] = make([]float64, n)
		identity[i][i] = 1
	}
	for name, c := range formulas.Cases {
		data, want := drawOf(t, c, n)
		for _, options := range exactlyFor(c, n) {
			draws, _, err := likelihood.Correlate(t.Context(), data, c.Params, identity, options)
			testkit.Must(t, err)
			if !mat.EqualApprox(dense.Product(dense.Columns(draws...), dense.Columns(draws...).T()), want, 1e-8) {
				t.Errorf("%s by %s: L·Lᵀ is not K", name, options.Method)
			}
		}
	}
}

func TestExtendedModelsAreFittedNearTheTruth(t *testing.T) {
	for _, name := range []string{"known noise", "covariates far from 0", "a varying range on the sphere", "space and time", "two variables", "three variables on the sphere", "two variables with a varying range"} {
		t.Run(name, func(t *testing.T) {
			c := formulas.Cases[name]
			data, k := drawOf(t, c, 300)
			options := likelihood.Options{Model: c.Model, Distance: c.Distance, Mean: likelihood.ZeroMean, Method: likelihood.Exact}
			exact := fit(t, data, options)
			// Twice the gain over the truth is about χ², with a degree of freedom for each parameter.
			gain := exact.LogLik - denseLogLik(t, k, data.Values)
			testkit.Near(t, "the gain over the truth", gain, float64(len(c.Params)), float64(len(c.Params)))
			testkit.Near(t, "the estimate's log-likelihood", evaluate(t, data, exact.Params, options).LogLik, exact.LogLik, 1e-8)
			options.Method = likelihood.Vecchia
			approximate := fit(t, data, options)
			testkit.Near(t, "the exact log-likelihood at Vecchia's estimate", evaluate(t, data, approximate.Params, exact.Options()).LogLik, exact.LogLik-0.25, 0.251)
			for parameter, stdErr := range approximate.StdErr {
				if want, known := exact.StdErr[parameter]; known && slices.Equal(exact.AtBound, approximate.AtBound) {
					testkit.Near(t, "the log of the standard error of "+parameter, math.Log(stdErr/want), 0, 0.7)
				}
			}
			if len(approximate.StdErr)+len(approximate.AtBound) != len(c.Params) {
				t.Errorf("standard errors %v, and on bounds %v", approximate.StdErr, approximate.AtBound)
			}
		})
	}
}

// The reference inverts Fisher's information, ½·tr(K⁻¹·∂K·K⁻¹·∂K), from central differences.
func TestAnInteractionOnItsBoundStillWidensTheOtherErrors(t *testing.T) {
	c, names := formulas.Cases["space and time"], []string{"variance", "range", "time_range", "interaction"}
	data, _ := drawOf(t, c, 150)
	got := fit(t, data, likelihood.Options{
		Model: c.Model, Mean: likelihood.ZeroMean, Method: likelihood.Exact, Fix: params{"smoothness": 1.5, "time_power": 1.2, "nugget": 0.05},
		Bounds: map[string]likelihood.Interval{"interaction": {Low: 0.01, High: 0.02}},
	})
	if !slices.Equal(got.AtBound, []string{"interaction"}) || got.StdErr["interaction"] != 0 {
		t.Fatalf("on bounds %v, with the standard errors %v", got.AtBound, got.StdErr)
	}
	at := func(name string, step float64) *mat.SymDense {
		return dense.Process{Model: c.Model, Params: with(got.Params, name, got.Params[name]+step)}.Covariance(t, data.Coordinates)
	}
	var slopes []*mat.Dense
	for _, name := range names {
		var slope mat.Dense
		slope.Sub(at(name, 1e-5), at(name, -1e-5))
		slope.Scale(1/2e-5, &slope)
		slopes = append(slopes, dense.Solve(t, factorOf(t, at(name, 0)), &slope))
	}
	information := mat.NewDense(len(names), len(names), nil)
	information.Apply(func(i, j int, _ float64) float64 { return dense.Product(slopes[i], slopes[j]).Trace() / 2 }, information)
	testkit.Must(t, information.Inverse(information))
	for i, name := range names[:3] {
		testkit.Near(t, "the standard error of "+name, got.StdErr[name]/math.Sqrt(information.At(i, i)), 1, 0.03)
	}
}

func TestTheUnitsAndOriginOfACovariateChangeOnlyItsCoefficients(t *testing.T) {
	c := formulas.Cases["covariates far from 0"]
	data, _ := drawOf(t, c, 200)
	options := likelihood.Options{Model: c.Model, Method: likelihood.Vecchia}
	want := fit(t, data, options)
	floats.AddConst(-1050, data.Attributes["height"])
	floats.Scale(1e-6, data.Attributes["height"])
	got := fit(t, data, options)
	testkit.Near(t, "the log-likelihood", got.LogLik, want.LogLik, 1e-3)
	testkit.Near(t, "the coefficient", 1e-6*got.Params["scale_height"]/want.Params["scale_height"], 1, 1e-2)
	testkit.Near(t, "its standard error", 1e-6*got.StdErr["scale_height"]/want.StdErr["scale_height"], 1, 1e-2)
}

func TestKnownNoiseSeparatesRepeatedSites(t *testing.T) {
	data := likelihood.Data{Coordinates: [][]float64{{0, 0, 1}}, Values: []float64{1, 2, 3}, Attributes: map[string][]float64{"sd": {0, 0.5, 0}}}
	options := likelihood.Options{Model: covariance.Model{Kernel: "exponential", NoiseSD: "sd"}, Mean: likelihood.ZeroMean}
	at, far := params{"variance": 4, "range": 1}, 4/math.E
	want := denseLogLik(t, mat.NewSymDense(3, []float64{4, 4, far, 4, 4.25, far, far, far, 4}), data.Values)
	testkit.Near(t, "the log-likelihood", evaluate(t, data, at, options).LogLik, want, 1e-12)

	// A new observation without noise repeats the one that has none.
	draws, err := kriging.SimulateGiven(t.Context(), data, likelihood.Data{Coordinates: [][]float64{{0}}}, at, 1, options)
	testkit.Must(t, err)
	testkit.Near(t, "a draw", draws.Values[0], 1, 1e-12)

	data.Attributes["sd"][1] = 0
	_, err = likelihood.Evaluate(t.Context(), data, at, options)
	testkit.Refused(t, err, "duplicate", "point 1 and point 2")
	data.Attributes["sd"][1] = -0.5
	_, err = likelihood.Evaluate(t.Context(), data, at, options)
	testkit.Refused(t, err, "point 2: sd is -0.5", "negative")
}

func TestCovariatesThatCannotBeUsedAreNamed(t *testing.T) {
	c := formulas.Cases["covariates far from 0"]
	data, _ := drawOf(t, c, 40)
	options := likelihood.Options{Model: c.Model}
	_, err := likelihood.Evaluate(t.Context(), data, with(c.Params, "stretch_height", 1), options)
	testkit.Refused(t, err, "stretch_height is 1", "centre the covariate")

	at := data.Select([]int{0})
	at.Attributes["height"][0] = 1e9
	_, err = kriging.Predict(t.Context(), data, at, c.Params, options)
	testkit.Refused(t, err, "prediction sites", "height is 1e+09")

	clear(data.Attributes["height"])
	_, err = likelihood.Fit(t.Context(), data, options)
	testkit.Refused(t, err, "height is 0 at every site")
}

func TestEachVariableHasItsOwnMeanAndIsPredictedAtEverySite(t *testing.T) {
	const n = 60
	c := formulas.Cases["two variables"]
	data, k := drawOf(t, c, n)
	second := data.Attributes[covariance.VariableAttribute]
	floats.AddScaled(data.Values, 1000, second)
	first := floats.SubTo(make([]float64, n), dense.Ones(n), second)
	var want mat.Dense
	weighted := dense.Solve(t, factorOf(t, k), dense.Columns(first, second))
	testkit.Must(t, want.Solve(dense.Product(weighted.T(), dense.Columns(first, second)), dense.Product(weighted.T(), dense.Columns(data.Values))))
	for _, options := range exactlyFor(c, n) {
		options.Mean = likelihood.ConstantMean
		e := evaluate(t, data, c.Params, options)
		if !floats.EqualApprox(e.Coefficients, mat.Col(nil, 0, &want), 1e-8) || !slices.Equal(e.CoefficientNames, []string{"intercept_a", "intercept_b"}) {
			t.Errorf("%s: %v are %v, want %v", options.Method, e.CoefficientNames, e.Coefficients, mat.Col(nil, 0, &want))
		}
		far, err := kriging.Predict(t.Context(), data, likelihood.Data{Coordinates: [][]float64{{1e4}, {1e4}}}, c.Params, options)
		testkit.Must(t, err)
		if !floats.EqualApprox(far.Mean, e.Coefficients, 1e-8) {
			t.Errorf("%s: far from the data the predictions are %v, and the means %v", options.Method, far.Mean, e.Coefficients)
		}
	}
	// Two variables at one site are no duplicates.
	evaluate(t, data, with(with(c.Params, "nugget_a", 0), "nugget_b", 0), likelihood.Options{Model: c.Model})

	_, err := likelihood.Evaluate(t.Context(), data.Select(data.OfVariable(0)), c.Params, likelihood.Options{Model: c.Model})
	testkit.Refused(t, err, "no observation of b")
	_, err = likelihood.Evaluate(t.Context(), data, with(c.Params, "variance_b", 1e9), likelihood.Options{Model: c.Model})
	testkit.Refused(t, err, "variance of b", "other units")
	second[0] = 2
	_, err = likelihood.Evaluate(t.Context(), data, c.Params, likelihood.Options{Model: c.Model})
	testkit.Refused(t, err, "one of the variables a,b")
}
