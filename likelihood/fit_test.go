package likelihood_test

import (
	"bytes"
	"context"
	"errors"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/likelihood/vecchia"
	"github.com/tilegp/tilegp/tlr"
)

func TestFitFindsTheMaximumAndCurvatureOfTheDenseLikelihood(t *testing.T) {
	const n = 150
	data, names := field(t, 1, n), []string{"variance", "range", "nugget"}
	for _, reml := range []bool{false, true} {
		negative := func(logs []float64) float64 {
			at := params{"variance": math.Exp(logs[0]), "range": math.Exp(logs[1]), "nugget": math.Exp(logs[2]), "smoothness": 1.5}
			r := dense.Process{Params: at}.Regress(t, data.Coordinates, data.Values, dense.Ones(n))
			return -map[bool]float64{false: r.ML, true: r.REML}[reml]
		}
		best, err := optimize.Minimize(optimize.Problem{Func: negative}, []float64{0, -2, -2}, nil, &optimize.NelderMead{})
		testkit.Must(t, err)
		var hessian mat.SymDense
		var variance mat.Dense
		fd.Hessian(&hessian, negative, best.X, &fd.Settings{Formula: fd.Central, Step: 1e-3})
		testkit.Must(t, variance.Inverse(&hessian))
		for _, method := range []likelihood.Method{likelihood.Exact, likelihood.TLR, likelihood.Multilevel, likelihood.Vecchia} {
			r := fit(t, data, likelihood.Options{
				Method: method, REML: reml, Fix: params{"smoothness": 1.5}, Tiles: tlr.Settings{Size: 40}, Vecchia: vecchia.Design{Neighbors: n},
			})
			testkit.Near(t, "the maximum", r.LogLik, -best.F, 2e-4)
			testkit.Near(t, "AIC", r.AIC, 8+2*best.F, 4e-4)
			for i, name := range names {
				testkit.Near(t, name, math.Log(r.Params[name]), best.X[i], 0.01)
				if method != likelihood.Vecchia { // whose information is the expected one
					testkit.Near(t, "the error of "+name, r.StdErr[name]/r.Params[name]/math.Sqrt(variance.At(i, i)), 1, 0.02)
				}
			}
		}
	}
}

// The expected values are dense SciPy's.
func TestReferenceFit(t *testing.T) {
	r := fit(t, stored(t, "rough_3600.csv"), likelihood.Options{Method: likelihood.TLR, Mean: likelihood.ZeroMean, Fix: params{"smoothness": 0.5, "nugget": 0}})
	testkit.Near(t, "loglik", r.LogLik, -2622.4836891995174, 2e-4)
	testkit.Near(t, "variance", r.Params["variance"], 0.9767984724002555, 0.01)
	testkit.Near(t, "range", r.Params["range"], 0.0641755558818026, 0.0006)
}

func TestEveryModelsFitIsALocalMaximumAboveTheTruth(t *testing.T) {
	for i, process := range processes {
		random := testkit.Random(uint64(i))
		data := likelihood.Data{Coordinates: testkit.RandomSites(random, 2, 300)}
		data.Values = process.Draw(t, random, data.Coordinates)
		for _, method := range []likelihood.Method{likelihood.Exact, likelihood.Vecchia} {
			options := likelihood.Options{Model: process.Model, Distance: process.Distance, Method: method}
			r := fit(t, data, options)
			rivals := []params{process.Params}
			for name := range r.StdErr {
				rivals = append(rivals, with(r.Params, name, r.Params[name]*0.999))
			}
			for _, rival := range rivals {
				if value := evaluate(t, data, rival, options).LogLik; value > r.LogLik+1e-3 {
					t.Errorf("%s %v: %v gives %v, above the fit's %v at %v", method, process.Model, rival, value, r.LogLik, r.Params)
				}
			}
		}
	}
}

func TestUnitsAndOffsetsDoNotMatter(t *testing.T) {
	const n, metres = 250, 5000
	data := field(t, 2, n)
	for _, method := range []likelihood.Method{likelihood.TLR, likelihood.Vecchia} {
		options := likelihood.Options{Method: method, Mean: likelihood.LinearMean, Tiles: tlr.Settings{Size: 64}}
		want := fit(t, data, options)
		for _, unit := range []float64{1e-9, 1e9} {
			moved := likelihood.Data{Values: floats.ScaleTo(make([]float64, n), unit, data.Values)}
			for _, axis := range data.Coordinates {
				utm := floats.ScaleTo(make([]float64, n), metres, axis)
				floats.AddConst(5.4e6, utm)
				moved.Coordinates = append(moved.Coordinates, utm)
			}
			got := fit(t, moved, options)
			testkit.Near(t, "loglik", got.LogLik+n*math.Log(unit), want.LogLik, 1e-3)
			testkit.Near(t, "range", got.Params["range"]/metres/want.Params["range"], 1, 0.02)
			testkit.Near(t, "variance", got.Params["variance"]/unit/unit/want.Params["variance"], 1, 0.02)
		}
	}
}

func TestAnEstimateOnABoundIsFlagged(t *testing.T) {
	r := fit(t, field(t, 3, 200), likelihood.Options{Fix: params{"smoothness": 0.5}, Bounds: map[string]likelihood.Interval{"range": {Low: 0.001, High: 0.03}}})
	if _, hasError := r.StdErr["range"]; !slices.Contains(r.AtBound, "range") || hasError {
		t.Errorf("at bound %v, errors %v", r.AtBound, r.StdErr)
	}
	testkit.Near(t, "range", r.Params["range"], 0.03, 1e-12)
}

