package simulator

import (
	"testing"
	"time"

	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/workload"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// The near tile is recorded with one load only, and takes its slope from the far ones.
func TestAClassLearnsItsSlopeFromItsFamily(t *testing.T) {
	problem, _ := workload.Square(6400, 100, 1, 0)
	layout, ranks := NewLayout(problem), map[int32]int{1: 200, 63: 6}
	truth := func(op tasks.Op, _ []float64, inputs []*tlr.Tile) (*tlr.Tile, tasks.Result, time.Duration) {
		rank := ranks[op.Tile.Row]
		return &tlr.Tile{Shape: tlr.Shape{Rows: 400, Cols: 400, Rank: rank}}, tasks.Result{}, time.Duration(1000*rank+len(inputs)*(passRank+rank)) * time.Microsecond
	}
	run := func(kernels Kernels, row, pairs int) (int, float64) {
		inputs := make([]*tlr.Tile, 2*pairs)
		for i := range inputs {
			inputs[i] = &tlr.Tile{Shape: tlr.Shape{Rows: 400, Cols: 400, Rank: 7}}
		}
		tile, _, cost := kernels(tasks.Op{Kind: tasks.CompressedGEMM, Access: tasks.Create, Tile: tasks.At(row, 0)}, nil, inputs)
		return tile.Rank, cost.Seconds()
	}
	var costs Costs
	record := costs.Record(layout, truth)
	run(record, 1, 3)
	for pairs := range 10 {
		run(record, 63, pairs)
	}
	model := costs.Model(layout)
	for row, wantRank := range ranks {
		_, want := run(truth, int(row), 300)
		rank, got := run(model, int(row), 300)
		testkit.Near(t, "the seconds of 300 updates", got, want, 1e-6)
		if rank != wantRank {
			t.Errorf("row %d has rank %d", row, rank)
		}
	}
}
