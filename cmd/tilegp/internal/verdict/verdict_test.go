package verdict

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

var replicates = flag.Int("replicates", 10, "the number of small fields of each kind")

type params = covariance.Params

// kind is a way to make data: a Gaussian field, and any fault planted in it.
type kind struct {
	name   string
	model  covariance.Model
	params params
	plant  func(random *rand.Rand, data likelihood.Data)
	// check is the one that must find the fault.
	check Check
	// fix holds parameters in the fit.
	fix params
}

var usual = params{"variance": 1, "range": 0.1, "smoothness": 0.8, "nugget": 0.05}

var rightModels = []kind{
	{name: "usual", params: usual},
	{name: "rough", params: params{"variance": 1, "range": 0.3, "smoothness": 0.5, "nugget": 0}},
	{name: "smooth", params: params{"variance": 1, "range": 0.05, "smoothness": 2.5, "nugget": 1e-4}},
	{name: "noisy", params: params{"variance": 1, "range": 0.1, "smoothness": 1, "nugget": 1}},
}

func each(change func(random *rand.Rand, x, value float64) float64) func(*rand.Rand, likelihood.Data) {
	return func(random *rand.Rand, data likelihood.Data) {
		for i, value := range data.Values {
			data.Values[i] = change(random, data.Coordinates[0][i], value)
		}
	}
}

const plantedOutlier = 17

var faults = []kind{
	{name: "outlier", params: usual, check: Outliers, plant: func(_ *rand.Rand, data likelihood.Data) { data.Values[plantedOutlier] += 6 }},
	{name: "lognormal", params: usual, check: Skew, plant: each(func(_ *rand.Rand, _, value float64) float64 { return math.Exp(value) })},
	{name: "rough half", params: usual, check: ByRegion, plant: each(func(_ *rand.Rand, x, value float64) float64 { return value * (2 + math.Tanh(20*(x-0.5))) })},
	{name: "heavy noise", params: usual, check: Tails, plant: each(func(random *rand.Rand, _, value float64) float64 {
		return value + 3*random.NormFloat64()*random.NormFloat64()
	})},
	{name: "held too low", params: usual, check: Calibration, fix: params{"variance": 0.4, "range": 0.1, "smoothness": 0.8, "nugget": 0.02}},
	{name: "held too high", params: usual, check: Calibration, fix: params{"variance": 2.5, "range": 0.1, "smoothness": 0.8, "nugget": 0.125}},
	{
		name: "stretched", model: covariance.Model{Anisotropy: true}, check: Anisotropy,
		params: params{"variance": 1, "range": 0.2, "smoothness": 0.8, "nugget": 0.001, "angle": 60, "ratio": 0.25},
	},
}

// draw simulates n values in the unit square.
func (k kind) draw(t *testing.T, n int, seed uint64) likelihood.Data {
	data := likelihood.Data{Coordinates: testkit.RandomSites(testkit.Random(seed), 2, n), Columns: likelihood.Columns{Coordinates: []string{"x", "y"}}}
	options := likelihood.Options{Model: k.model, Seed: seed}
	if n > 1000 {
		options.Method = likelihood.Vecchia
	}
	field, err := kriging.Simulate(t.Context(), data, k.params, options)
	testkit.Must(t, err)
	data.Values = field.Values
	if k.plant != nil {
		k.plant(testkit.Random(seed+1000), data)
	}
	return data
}

// inputOf fits the data, or 3,000 of many.
func inputOf(t *testing.T, data likelihood.Data, options likelihood.Options) Input {
	sample := data
	if n := data.Len(); n > 3000 {
		sample, options.Method = data.Select(testkit.Random(1).Perm(n)[:3000]), likelihood.Vecchia
	}
	options.Tolerance = 0.01
	fit, err := likelihood.Fit(t.Context(), sample, options)
	testkit.Must(t, err)
	return Input{
		Fit: fit, Data: data, Params: fit.Params, Options: fit.Options(), Written: data.Values,
		Place: func(i int) string { return fmt.Sprint("line ", i+2) }, Spell: func(_ int, value float64) string { return fmt.Sprintf("%.3f", value) },
	}
}