func TestSingularTrialPointsAreRejectedSteps(t *testing.T) {
	data := field(t, 4, 200)
	for i := range data.Values {
		data.Values[i] = math.Sin(3*data.Coordinates[0][i]) * math.Cos(2*data.Coordinates[1][i])
	}
	options := likelihood.Options{Model: covariance.Model{Kernel: "gaussian"}, Fix: params{"nugget": 0}, Start: params{"range": 5}}
	r, err := likelihood.Fit(t.Context(), data, options)
	testkit.Must(t, err)
	if short := evaluate(t, data, params{"variance": r.Params["variance"], "range": 0.1}, options); !(r.LogLik > short.LogLik) {
		t.Errorf("the fit ended at %v with %v, below %v", r.Params, r.LogLik, short.LogLik)
	}
}

func TestDuplicateSitesNeedANugget(t *testing.T) {
	data := field(t, 5, 100)
	for _, axis := range data.Coordinates {
		axis[70] = axis[10] + 1e-13
	}
	for line := range 100 {
		data.Lines = append(data.Lines, line+2)
	}
	for _, method := range []likelihood.Method{likelihood.Exact, likelihood.Vecchia} {
		if r := fit(t, data, likelihood.Options{Method: method}); r.Params["nugget"] <= 0 {
			t.Errorf("the nugget is %v", r.Params["nugget"])
		}
		_, err := likelihood.Fit(t.Context(), data, likelihood.Options{Method: method, Fix: params{"nugget": 0}})
		testkit.Refused(t, err, "12", "72", "nugget")
	}
}

func TestBadInputIsNamed(t *testing.T) {
	type data = likelihood.Data
	type options = likelihood.Options
	for phrase, spoil := range map[string]func(*data, *options){
		"constant":              func(d *data, _ *options) { d.Values = dense.Ones(50) },
		"single location":       func(d *data, _ *options) { d.Coordinates = [][]float64{dense.Ones(50), dense.Ones(50)} },
		"too few points":        func(d *data, _ *options) { *d = field(t, 1, 3) },
		"there are no sites":    func(d *data, _ *options) { *d = data{Coordinates: [][]float64{nil}} },
		"collinear":             func(d *data, o *options) { d.Covariates, o.Mean = d.Coordinates[:1], likelihood.LinearMean },
		"finite":                func(d *data, _ *options) { d.Values[7] = math.NaN() },
		"49 values":             func(d *data, _ *options) { d.Values = d.Values[1:] },
		"unknown method":        func(_ *data, o *options) { o.Method = "magic" },
		"sill":                  func(_ *data, o *options) { o.Fix = params{"sill": 1} },
		"range":                 func(_ *data, o *options) { o.Start = params{"range": -1} },
		"great-circle":          func(_ *data, o *options) { o.Model.Kernel, o.Distance = "gaussian", covariance.GreatCircle },
		"--reml":                func(_ *data, o *options) { o.Model.Kernel = "power" },
		"not on the globe":      func(d *data, o *options) { d.Coordinates[1][3], o.Distance = 120, covariance.Chordal },
		"vecchia would fit":     func(_ *data, o *options) { o.Method, o.Cluster = likelihood.Exact, cluster.Config{Memory: 1000} },
		"cannot be 31":          func(_ *data, o *options) { o.Vecchia.Far = 31 },
		"between 0 and 1":       func(_ *data, o *options) { o.Tiles.Accuracy = 2 },
		"once the mean is remo": func(d *data, _ *options) { d.Covariates = [][]float64{d.Values} },
	} {
		d, o := field(t, 6, 50), options{}
		spoil(&d, &o)
		_, err := likelihood.Fit(t.Context(), d, o)
		testkit.Refused(t, err, phrase)
	}
}

// interruptAfter stops a fit at the end of the given evaluation.
func interruptAfter(t *testing.T, evaluation int, data likelihood.Data, options likelihood.Options) (r *likelihood.Result, best float64) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	options.Progress = func(p likelihood.Progress) {
		best = p.Best
		if p.Finished && p.Evaluation == evaluation {
			cancel()
		}
	}
	r, err := likelihood.Fit(ctx, data, options)
	if !errors.Is(err, context.Canceled) || r == nil || r.Converged {
		t.Fatalf("an interrupted fit gave %+v, %v", r, err)
	}
	return r, best
}

func TestAnInterruptedFitKeepsItsBestParameters(t *testing.T) {
	data := field(t, 7, 300)
	r, best := interruptAfter(t, 3, data, likelihood.Options{})
	testkit.Near(t, "the reported value", r.LogLik, best, 0)
	testkit.Near(t, "the value at its parameters", evaluate(t, data, r.Params, r.Options()).LogLik, best, 1e-8)
}

func TestALargeTLRFitEndsAtTheAccuracyAskedFor(t *testing.T) {
	sites, err := kriging.Sites(kriging.Jittered, 5200, 1)
	testkit.Must(t, err)
	data := likelihood.Data{Coordinates: sites}
	draw, err := kriging.Simulate(t.Context(), data, truth, likelihood.Options{})
	testkit.Must(t, err)
	data.Values = draw.Values
	checkpoint := filepath.Join(t.TempDir(), "checkpoint")
	r := fit(t, data, likelihood.Options{Fix: params{"smoothness": 0.8}, Checkpoint: checkpoint})
	testkit.Near(t, "loglik", r.LogLik, evaluate(t, data, r.Params, likelihood.Options{Method: likelihood.Exact}).LogLik, 1e-6)
	if !bytes.Contains(read(t, checkpoint), []byte(`"accuracy":0.000001`)) {
		t.Error("no evaluation was at the loose accuracy")
	}
}
