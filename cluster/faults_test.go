package cluster_test

import (
	"context"
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/internal/disk"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/workload"
	"github.com/tilegp/tilegp/tasks"
)

// dense has tiles that are large enough to spill.
var dense = tasks.Plan{N: 1500, TileSize: 100}

// smallWorker starts a worker that spills every tile, to a disk with a fault.
func (r *rig) smallWorker(fault func() error) *cluster.Worker {
	folder := r.TempDir()
	r.Cleanup(disk.Inject(folder, fault))
	return r.workerWith(32<<20, folder)
}

func (r *rig) logged(snippet string) bool { return r.logs.FilterMessageSnippet(snippet).Len() > 0 }

// afterSnapshots runs a plan, and calls disturb once a third of its tasks are done
// and a third snapshot has begun, so that two were complete.
func (r *rig) afterSnapshots(plan tasks.Plan, disturb func()) *cluster.Outcome {
	r.config.SnapshotEvery = time.Millisecond
	r.ready = func() bool { return r.logs.FilterMessage("taking a snapshot").Len() >= 3 }
	return r.sameBits(plan, func(*cluster.Job) { disturb() })
}

func TestAKilledWorkerCostsTheWorkSinceASnapshot(t *testing.T) {
	t.Parallel()
	wide := dense
	wide.Wide = true
	plans := map[string]tasks.Plan{"low rank": standard, "updated in place, on disk": wide}
	maps.Copy(plans, splitPlans)
	for name, plan := range plans {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.broker(cluster.BrokerConfig{})
			r.worker()
			r.smallWorker(func() error { return nil })
			victim := r.worker()
			outcome := r.afterSnapshots(plan, victim.Close)
			if !r.logged("going back to a snapshot") || r.logged("redoing") || outcome.Restarts != 1 || outcome.TasksRepeated >= outcome.Tasks {
				t.Errorf("%d restarts repeated %d of %d tasks", outcome.Restarts, outcome.TasksRepeated, outcome.Tasks)
			}
		})
	}
}

func TestSnapshotsYieldToAJobThatNeedsTheMemory(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.broker(cluster.BrokerConfig{})
	plan := tasks.Plan{N: 1500, TileSize: 100, Use: tasks.Whiten, Wide: true}
	for range 2 {
		r.workerWith(8<<20, cluster.NoSpill) // the tiles take 9.6 MB, and a snapshot twice that again
	}
	r.config.SnapshotEvery = time.Millisecond
	r.sameBits(plan, nil)
	if !r.logged("no room for snapshots") {
		t.Error("the snapshots were dropped without a word, or they fitted")
	}
}

func TestAFullDiskCostsOnlyThatWorker(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.broker(cluster.BrokerConfig{})
	full := func() error { return syscall.ENOSPC }
	r.smallWorker(full)
	r.smallWorker(full)
	if _, err := r.run(r.config, dense, nil); err == nil || !strings.Contains(err.Error(), "the disk is full") {
		t.Errorf("with no room anywhere, got %v", err)
	}
	r.worker()
	if outcome := r.sameBits(dense, nil); outcome.Restarts == 0 || !r.logged("going on without worker") {
		t.Errorf("the full disks went unnoticed, with %d restarts", outcome.Restarts)
	}
}

var large = tasks.MustRegister("large", func(c *tasks.Context) error {
	c.NewTile(600, 600).Data[0] = 7 // 2.9 MB
	return nil
})

var corner = tasks.MustRegister("corner", func(c *tasks.Context) error {
	c.Report(c.Reads[0].Data[0])
	return nil
})

func TestATileTooLargeForAWorkerCostsOnlyThatWorker(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.broker(cluster.BrokerConfig{})
	// One worker makes the tile and the other reads it.
	run := func(writer uint16) (*cluster.Outcome, error) {
		return cluster.Run(t.Context(), r.config, nil, slices.Values([]tasks.Task{
			{Op: tasks.Op{Kind: large, Access: tasks.Create}, Slot: writer},
			{Op: tasks.Op{Kind: corner}, Reads: []tasks.Handle{{}}, Slot: tasks.Slots - 1 - writer},
		}))
	}
	r.workerWith(2<<20, r.config.Spill)
	if _, err := run(0); err == nil || !strings.Contains(err.Error(), "exceeds the worker's memory") {
		t.Errorf("with no room anywhere, got %v", err)
	}
	r.worker()
	for _, writer := range []uint16{0, tasks.Slots - 1} {
		outcome, err := run(writer)
		testkit.Must(t, err)
		if !slices.Equal(outcome.Reported(1), []float64{7}) || r.logged("tiles do not pass") {
			t.Errorf("slot %d: got %v, or the link was blamed", writer, outcome.Reported(1))
		}
	}
	if !r.logged("going on without worker") {
		t.Error("the small worker was never tried")
	}
}

