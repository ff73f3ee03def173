package cluster_test

import (
	"context"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"go.uber.org/goleak"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/workload"
	"github.com/tilegp/tilegp/tasks"
)

func TestMain(m *testing.M) {
	if broker := os.Getenv(brokerVariable); broker != "" {
		serveAsOtherProgram(broker)
		return
	}
	registerKinds("count", "sum", "echo", "fail", "panic")
	goleak.VerifyTestMain(m)
}

// rig is a cluster on loopback that ends with its test.
type rig struct {
	*testing.T
	config cluster.Config
	logs   *observer.ObservedLogs
	bytes  int64       // that each run expects to need
	ready  func() bool // for a disturbance
}

func newRig(t *testing.T) *rig {
	core, logs := observer.New(zap.DebugLevel)
	config, err := cluster.Config{Threads: 1, Lease: 2 * time.Second, Wait: time.Minute, Log: zap.New(core)}.Resolve()
	testkit.Must(t, err)
	t.Cleanup(func() {
		for _, entry := range logs.All() {
			if t.Failed() && entry.Level > zap.DebugLevel {
				t.Log(entry.Time.Format("05.000"), entry.Message, entry.ContextMap())
			}
		}
	})
	return &rig{T: t, config: config, logs: logs, ready: func() bool { return true }}
}

func (r *rig) freeAddress() string {
	address, err := testkit.FreeAddress()
	testkit.Must(r, err)
	return address
}

func (r *rig) file(content string) string {
	path := filepath.Join(r.TempDir(), "file")
	testkit.Must(r, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// broker starts a server, which later clients connect to.
func (r *rig) broker(config cluster.BrokerConfig) *cluster.Broker {
	config.Log = r.config.Log
	if config.Listen == "" {
		config.Listen = "127.0.0.1:0"
	}
	broker, err := cluster.StartBroker(config)
	testkit.Must(r, err)
	r.Cleanup(broker.Close)
	r.config.NATS = broker.URL()
	return broker
}

// worker starts one, which later jobs wait for.
func (r *rig) worker() *cluster.Worker { return r.workerWith(1<<30, r.config.Spill) }

func (r *rig) workerWith(memory int64, spill string) *cluster.Worker {
	config := r.config
	config.Memory, config.Spill = memory, spill
	worker, err := cluster.StartWorker(r.Context(), config, "worker")
	testkit.Must(r, err)
	r.Cleanup(worker.Close)
	r.config.MinWorkers++
	return worker
}

func (r *rig) await(what string, condition func() bool) {
	r.Helper()
	for deadline := time.Now().Add(time.Minute); !condition(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.Fatalf("it never happened that %s", what)
		}
	}
}

var standard = tasks.Plan{N: 1500, TileSize: 60, LowRank: true}

// run computes a plan, and calls disturb once when a third of the tasks are done.
func (r *rig) run(config cluster.Config, plan tasks.Plan, disturb func(*cluster.Job)) (*cluster.Outcome, error) {
	ctx, cancel := context.WithTimeout(r.Context(), 2*time.Minute)
	defer cancel()
	problem, evaluation := workload.Square(plan.N, plan.TileSize, 1, 1e-6)
	job, err := cluster.Open(ctx, config, problem)
	if err != nil {
		return nil, err
	}
	defer func() { testkit.Must(r, job.Close()) }()
	work := cluster.Work{Graph: plan.Graph(), Evaluation: evaluation, Bytes: r.bytes, Window: plan.Window(), Rows: plan.ChainedRows()}
	work.Progress = func(done, total int, _ float64) {
		if disturb != nil && 3*done > total && r.ready() {
			disturb(job)
			disturb = nil
		}
	}
	return job.Run(ctx, work)
}

// sameBits requires the cluster to give the values of one local thread.
func (r *rig) sameBits(plan tasks.Plan, disturb func(*cluster.Job)) *cluster.Outcome {
	r.Helper()
	local := r.config
	local.NATS, local.Workers, local.MinWorkers, local.Trace = "", 0, 0, ""
	want, err := r.run(local, plan, nil)
	testkit.Must(r, err)
	got, err := r.run(r.config, plan, disturb)
	testkit.Must(r, err)
	if len(want.Values) != 2*plan.Tiles() || !reflect.DeepEqual(got.Values, want.Values) {
		r.Fatal("the cluster's values differ from one thread's")
	}
	return got
}
