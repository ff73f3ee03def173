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

func TestTheSpanIsTheLongestChainWhateverThePlacement(t *testing.T) {
	a, b, c, d := tasks.At(0, 0), tasks.At(1, 0), tasks.At(2, 0), tasks.At(3, 0)
	task := func(seconds float64, access tasks.Access, tile tasks.Handle, reads, after []tasks.Handle) tasks.Task {
		op := tasks.Op{Kind: tasks.Empty, Access: access, Tile: tile}
		return tasks.Task{Op: op, Reads: reads, After: after, Slot: tasks.CyclicSlot(int(tile.Row)), Args: []float64{seconds}}
	}
	// The longest chain has an edge of each sort, and takes 1 + 2 + 4 + 8 seconds.
	graph := slices.Values([]tasks.Task{
		task(1, tasks.Create, a, nil, nil),
		task(2, tasks.Create, b, []tasks.Handle{a}, nil),
		task(4, tasks.Update, a, nil, nil), // waits for the reader of what it overwrites
		task(14, tasks.Create, c, nil, nil),
		task(8, tasks.Create, d, nil, []tasks.Handle{a}),
		task(3, tasks.Update, b, nil, nil),
	})
	kernels := func(op tasks.Op, args []float64, _ []*tlr.Tile) (*tlr.Tile, tasks.Result, time.Duration) {
		if op.Access == tasks.None { // a tile on the move
			return nil, tasks.Result{}, time.Second / 2
		}
		return &tlr.Tile{}, tasks.Result{}, time.Duration(args[0]) * time.Second
	}
	for nodes := 1; nodes <= 4; nodes++ {
		for _, window := range []int{1, 100} {
			cluster := Cluster{Nodes: nodes, Threads: 1, Latency: time.Second, Bandwidth: 1e9}
			outcome, err := Run(cluster, scheduler.Work{Graph: graph, Window: window}, kernels, []Fault{{Kind: Join, At: 6 * time.Second}})
			testkit.Must(t, err)
			if outcome.Span != 15*time.Second || outcome.Work < 32*time.Second {
				t.Errorf("%d nodes, window %d: span %v and work %v", nodes, window, outcome.Span, outcome.Work)
			}
		}
	}
}
