package cluster_test

import (
	"errors"
	"reflect"
	"testing"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/workload"
	"github.com/tilegp/tilegp/tasks"
)

// atOnce runs a plan at three accuracies at once, and requires the values of one
// local thread. It calls disturb when the first has done a third of its tasks.
func (r *rig) atOnce(plan tasks.Plan, disturb func()) (restarts int) {
	problem, evaluation := workload.Square(plan.N, plan.TileSize, 1, 1e-6)
	var works []cluster.Work
	var want []*cluster.Outcome
	local, err := cluster.Open(r.Context(), cluster.Config{Threads: 1}, problem)
	testkit.Must(r, err)
	defer local.Close()
	for _, evaluation.Tolerance = range []float64{1e-6, 1e-7, 1e-8} {
		work := cluster.Work{Graph: plan.Graph(), Evaluation: evaluation}
		outcome, err := local.Run(r.Context(), work)
		testkit.Must(r, err)
		work.Progress = func(done, total int, _ float64) {
			if disturb != nil && 3*done > total {
				disturb()
				disturb = nil
			}
		}
		works, want = append(works, work), append(want, outcome)
	}
	job, err := cluster.Open(r.Context(), r.config, problem)
	testkit.Must(r, err)
	defer job.Close()
	ended := 0
	testkit.Must(r, job.RunAll(r.Context(), works, func(i int, got *cluster.Outcome, err error) error {
		if err != nil || !reflect.DeepEqual(got.Values, want[i].Values) {
			r.Errorf("graph %d: error %v, or other values", i, err)
		}
		ended, restarts = ended+1, restarts+got.Restarts
		return nil
	}))
	if ended != len(works) {
		r.Errorf("%d graphs ended", ended)
	}
	return restarts
}

var small = tasks.Plan{N: 900, TileSize: 60, LowRank: true}

func TestGraphsRunAtOnceWhateverTheWorkersDo(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.broker(cluster.BrokerConfig{})
	r.worker()
	first, second := r.worker(), r.worker()
	if restarts := r.atOnce(small, func() { first.Drain(); r.worker() }); restarts != 0 {
		t.Errorf("a drain and a newcomer cost %d restarts", restarts)
	}
	testkit.Must(t, <-first.Ended())
	r.config.MinWorkers = 3
	r.atOnce(small, second.Close)
	r.config.MinWorkers = 2
	r.atOnce(small, nil) // fewer workers than graphs
}

func TestGraphsThatDoNotFitAtOnceTakeTurns(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.broker(cluster.BrokerConfig{})
	for range 3 {
		r.workerWith(4<<20, cluster.NoSpill)
	}
	r.atOnce(tasks.Plan{N: 1000, TileSize: 100, Wide: true}, nil) // 4.4 MB of tiles
	if !r.logged("one at a time") {
		t.Error("the graphs fitted")
	}
}

func TestAnErrorFromTheCallerStopsEveryGraph(t *testing.T) {
	t.Parallel()
	problem, evaluation := workload.Square(small.N, small.TileSize, 1, 1e-6)
	job, err := cluster.Open(t.Context(), cluster.Config{Workers: 2, Threads: 1, Memory: 2 << 30}, problem)
	testkit.Must(t, err)
	defer job.Close()
	if got := []int{job.Groups(5, 1, 1<<30), job.Groups(5, 2, 1), job.Groups(5, 1, 1<<30+1)}; !reflect.DeepEqual(got, []int{2, 1, 1}) {
		t.Errorf("groups: %v", got)
	}
	work, enough, calls := cluster.Work{Graph: small.Graph(), Evaluation: evaluation}, errors.New("enough"), 0
	err = job.RunAll(t.Context(), []cluster.Work{work, work}, func(int, *cluster.Outcome, error) error { calls++; return enough })
	if !errors.Is(err, enough) || calls != 1 {
		t.Errorf("got %v after %d calls", err, calls)
	}
	_, err = job.Run(t.Context(), work)
	testkit.Must(t, err)
}
