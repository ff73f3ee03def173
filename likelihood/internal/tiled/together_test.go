package tiled

import (
	"maps"
	"reflect"
	"testing"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/workload"
	"github.com/tilegp/tilegp/tlr"
)

func TestSolvingAtOnceGivesTheBitsOfSolvingInTurn(t *testing.T) {
	problem, evaluation := workload.Square(600, 60, 1, 0)
	var all []covariance.Params
	for _, factor := range []float64{1, 0.5, -1, 20, 2} { // the third is refused, and the fourth needs a tighter accuracy
		params := maps.Clone(evaluation.Params)
		params["range"] *= factor
		all = append(all, params)
	}
	open := func(config cluster.Config) *Job {
		config, err := config.Resolve()
		testkit.Must(t, err)
		job, err := Open(t.Context(), Spec{
			Points: problem.Points, Vectors: problem.Vectors, Space: evaluation.Space, Model: evaluation.Model,
			LowRank: true, Settings: tlr.Settings{Size: 60, Accuracy: 1e-2}, Cluster: config,
			Progress: func(done, total int, _ float64) {
				if done < 0 || done > total {
					t.Errorf("%d of %d tasks are done", done, total)
				}
			},
		})
		testkit.Must(t, err)
		t.Cleanup(func() { testkit.Must(t, job.Close()) })
		return job
	}
	alone := open(cluster.Config{Threads: 1})
	for workers, groups := range map[int]int{0: 1, 3: 3} {
		job, solved, tightened := open(cluster.Config{Workers: workers, Threads: 1, Memory: 1 << 30}), map[int]int{}, false
		if got := job.groups(len(all)); got != groups {
			t.Errorf("%d workers make %d groups", workers, got)
		}
		testkit.Must(t, job.FactorAll(t.Context(), all, func(i int, f Factorisation, err error) error {
			solved[i]++
			tightened = tightened || err == nil && f.Accuracy < job.Accuracy
			g, failure := alone.Factor(t.Context(), all[i])
			if (err == nil) != (failure == nil) || !reflect.DeepEqual(f.Gram, g.Gram) || f.LogDet != g.LogDet || f.Accuracy != g.Accuracy {
				t.Errorf("%d workers, parameters %d: %v, %v and %v, against %v, %v and %v", workers, i, f.Gram, f.LogDet, err, g.Gram, g.LogDet, failure)
			}
			return nil
		}))
		if !reflect.DeepEqual(solved, map[int]int{0: 1, 1: 1, 2: 1, 3: 1, 4: 1}) || !tightened {
			t.Errorf("%d workers solved %v, and tightened: %v", workers, solved, tightened)
		}
	}
}

func TestSharedProgressNeverFalls(t *testing.T) {
	const tasks = 1000
	reached, works := 0.0, make([]cluster.Work, 3)
	job := Job{spec: Spec{Progress: func(_, _ int, fraction float64) {
		if fraction < reached {
			t.Fatalf("the progress fell from %v to %v", reached, fraction)
		}
		reached = fraction
	}}}
	job.shareProgress(works)
	for step := range len(works) * tasks {
		for i, work := range works { // all report, though only one has advanced
			done := (step + i + 1) / len(works)
			work.Progress(done, tasks, float64(done)/tasks)
		}
	}
	testkit.Near(t, "the last fraction", reached, 1, 0)
}
