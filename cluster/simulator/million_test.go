package simulator

import (
	"testing"
	"time"

	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

const millionTile = 4032

// nominal stands in for the dense kernels on whole tiles, at 92 GFLOP/s a core.
func nominal(op tasks.Op, _ []float64, inputs []*tlr.Tile) (tile *tlr.Tile, _ tasks.Result, _ time.Duration) {
	const product = 1420 * time.Millisecond
	shape := tlr.Shape{Rows: millionTile, Cols: millionTile, Rank: tlr.Dense}
	var cost time.Duration
	switch {
	case op.Tile.Row == tasks.Vectors:
		shape.Rows, cost = 1, 10*time.Millisecond
	case op.Kind == tasks.GEMM:
		cost = product
	case op.Kind == tasks.SYRK || op.Kind == tasks.TRSM:
		cost = product / 2
	case op.Kind == tasks.POTRF:
		cost = product / 5
	case op.Kind == tasks.Generate:
		cost = product / 8
	}
	switch op.Access {
	case tasks.Create:
		tile = &tlr.Tile{Shape: shape}
	case tasks.Update:
		tile = inputs[0]
	}
	return tile, tasks.Result{}, cost
}

// The updates that a snapshot waits for are seldom urgent, and must not starve.
func TestALossOnManyNodesGoesBackOnlyToARecentSnapshot(t *testing.T) {
	const every = 30 * time.Second
	plan := tasks.Plan{N: 83 * millionTile, TileSize: millionTile, Wide: true}
	cluster := Cluster{Nodes: 64, Threads: 11, Bandwidth: 25e9 / 8, Lease: 10 * time.Second, SnapshotEvery: every}
	work := scheduler.Work{Graph: plan.Graph(), Bytes: 1, Window: plan.Window()}
	calm, err := Run(cluster, work, nominal, nil)
	testkit.Must(t, err)
	lost, err := Run(cluster, work, nominal, []Fault{{Kind: Kill, Node: 20, At: 145 * time.Second, Duration: time.Hour}})
	testkit.Must(t, err)
	if redone := (lost.Work - calm.Work) / (64 * 11); lost.Restarts != 1 || redone > 2*every+cluster.Lease {
		t.Errorf("%v of the cluster's work was redone, in %d restarts", redone, lost.Restarts)
	}
}

// BenchmarkExactMillion projects the exact likelihood of a million points on 64
// nodes of 32 cores. The node is lost just as a snapshot is due, and is not replaced.
func BenchmarkExactMillion(b *testing.B) {
	plan := tasks.Plan{N: 248 * millionTile, TileSize: millionTile, Wide: true}
	for _, setting := range []struct {
		name      string
		bandwidth float64
		every     time.Duration
		faults    []Fault
	}{
		{"Calm", 25e9 / 8, 2 * time.Minute, nil},
		{"LostNode", 25e9 / 8, 2 * time.Minute, []Fault{{Kind: Kill, Node: 20, At: 6 * time.Minute, Duration: 100 * time.Hour}}},
		{"SlowLinks", 0.7e9, 0, nil},
	} {
		b.Run(setting.name, func(b *testing.B) {
			cluster := Cluster{
				Nodes: 64, Threads: 32, Latency: 50 * time.Microsecond, Bandwidth: setting.bandwidth,
				PerTask: 5 * time.Microsecond, PerInput: 600 * time.Nanosecond, PerBatch: 25 * time.Microsecond,
				Lease: 10 * time.Second, SnapshotEvery: setting.every,
			}
			for b.Loop() {
				o, err := Run(cluster, scheduler.Work{Graph: plan.Graph(), Bytes: 1, Window: plan.Window()}, nominal, setting.faults)
				testkit.Must(b, err)
				b.ReportMetric(o.Elapsed.Seconds(), "projected-s")
				b.ReportMetric(100*o.Work.Seconds()/o.Elapsed.Seconds()/float64(cluster.Nodes*cluster.Threads), "%efficiency")
				b.ReportMetric(float64(o.Peak)/1e9, "GB/node")
			}
		})
	}
}
