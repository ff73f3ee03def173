package plan

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/tlr"
)

var field = covariance.Params{"variance": 4, "range": 0.1, "smoothness": 0.5, "nugget": 0.04}

func simulated(t *testing.T, n int) (data likelihood.Data) {
	var err error
	data.Coordinates, err = kriging.Sites(kriging.Jittered, n, 1)
	testkit.Must(t, err)
	draw, err := kriging.Simulate(t.Context(), data, field, likelihood.Options{Method: likelihood.Vecchia})
	testkit.Must(t, err)
	data.Values = draw.Values
	return data
}

// Both sides are in CPU time, so the machine's load does not count. The corner is a part of the matrix.
func TestAProjectionAgreesWithARealRun(t *testing.T) {
	for _, c := range []struct {
		n     int
		tiles tlr.Settings
		likelihood.Method
	}{{4200, tlr.Settings{Size: 120}, likelihood.Exact}, {12_000, tlr.Settings{Size: 250, Accuracy: 1e-6}, likelihood.TLR}} {
		data, options := simulated(t, c.n), likelihood.Options{Method: c.Method, Tiles: c.tiles, Fix: field, Cluster: cluster.Config{Threads: 1}}
		started := processSeconds()
		run, err := likelihood.Evaluate(t.Context(), data, field, options)
		testkit.Must(t, err)
		work := processSeconds() - started
		r, err := Run(t.Context(), Request{Data: data, Params: field, Options: options, Nodes: []int{1, 5}, Hardware: Hardware{Threads: 1}}, func(string) {})
		testkit.Must(t, err)
		t.Logf("%s: projected %.3g s and %d bytes; real %.3g s and %d bytes", c.Method, r.WorkSeconds, r.Projections[0].PeakBytes, work, run.PeakTileBytes)
		if !within(r.WorkSeconds, work, 3) || !within(float64(r.Projections[0].PeakBytes), float64(run.PeakTileBytes), 1.5) {
			t.Error("they differ")
		}
		for _, p := range r.Projections {
			if p.Seconds < r.SpanSeconds || !(p.Efficiency > 0 && p.Efficiency <= 1) || p.FitSeconds < p.Seconds+r.StartSeconds || p.PeakBytes <= 0 {
				t.Errorf("%s: %+v is impossible, with a span of %g s", c.Method, p, r.SpanSeconds)
			}
		}
	}
}

func TestTheRoundsAreAboutThoseOfARealFit(t *testing.T) {
	data := simulated(t, 1200)
	for _, fix := range []covariance.Params{nil, {"smoothness": 0.5}, {"smoothness": 0.5, "nugget": 0.04}, field} {
		options := likelihood.Options{Method: likelihood.TLR, Fix: fix}
		fit, err := likelihood.Fit(t.Context(), data, options)
		testkit.Must(t, err)
		j, err := newJob(Request{Data: data, Options: options})
		testkit.Must(t, err)
		rounds, evaluations := j.rounds(), 0
		for _, count := range rounds {
			evaluations += count
		}
		t.Logf("fixing %v: expected %v; the fit took %d evaluations in %d rounds", fix, rounds, fit.Evaluations, fit.Rounds)
		if !within(float64(evaluations), float64(fit.Evaluations), 2) || !within(float64(len(rounds)), float64(fit.Rounds), 2) {
			t.Error("they differ")
		}
	}
}

func TestTheRecommendationIsTheFewestNodesNearTheBestTime(t *testing.T) {
	projections := []Projection{
		{Nodes: 1, Seconds: 10, FitSeconds: 90}, {Nodes: 4, Seconds: 12, FitSeconds: 300, Fits: true},
		{Nodes: 16, Seconds: 10, FitSeconds: 120, Fits: true}, {Nodes: 64, Seconds: 10, FitSeconds: 100, Fits: true},
	}
	if r := recommend(projections, Hardware{}); r.Nodes != 16 || r.LikelihoodNodes != 4 {
		t.Errorf("got %+v", r)
	}
	if r := recommend(projections[:1], Hardware{Memory: 1}); r.Nodes != 0 || r.LikelihoodNodes != 0 {
		t.Errorf("without memory enough, got %+v", r)
	}
}

func TestEveryStageCanBeInterrupted(t *testing.T) {
	for stop := range 3 {
		ctx, cancel := context.WithCancel(t.Context())
		var stages []string
		_, err := Run(ctx, Request{N: 300, Options: likelihood.Options{Fix: field}}, func(stage string) {
			stages = append(stages, stage)
			if len(stages) > stop {
				cancel()
			}
		})
		cancel()
		if !errors.Is(err, context.Canceled) || len(stages) != stop+1 {
			t.Errorf("after %q, got %v", stages, err)
		}
	}
}

func TestTheMethodsCovered(t *testing.T) {
	if names := MethodNames(); !slices.Contains(names, "exact") || !slices.Contains(names, "tlr") || slices.Contains(names, "vecchia") {
		t.Errorf("got %q", names)
	}
}
