package likelihood_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/likelihood/vecchia"
	"github.com/tilegp/tilegp/tlr"
)

// hilly is an exponential field times exp(slope·height). Without heights it is stationary.
type hilly struct{ covariance.Term }

func (k hilly) Fill(dst covariance.Block, rows, cols covariance.Sites) {
	k.Metric.SquaredDistances(dst, rows, cols)
	above, beside := rows.Attribute("height"), cols.Attribute("height")
	variance, slope := k.Params["variance"], k.Params["slope"]
	for j := range cols.Len() {
		for i, s := range dst.Col(j) {
			exponent := -math.Sqrt(s)
			if above != nil {
				exponent += slope * (above[i] + beside[j])
			}
			dst.Set(i, j, variance*math.Exp(exponent))
		}
	}
}

func init() {
	kernel := func(term covariance.Term) (covariance.Kernel, error) { return hilly{term}, nil }
	listing := func(own ...covariance.Parameter) func(covariance.Form) ([]covariance.Parameter, error) {
		return func(form covariance.Form) ([]covariance.Parameter, error) { return form.Parameters(own...), nil }
	}
	for name, family := range map[string]covariance.Family{
		"hilly": {Attributes: []string{"height"}, New: kernel, Parameters: listing(covariance.Parameter{Name: "slope", Role: covariance.Coefficient})},
		"level": {Stationary: true, New: kernel, Parameters: listing()},
	} {
		if err := covariance.Register(name, family); err != nil {
			panic(err)
		}
	}
}

var hillyTruth = params{"variance": 0.7, "range": 0.2, "slope": -0.8, "nugget": 0.05}

// hillyField returns n sites with a draw of hillyTruth, and their covariance by its formula.
func hillyField(t *testing.T, n int) (likelihood.Data, *mat.SymDense) {
	random := testkit.Random(1)
	columns := testkit.RandomSites(random, 3, n)
	x, y, height := columns[0], columns[1], columns[2]
	k := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			k.SetSym(i, j, 0.7*math.Exp(-math.Hypot(x[i]-x[j], y[i]-y[j])/0.2-0.8*(height[i]+height[j])))
		}
		k.SetSym(i, i, k.At(i, i)+0.05)
	}
	draw := dense.Product(factorOf(t, k).RawU().T(), testkit.Gonum(testkit.RandomMatrix(random, n, 1)))
	return likelihood.Data{Coordinates: columns[:2], Attributes: map[string][]float64{"height": height}, Values: mat.Col(nil, 0, draw)}, k
}

func factorOf(t *testing.T, k mat.Symmetric) *mat.Cholesky {
	var factor mat.Cholesky
	if !factor.Factorize(k) {
		t.Fatal("the reference matrix is not positive definite")
	}
	return &factor
}

func indices(from, to int) (list []int) {
	for i := from; i < to; i++ {
		list = append(list, i)
	}
	return list
}

// With one super-tile, every neighbour or every site a knot, each method is exact.
func exactSettings(n int) []likelihood.Options {
	all := []likelihood.Options{
		{Method: likelihood.Exact, Tiles: tlr.Settings{Size: 32}},
		{Method: likelihood.TLR, Tiles: tlr.Settings{Size: 32, Accuracy: 1e-11}},
		{Method: likelihood.TLR, Tiles: tlr.Settings{Size: 32, Accuracy: 1e-11}, Cluster: cluster.Config{Workers: 2}},
		{Method: likelihood.Multilevel, Tiles: tlr.Settings{Size: 32, Accuracy: 1e-11}},
		{Method: likelihood.DST, Tiles: tlr.Settings{Size: 32, Band: n}},
		{Method: likelihood.Vecchia, Vecchia: vecchia.Design{Neighbors: n}},
		{Method: likelihood.GPP, Knots: n},
	}
	for i := range all {
		all[i].Model.Kernel, all[i].Mean = "hilly", likelihood.ZeroMean
	}
	return all
}

