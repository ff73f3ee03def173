package cluster_test

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"reflect"
	"slices"
	"testing"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/workload"
	"github.com/tilegp/tilegp/tasks"
)

// copiesOf returns works of one plan, which call disturb once all of them are under way.
func copiesOf(plan tasks.Plan, evaluation tasks.Evaluation, count int, disturb func()) []cluster.Work {
	works, begun := make([]cluster.Work, count), make([]bool, count)
	for i := range works {
		works[i] = cluster.Work{Graph: plan.Graph(), Evaluation: evaluation, Progress: func(done, _ int, _ float64) {
			begun[i] = done > 0
			if disturb != nil && !slices.Contains(begun, false) {
				disturb()
				disturb = nil
			}
		}}
	}
	return works
}

func TestCancellingStopsEveryGraphAndLeavesTheJobUsable(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.broker(cluster.BrokerConfig{})
	workers := []*cluster.Worker{r.worker(), r.worker(), r.worker()}
	problem, evaluation := workload.Square(standard.N, standard.TileSize, 1, 1e-6)
	want, err := r.run(cluster.Config{Threads: 1}, standard, nil)
	testkit.Must(t, err)
	job, err := cluster.Open(t.Context(), r.config, problem)
	testkit.Must(t, err)
	defer job.Close()
	ended := 0
	check := func(i int, got *cluster.Outcome, err error) error {
		ended++
		if err != nil || !reflect.DeepEqual(got.Values, want.Values) {
			t.Errorf("graph %d: error %v, or other values", i, err)
		}
		return nil
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if err := job.RunAll(ctx, copiesOf(standard, evaluation, 3, cancel), check); !errors.Is(err, context.Canceled) || ended == 3 {
		t.Fatalf("got %v after %d graphs", err, ended)
	}
	r.await("the tiles were freed", func() bool {
		return !slices.ContainsFunc(workers, func(w *cluster.Worker) bool { return w.Status().Held > 0 })
	})
	ended = 0
	testkit.Must(t, job.RunAll(t.Context(), copiesOf(standard, evaluation, 3, nil), check))
	if ended != 3 {
		t.Errorf("%d graphs ended after the cancellation", ended)
	}
}

func TestALostWorkerCostsOnlyItsOwnGroupsGraph(t *testing.T) {
	t.Parallel()
	for name, others := range map[string]int{"its only worker": 1, "one of two": 3} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.broker(cluster.BrokerConfig{})
			victim := r.worker()
			for range others {
				r.worker()
			}
			problem, evaluation := workload.Square(standard.N, standard.TileSize, 1, 1e-6)
			want, err := r.run(cluster.Config{Threads: 1}, standard, nil)
			testkit.Must(t, err)
			job, err := cluster.Open(t.Context(), r.config, problem)
			testkit.Must(t, err)
			defer job.Close()
			var restarts []int
			testkit.Must(t, job.RunAll(t.Context(), copiesOf(standard, evaluation, 2, victim.Disconnect), func(i int, got *cluster.Outcome, err error) error {
				if err != nil || !reflect.DeepEqual(got.Values, want.Values) {
					t.Errorf("graph %d: error %v, or other values", i, err)
				}
				restarts = append(restarts, got.Restarts)
				return nil
			}))
			if len(restarts) != 2 || slices.Min(restarts) != 0 || slices.Max(restarts) == 0 {
				t.Errorf("the graphs had %v restarts", restarts)
			}
		})
	}
}

func TestATraceHoldsTheTasksOfEveryGraph(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.config.Workers, r.config.Trace = 3, r.file("")
	r.atOnce(small, nil)
	data, err := os.ReadFile(r.config.Trace)
	testkit.Must(t, err)
	type event struct {
		Name string
		Args struct{ Row, Col int32 }
	}
	var trace struct{ TraceEvents []event }
	testkit.Must(t, json.Unmarshal(data, &trace))
	surplus := map[event]int{}
	for _, e := range trace.TraceEvents {
		surplus[e]++
	}
	for task := range small.Graph() {
		surplus[event{task.Kind.String(), task.Tile}] -= 3
	}
	for e, count := range surplus {
		if kind := tasks.Lookup(e.Name); count != 0 && kind != tasks.Unknown && kind != tasks.Empty {
			t.Errorf("%+v is in the trace %+d times too often", e, count)
		}
	}
}