// judged returns the verdicts by check, once it has seen that JSON can hold them.
func judged(t *testing.T, in Input) map[Check]Verdict {
	judgement, err := Judge(t.Context(), in)
	testkit.Must(t, err)
	_, err = json.Marshal(judgement.Verdicts)
	testkit.Must(t, err)
	verdicts := map[Check]Verdict{}
	for _, v := range judgement.Verdicts {
		if v.Status == Warning && len(v.Remedies) == 0 {
			t.Errorf("%q has no remedy", v.Finding)
		}
		verdicts[v.Check] = v
	}
	return verdicts
}

// alarms lists the checks that warn.
func alarms(verdicts map[Check]Verdict) (checks []Check) {
	for _, check := range slices.Sorted(maps.Keys(verdicts)) {
		if verdicts[check].Status == Warning {
			checks = append(checks, check)
		}
	}
	return checks
}

// warnings counts the small fields of a kind on which each check warns, and under "" any.
func (k kind) warnings(t *testing.T) map[Check]int {
	counts := map[Check]int{}
	for seed := range uint64(*replicates) {
		checks := alarms(judged(t, inputOf(t, k.draw(t, 150, seed+1), likelihood.Options{Fix: k.fix})))
		for _, check := range checks {
			counts[check]++
		}
		counts[""] += min(1, len(checks))
	}
	t.Logf("%s, of %d: %v", k.name, *replicates, counts)
	return counts
}

func TestSmallFieldsOfTheRightModelRarelyRaiseAnAlarm(t *testing.T) {
	alarmed := 0
	for _, k := range rightModels {
		alarmed += k.warnings(t)[""]
	}
	if fields := len(rightModels) * *replicates; alarmed > fields/20 {
		t.Errorf("%d of %d fields raised an alarm", alarmed, fields)
	}
}

func TestFaultsOfSmallFieldsAreMostlyFound(t *testing.T) {
	for _, k := range faults {
		if found := k.warnings(t)[k.check]; 10*found < 7**replicates {
			t.Errorf("%s was found in %d of %d fields", k.name, found, *replicates)
		}
	}
}

func TestLargeFieldsOfTheRightModelRaiseNoAlarm(t *testing.T) {
	for _, k := range rightModels[:3] {
		in := inputOf(t, k.draw(t, 100_000, 1), likelihood.Options{Fix: k.params})
		in.Params = maps.Clone(in.Params)
		in.Params["variance"] *= 1.1 // significant at this size, and of no consequence
		if checks := alarms(judged(t, in)); checks != nil {
			t.Errorf("%s: %v", k.name, checks)
		}
	}
}

func TestFaultsOfLargeFieldsAreFound(t *testing.T) {
	for _, k := range faults {
		verdicts := judged(t, inputOf(t, k.draw(t, 100_000, 1), likelihood.Options{Fix: k.fix}))
		t.Logf("%s: %v", k.name, alarms(verdicts))
		if v := verdicts[k.check]; v.Status != Warning {
			t.Errorf("%s was not found: %s", k.name, v.Evidence)
		}
		if skew := verdicts[Skew]; k.check != Skew && skew.Status != OK {
			t.Errorf("%s passed for skew: %s", k.name, skew.Evidence)
		}
		if listed := verdicts[Outliers].Outliers; k.check == Outliers && (len(listed) != 1 || listed[0].Place != "line 19") {
			t.Errorf("the outliers are %v", listed)
		}
	}
}

func TestOutliersHideNeitherEachOtherNorBlameTheirNeighbours(t *testing.T) {
	data := rightModels[2].draw(t, 150, 1)
	var want []string
	for i := 0; i < 80; i += 10 {
		data.Values[i], want = -9999, append(want, fmt.Sprint("line ", i+2))
	}
	for _, fix := range []params{nil, rightModels[2].params} {
		v := judged(t, inputOf(t, data, likelihood.Options{Fix: fix}))[Outliers]
		var got []string
		for _, o := range v.Outliers {
			got = append(got, o.Place)
		}
		if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) || !strings.Contains(flagsOf(v), "--missing=-9999") {
			t.Errorf("with %v held, the outliers are %v and the flags %q", fix, got, flagsOf(v))
		}
	}
}

func flagsOf(verdicts ...Verdict) string {
	var flags []string
	for _, v := range verdicts {
		for _, remedy := range v.Remedies {
			flags = append(flags, strings.Fields(remedy.Flag)...)
		}
	}
	return strings.Join(flags, " ")
}