func TestAKernelWithAttributesGivesTheDenseLikelihoodAndPredictionsByEveryMethod(t *testing.T) {
	const n, m = 100, 20
	all, k := hillyField(t, n+m)
	data, at := all.Select(indices(0, n)), all.Select(indices(n, n+m))
	factor, between := factorOf(t, k.SliceSym(0, n)), mat.DenseCopyOf(k).Slice(0, n, n, n+m)
	solved := dense.Solve(t, factor, dense.Columns(data.Values))
	logLik := -(n*math.Log(2*math.Pi) + factor.LogDet() + floats.Dot(data.Values, mat.Col(nil, 0, solved))) / 2
	means, explained := dense.Product(between.T(), solved), dense.Product(between.T(), dense.Solve(t, factor, between))
	for _, options := range exactSettings(n) {
		testkit.Near(t, string(options.Method), evaluate(t, data, hillyTruth, options).LogLik, logLik, 1e-7)
		predicted, err := kriging.Predict(t.Context(), data, at, hillyTruth, options)
		testkit.Must(t, err)
		for i := range m {
			testkit.Near(t, "a mean", predicted.Mean[i], means.At(i, 0), 1e-7)
			if options.Method != likelihood.GPP { // whose field has no variance away from its knots
				testkit.Near(t, "an sd", predicted.SD[i], math.Sqrt(k.At(n+i, n+i)-explained.At(i, i)), 1e-7)
			}
		}
		assessed, err := kriging.Assess(t.Context(), data, at, kriging.Truth{Model: options.Model, Params: hillyTruth}, hillyTruth, options)
		testkit.Must(t, err)
		testkit.Near(t, "MLOE", assessed.MLOE, 0, 1e-7)
	}
}

func TestAKernelWithAttributesIsDrawnWithItsCovariance(t *testing.T) {
	const n = 70
	data, want := hillyField(t, n)
	noise := make([][]float64, n)
	for i := range noise {
		noise[i] = make([]float64, n)
		noise[i][i] = 1
	}
	for _, options := range exactSettings(n) {
		draws, _, err := likelihood.Correlate(t.Context(), data, hillyTruth, noise, options)
		if !options.Method.Can(likelihood.Simulating) {
			testkit.Refused(t, err, "cannot simulate")
			continue
		}
		testkit.Must(t, err)
		if !mat.EqualApprox(dense.Product(dense.Columns(draws...), dense.Columns(draws...).T()), want, 1e-8) {
			t.Errorf("%s: L·Lᵀ is not K", options.Method)
		}
		_, err = kriging.SimulateGiven(t.Context(), data.Select(indices(0, 50)), data.Select(indices(50, n)), hillyTruth, 2, options)
		testkit.Must(t, err)
	}
}

func TestAKernelWithoutDerivativesIsFitted(t *testing.T) {
	data, _ := hillyField(t, 250)
	options := likelihood.Options{Model: covariance.Model{Kernel: "hilly"}, Mean: likelihood.ZeroMean, Method: likelihood.Exact}
	exact := fit(t, data, options)
	testkit.Near(t, "the slope", exact.Params["slope"], hillyTruth["slope"], 3*exact.StdErr["slope"])
	options.Method = likelihood.Vecchia
	testkit.Near(t, "Vecchia's slope", fit(t, data, options).Params["slope"], exact.Params["slope"], 0.2*exact.StdErr["slope"])

	options.Method = likelihood.WLS
	_, err := likelihood.Fit(t.Context(), data, options)
	testkit.Refused(t, err, "stationary")
	data.Attributes = nil
	_, err = likelihood.Fit(t.Context(), data, options)
	testkit.Refused(t, err, "attribute height")
}

func TestARegisteredKernelIsFittedAsItsBuiltInTwinByEveryMethod(t *testing.T) {
	data := field(t, 8, 150)
	for _, name := range likelihood.MethodNames(likelihood.Fitting) {
		options := likelihood.Options{Model: covariance.Model{Kernel: "exponential"}, Method: likelihood.Method(name), Fix: params{"nugget": 0.1}}
		want := fit(t, data, options)
		options.Model.Kernel = "level"
		got := fit(t, data, options)
		testkit.Near(t, name, got.LogLik, want.LogLik, 1e-4)
		testkit.Near(t, name+"'s range", got.Params["range"]/want.Params["range"], 1, 1e-3)
	}
}

func TestWLSFoldsTheAngleOfEveryTerm(t *testing.T) {
	options := likelihood.Options{Model: covariance.Model{Kernel: "exponential+gaussian", Anisotropy: true}, Method: likelihood.WLS}
	options.Start = params{"angle": -200, "angle2": 400}
	r, err := likelihood.Fit(t.Context(), field(t, 9, 200), options)
	testkit.Must(t, err)
	testkit.Near(t, "angle", r.Params["angle"], 90, 90)
	testkit.Near(t, "angle2", r.Params["angle2"], 90, 90)
}
