package verdict

import (
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/likelihood"
)

// Every check of the errors warns of these data, which are also stretched.
func TestRemediesSuitTheFit(t *testing.T) {
	data := faults[len(faults)-1].draw(t, 400, 1)
	for i, value := range data.Values {
		data.Values[i] = math.Exp(value * (1 + 0.8*math.Tanh(20*(data.Coordinates[0][i]-0.5))))
	}
	data.Attributes = map[string][]float64{"sd": slices.Repeat([]float64{0.01}, 400), covariance.VariableAttribute: slices.Repeat([]float64{0, 1}, 200)}
	for name, c := range map[string]struct {
		options       likelihood.Options
		logged        bool
		offers, omits string
	}{
		"plain":          {offers: "log tukey-gh --local-variance --variance-covariates --noise-sd"},
		"log":            {logged: true, offers: "--local-variance", omits: "--transform"},
		"tukey":          {options: likelihood.Options{Transform: likelihood.TukeyGH}, omits: "--transform"},
		"reml":           {options: likelihood.Options{REML: true}, offers: "log", omits: "tukey-gh"},
		"noise":          {options: likelihood.Options{Model: covariance.Model{NoiseSD: "sd"}}, offers: "tukey-gh", omits: "--noise-sd log"},
		"local variance": {options: likelihood.Options{Model: covariance.Model{LocalVariance: true}}, omits: "--local-variance"},
		"anisotropy":     {options: likelihood.Options{Model: covariance.Model{Anisotropy: true}}, offers: "log", omits: "--anisotropy"},
		"covariates":     {options: likelihood.Options{Model: covariance.Model{VarianceCovariates: "y"}}, offers: "log", omits: "--variance-covariates"},
		"variables":      {options: likelihood.Options{Model: covariance.Model{Variables: covariance.NamesOf("a", "b")}}, offers: "log", omits: "tukey-gh --kernel"},
		"power": {
			options: likelihood.Options{Model: covariance.Model{Kernel: "power"}, REML: true}, offers: "log", omits: "tukey-gh --local-variance --variance-covariates",
		},
		"wls": {options: likelihood.Options{Method: likelihood.WLS}, offers: "log --method", omits: "tukey-gh --local-variance --variance-covariates --noise-sd"},
	} {
		if c.options.Method == "" {
			c.options.Method, c.options.Vecchia.Neighbors = likelihood.Vecchia, 10
		}
		own := data
		if c.options.Model.Variables == "" {
			own.Attributes = map[string][]float64{"sd": data.Attributes["sd"]}
		}
		if c.logged {
			own.Columns.Transform = "log"
		}
		judgement, err := Judge(t.Context(), inputOf(t, own, c.options))
		testkit.Must(t, err)
		flags := strings.Fields(flagsOf(judgement.Verdicts...))
		for _, word := range strings.Fields(c.offers + " " + c.omits) {
			if slices.Contains(flags, word) != slices.Contains(strings.Fields(c.offers), word) {
				t.Errorf("%s: %s is wrong among %v", name, word, flags)
			}
		}
	}
}

func TestVerdictsOnTheSearch(t *testing.T) {
	data := rightModels[0].draw(t, 150, 1)
	for name, c := range map[string]struct {
		options likelihood.Options
		check   Check
		status  Status
		flags   string
	}{
		"converged": {likelihood.Options{}, Convergence, OK, ""},
		"cut short": {likelihood.Options{MaxEvaluations: 1, Fix: params{"smoothness": 1}}, Convergence, Warning, "--start nugget="},
		"too low":   {likelihood.Options{Bounds: map[string]likelihood.Interval{"range": {Low: 0.001, High: 0.02}}}, Bounds, Warning, "--bounds range=0.002:0.2"},
		"too high":  {likelihood.Options{Bounds: map[string]likelihood.Interval{"nugget": {Low: 0.5, High: 1}}}, Bounds, Warning, "--bounds nugget=0.05:5"},
		"no nugget": {likelihood.Options{Fix: params{"smoothness": 0.1}}, Bounds, Note, "--fix nugget=0"},
	} {
		if v := judged(t, inputOf(t, data, c.options))[c.check]; v.Status != c.status || !strings.Contains(flagsOf(v), c.flags) {
			t.Errorf("%s: %s, with the flags %q", name, v.Status, flagsOf(v))
		}
	}
	in := inputOf(t, data, likelihood.Options{Fix: usual})
	in.Fit.Fixed = []string{"smoothness"}
	in.Fit.Rivals = []likelihood.Rival{{LogLik: in.Fit.LogLik - 0.5, Params: params{"variance": 2, "range": 0.4, "smoothness": 0.8, "nugget": 0.3}}}
	if v := judged(t, in)[Rivals]; v.Status != Warning || v.Figures["gap"] != 0.5 || flagsOf(v) != "--start nugget=0.3,range=0.4,variance=2 --bounds range=0.2:0.8" {
		t.Errorf("a rival gives %+v", v)
	}
}

func TestDegenerateValuesGiveVerdicts(t *testing.T) {
	for _, n := range []int{3, 21, 70} {
		for _, value := range []func(i int) float64{
			func(int) float64 { return 1 },
			func(i int) float64 { return float64(min(i, 1)) },
			func(i int) float64 { return float64(i % 2) },
			func(i int) float64 { return math.Pow(10, float64(i)) },
		} {
			in := inputOf(t, rightModels[0].draw(t, n, 1), likelihood.Options{Fix: usual})
			for i := range n {
				in.Data.Values[i] = value(i)
			}
			for _, v := range judged(t, in) {
				if strings.Contains(v.Evidence, "NaN") || strings.Contains(v.Evidence, "Inf") {
					t.Errorf("of %d values: %s", n, v.Evidence)
				}
			}
		}
	}
}

func TestSpansKeepEqualValuesTogether(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		var values []float64
		for _, value := range rapid.SliceOfN(rapid.IntRange(0, 20), 1, 80).Draw(t, "values") {
			values = append(values, float64(value))
		}
		most := rapid.IntRange(1, 12).Draw(t, "most")
		spans, previous := Spans(values, most), -1.0
		for _, span := range spans {
			if values[span[0]] <= previous {
				t.Fatalf("%g is in two spans, or out of order", previous)
			}
			previous = values[span[len(span)-1]]
		}
		if all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(spans...)))); len(all) != len(values) || len(spans) > most {
			t.Fatalf("%d spans hold %d of %d values", len(spans), len(all), len(values))
		}
	})
}

func TestOutliersGetTheRemediesOfTheirCauses(t *testing.T) {
	data := rightModels[0].draw(t, 400, 1)
	for i, value := range data.Values {
		data.Values[i] = math.Exp(value * (1 + 0.8*math.Tanh(20*(data.Coordinates[0][i]-0.5))))
	}
	data.Values[7] *= 1000
	v := judged(t, inputOf(t, data, likelihood.Options{Fix: usual}))[Outliers]
	if flags := flagsOf(v); !strings.Contains(flags, "--transform log --local-variance") {
		t.Errorf("%s, with the flags %q", v.Finding, flags)
	}
}

func TestRegionsOnTheSphereAreNamedByHemisphere(t *testing.T) {
	j := judge{Input: Input{
		Data:    likelihood.Data{Coordinates: [][]float64{{178, 188}, {-40, -30}}},
		Options: likelihood.Options{Distance: covariance.Chordal},
	}}
	if got := j.centre([]int{0, 1}); got != "35°S 177°W" {
		t.Errorf("the centre is %s", got)
	}
}
