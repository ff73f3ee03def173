package likelihood_test

import (
	"flag"
	"math"
	"strings"
	"testing"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

var coverageSeeds = flag.Int("coverage-seeds", 4, "the number of fields on which bootstrap intervals are tried")

// jitteredField is what tilegp simulate draws.
func jitteredField(t *testing.T, n int, model covariance.Model, p params, seed uint64) likelihood.Data {
	sites, err := kriging.Sites(kriging.Jittered, n, seed)
	testkit.Must(t, err)
	data := likelihood.Data{Coordinates: sites}
	s, err := kriging.Simulate(t.Context(), data, p, likelihood.Options{Model: model, Seed: seed})
	testkit.Must(t, err)
	data.Values = s.Values
	return data
}

func TestWLSIntervalsCoverTheTruthInASmallRegion(t *testing.T) {
	truth, held, warned := params{"variance": 1, "range": 0.3}, map[string]int{}, 0
	o := likelihood.Options{Model: covariance.Model{Kernel: "exponential"}, Method: likelihood.WLS, Fix: params{"nugget": 0}, Bootstrap: 100, Seed: 1}
	o.Cluster.Threads = 1
	for seed := range uint64(*coverageSeeds) {
		r := fit(t, jitteredField(t, 144, o.Model, truth, seed+1), o)
		for name, value := range truth {
			if interval := r.Intervals[name]; interval.Low <= value && value <= interval.High {
				held[name]++
			}
		}
		if strings.Contains(strings.Join(r.Notes, ""), "region is too small") {
			warned++
		}
	}
	t.Log(held, "hold the truth;", warned, "warn")
	if least := 9 * *coverageSeeds / 10; held["variance"] < least || held["range"] < least || warned == 0 {
		t.Errorf("of %d intervals %v hold the truth, and %d warn", *coverageSeeds, held, warned)
	}
}

func TestWLSIntervalsAreClosedInALargeRegion(t *testing.T) {
	o := likelihood.Options{Model: covariance.Model{Kernel: "exponential"}, Method: likelihood.WLS, Fix: params{"nugget": 0}, Bootstrap: 60}
	r := fit(t, jitteredField(t, 400, o.Model, params{"variance": 1, "range": 0.04}, 1), o)
	if i := r.Intervals["range"]; !(0.015 < i.Low && i.Low < 0.04 && 0.04 < i.High && i.High < 0.1) || len(r.Notes) > 0 {
		t.Errorf("the range's interval is %v, with the notes %q", i, r.Notes)
	}
	if i := r.Intervals["variance"]; !(0.6 < i.Low && i.Low < r.Params["variance"] && r.Params["variance"] < i.High && i.High < 1.7) {
		t.Errorf("the variance's interval is %v", i)
	}
}

func TestTheBootstrapWrapsAngles(t *testing.T) {
	north := params{"variance": 1, "range": 0.2, "angle": 0, "ratio": 0.25}
	data := jitteredField(t, 400, covariance.Model{Kernel: "exponential", Anisotropy: true}, north, 1)
	for kernel, fix := range map[string]params{
		"exponential":             {"nugget": 0, "range": 0.2},
		"exponential+exponential": {"nugget": 0, "variance": 1e-3, "range": 0.1, "angle": 45, "ratio": 1, "range2": 0.2, "ratio2": 0.25, "variance2": 1},
	} {
		r := fit(t, data, likelihood.Options{Model: covariance.Model{Kernel: kernel, Anisotropy: true}, Method: likelihood.WLS, Fix: fix, Bootstrap: 30})
		name := "angle" + strings.Repeat("2", strings.Count(kernel, "+"))
		angle, interval := r.Params[name], r.Intervals[name]
		testkit.Near(t, name+" off north", math.Remainder(angle, 180), 0, 12)
		testkit.Near(t, name+"'s error", r.StdErr[name], 7, 5)
		if !(0 <= angle && angle < 180 && angle-45 < interval.Low && interval.Low < angle && angle < interval.High && interval.High < angle+45) {
			t.Errorf("%s is %g, within %v", name, angle, interval)
		}
	}
}

func TestAVariogramWithoutASillIsNotedAndItsFitEnds(t *testing.T) {
	for length, want := range map[float64]bool{0.02: false, 5: true} {
		for seed := range uint64(4) {
			data := jitteredField(t, 256, covariance.Model{Kernel: "exponential"}, params{"variance": 1, "range": length}, seed)
			for i, x := range data.Coordinates[0] {
				data.Values[i] += length * x / 2
			}
			v, err := likelihood.Variogram(t.Context(), data, likelihood.Options{})
			testkit.Must(t, err)
			if noted := strings.Contains(strings.Join(v.Notes, ""), "no sill"); noted != want {
				t.Errorf("range %g, seed %d: the variogram's notes are %q", length, seed, v.Notes)
			}
			if !want {
				continue
			}
			if r := fit(t, data, likelihood.Options{Method: likelihood.WLS}); r.Params["range"] > 1 && !strings.Contains(strings.Join(r.Notes, ""), "no sill") {
				t.Errorf("seed %d: the estimate is %v, with the notes %q", seed, r.Params, r.Notes)
			}
		}
	}
}
