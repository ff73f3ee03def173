package simulator

import (
	"testing"
	"time"

	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/workload"
	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// steady returns real kernels whose times are seeded, so that a schedule repeats.
func steady(plan tasks.Plan, seed uint64) Kernels {
	problem, evaluation := workload.Square(plan.N, plan.TileSize, 1, 1e-3)
	compute, random := Real(problem.Executor(evaluation, &tlr.Pool{})), testkit.Random(seed)
	return func(op tasks.Op, args []float64, inputs []*tlr.Tile) (*tlr.Tile, tasks.Result, time.Duration) {
		tile, result, _ := compute(op, args, inputs)
		return tile, result, time.Duration(1+random.IntN(400)) * time.Millisecond
	}
}

// inOrder runs a graph's tasks one after another, with no scheduler.
func inOrder(graph tasks.Graph, kernels Kernels) map[tasks.Op][]float64 {
	values := map[tasks.Op][]float64{}
	workload.InOrder(graph, func(task tasks.Task, inputs []*tlr.Tile) *tlr.Tile {
		tile, result, _ := kernels(task.Op, task.Args, inputs)
		if result.Values != nil {
			values[task.Op] = result.Values
		}
		return tile
	})
	return values
}

func simulate(t *testing.T, nodes int, faults ...Fault) Outcome {
	plan := tasks.Plan{N: 1280, TileSize: 16, LowRank: true}
	cluster := Cluster{Nodes: nodes, Threads: 1, Depth: 8, Bandwidth: 1e9, Lease: time.Second}
	outcome, err := Run(cluster, scheduler.Work{Graph: plan.Graph(), Window: 1 << 16}, steady(plan, 1), faults)
	testkit.Must(t, err)
	return outcome
}

func TestASlowWorkerDoesNotHoldUpTheRest(t *testing.T) {
	// Keeping its share would take five times as long, and losing it 4/3.
	if slowed, even := simulate(t, 4, Fault{Kind: Slow}), simulate(t, 4); float64(slowed.Elapsed) > 1.6*float64(even.Elapsed) {
		t.Errorf("%v with a slow worker, %v without", slowed.Elapsed, even.Elapsed)
	}
}

func TestJoiningAndDrainingLoseNoWork(t *testing.T) {
	alone := simulate(t, 1)
	testkit.Near(t, "one thread's share of the time", float64(alone.Work)/float64(alone.Elapsed), 1, 1e-3)
	changed := simulate(t, 1, Fault{Kind: Join, At: time.Minute}, Fault{Kind: Drain, At: 3 * time.Minute, Duration: time.Second})
	if changed.Restarts != 0 || float64(changed.Elapsed) > 0.65*float64(alone.Elapsed) {
		t.Errorf("%d restarts and %v, against %v alone", changed.Restarts, changed.Elapsed, alone.Elapsed)
	}
}