func TestAFrozenDiskCostsOnlyThatWorker(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.broker(cluster.BrokerConfig{})
	frozen, thaw := context.WithCancel(t.Context())
	defer thaw()
	var writes atomic.Int64
	stuck := r.smallWorker(func() error {
		if writes.Add(1) > 10 {
			<-frozen.Done()
		}
		return nil
	})
	r.worker()
	r.sameBits(dense, nil)
	if err := stuck.Health(t.Context()); err == nil || !strings.Contains(err.Error(), "spill disk") || !r.logged("its spill disk has not answered") {
		t.Errorf("the worker's health is %v, or the driver did not name the cause", err)
	}
	thaw()
	r.await("the worker was healthy again", func() bool { return stuck.Health(t.Context()) == nil })
}

func TestTheOnlyDiskIsWaitedForButNotForEver(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	frozen, thaw := context.WithCancel(t.Context())
	defer thaw()
	r.config.Spill, r.config.Memory, r.config.Lease, r.config.Wait = t.TempDir(), 32<<20, 500*time.Millisecond, time.Second
	defer disk.Inject(r.config.Spill, func() error { <-frozen.Done(); return nil })()
	if _, err := r.run(r.config, dense, nil); err == nil || !strings.Contains(err.Error(), "its spill disk has not answered") {
		t.Errorf("got %v", err)
	}
}

var sleeper = tasks.MustRegister("sleep", func(c *tasks.Context) error {
	time.Sleep(time.Duration(c.Args[0] * float64(time.Second)))
	return nil
})

func TestALongTaskIsNoFault(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.broker(cluster.BrokerConfig{})
	r.smallWorker(func() error { return nil })
	r.worker()
	var builder tasks.Builder
	for range 2 {
		builder.Read(sleeper).Args(1.5 * r.config.Lease.Seconds())
	}
	outcome, err := cluster.Run(t.Context(), r.config, nil, builder.Graph())
	if err != nil || outcome.Restarts != 0 || r.logged("going on without") {
		t.Errorf("got %+v and %v", outcome, err)
	}
}

// together runs the plan in several jobs at once, each of which expects to need so many bytes.
func (r *rig) together(jobs int, plan tasks.Plan, bytes int64, progress func()) {
	local := r.config
	local.NATS, local.MinWorkers = "", 0
	want, err := r.run(local, plan, nil)
	testkit.Must(r, err)
	problem, evaluation := workload.Square(plan.N, plan.TileSize, 1, 1e-6)
	work := cluster.Work{Graph: plan.Graph(), Evaluation: evaluation, Bytes: bytes, Progress: func(int, int, float64) { progress() }}
	var opened, finished sync.WaitGroup
	opened.Add(jobs)
	for range jobs {
		finished.Go(func() {
			job, err := cluster.Open(r.Context(), r.config, problem)
			opened.Done()
			if err != nil {
				r.Error(err)
				return
			}
			defer job.Close()
			opened.Wait()
			for range 2 {
				if got, err := job.Run(r.Context(), work); err != nil || !reflect.DeepEqual(got.Values, want.Values) {
					r.Errorf("error %v, or other values", err)
				}
			}
		})
	}
	finished.Wait()
}

func TestJobsThatFitAloneTakeTurns(t *testing.T) {
	t.Parallel()
	plan := tasks.Plan{N: 1000, TileSize: 100, Wide: true} // 4.4 MB of tiles
	t.Run("by their claims", func(t *testing.T) {
		r := newRig(t)
		r.broker(cluster.BrokerConfig{})
		for range 3 {
			r.workerWith(6<<20, cluster.NoSpill)
		}
		r.together(3, plan, 12<<20, func() { r.await("a job waited", func() bool { return r.logged("waiting for its turn") }) })
		if r.logged("no room") || r.logged("tiles were lost") {
			t.Error("the jobs ran into each other")
		}
	})
	t.Run("if they claim too little", func(t *testing.T) {
		r := newRig(t)
		r.broker(cluster.BrokerConfig{})
		r.workerWith(5<<20, cluster.NoSpill)
		r.together(3, plan, 0, func() {})
	})
}

func TestAKilledDriverFreesItsClaim(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.broker(cluster.BrokerConfig{})
	r.worker()
	r.bytes = 1 << 30
	r.sameBits(standard, nil)
	if _, err := r.run(r.config, standard, (*cluster.Job).Disconnect); err == nil {
		t.Error("the driver outlived its connection")
	}
	r.sameBits(standard, nil)
}

func TestWorkersThatCannotReachEachOtherAreNotUsedTogether(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.config.Lease = 600 * time.Millisecond
	// This broker carries every message but the requests for tiles.
	r.broker(cluster.BrokerConfig{File: r.file(`
			authorization { users: [{user: anyone, password: none, permissions: {publish: {deny: "tilegp.worker.*.tiles"}}}] }
			no_auth_user: anyone`)})
	for range 3 {
		r.worker()
	}
	if outcome := r.sameBits(standard, nil); outcome.Restarts == 0 || !r.logged("tiles do not pass between") {
		t.Errorf("the cut went unnoticed, with %d restarts", outcome.Restarts)
	}
}
