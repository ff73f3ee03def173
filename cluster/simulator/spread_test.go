package simulator

import (
	"slices"
	"testing"
	"time"

	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

func TestATileThatAllReadSpreadsAsATree(t *testing.T) {
	const nodes = 64
	shape := tlr.Shape{Rows: 4000, Cols: 4000, Rank: tlr.Dense}
	graph := []tasks.Task{{Op: tasks.Op{Access: tasks.Create}}}
	for node := range nodes {
		graph = append(graph, tasks.Task{Reads: []tasks.Handle{{}}, Slot: uint16(node * tasks.Slots / nodes)})
	}
	kernels := func(op tasks.Op, _ []float64, _ []*tlr.Tile) (tile *tlr.Tile, _ tasks.Result, _ time.Duration) {
		if op.Access == tasks.Create {
			tile = &tlr.Tile{Shape: shape}
		}
		return tile, tasks.Result{}, time.Millisecond
	}
	// A transfer takes a second, so the writer alone would take 63.
	cluster := Cluster{Nodes: nodes, Threads: 1, Bandwidth: float64(shape.Bytes())}
	outcome, err := Run(cluster, scheduler.Work{Graph: slices.Values(graph), Window: 1000}, kernels, nil)
	testkit.Must(t, err)
	if outcome.Elapsed > 10*time.Second || outcome.Sent != (nodes-1)*shape.Bytes() {
		t.Errorf("%d bytes were sent in %v", outcome.Sent, outcome.Elapsed)
	}
}
