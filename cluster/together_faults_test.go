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

// openStandard opens a job for the standard plan.
func (r *rig) openStandard() *cluster.Job {
	problem, _ := workload.Square(standard.N, standard.TileSize, 1, 1e-6)
	job, err := cluster.Open(r.Context(), r.config, problem)
	testkit.Must(r, err)
	r.Cleanup(func() { testkit.Must(r, job.Close()) })
	return job
}

// runCopies runs the standard plan several times at once, and calls disturb when all
// are under way. It requires one thread's values of those that end, and returns their restarts.
func (r *rig) runCopies(ctx context.Context, job *cluster.Job, count int, disturb func()) (restarts []int, err error) {
	want, err := r.run(cluster.Config{Threads: 1}, standard, nil)
	testkit.Must(r, err)
	_, evaluation := workload.Square(standard.N, standard.TileSize, 1, 1e-6)
	works, begun := make([]cluster.Work, count), make([]bool, count)
	for i := range works {
		works[i] = cluster.Work{Graph: standard.Graph(), Evaluation: evaluation, Progress: func(done, _ int, _ float64) {
			begun[i] = done > 0
			if disturb != nil && !slices.Contains(begun, false) {
				disturb()
				disturb = nil
			}
		}}
	}
	err = job.RunAll(ctx, works, func(i int, got *cluster.Outcome, err error) error {
		if err != nil || !reflect.DeepEqual(got.Values, want.Values) {
			r.Errorf("graph %d: error %v, or other values", i, err)
		}
		restarts = append(restarts, got.Restarts)
		return nil
	})
	return restarts, err
}

func TestCancellingStopsEveryGraphAndLeavesTheJobUsable(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.broker(cluster.BrokerConfig{})
	workers := []*cluster.Worker{r.worker(), r.worker(), r.worker()}
	job := r.openStandard()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if ended, err := r.runCopies(ctx, job, 3, cancel); !errors.Is(err, context.Canceled) || len(ended) == 3 {
		t.Fatalf("got %v after %d graphs", err, len(ended))
	}
	r.await("the tiles were freed", func() bool {
		return !slices.ContainsFunc(workers, func(w *cluster.Worker) bool { return w.Status().Held > 0 })
	})
	if ended, err := r.runCopies(t.Context(), job, 3, nil); err != nil || len(ended) != 3 {
		t.Errorf("afterwards, got %v and %d graphs", err, len(ended))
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
			restarts, err := r.runCopies(t.Context(), r.openStandard(), 2, victim.Disconnect)
			testkit.Must(t, err)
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
