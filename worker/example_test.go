package worker_test

import (
	"fmt"

	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
	"github.com/tilegp/tilegp/worker"
)

// A worker takes a scheduler's orders, and keeps the tiles that its tasks write.
func Example() {
	w := worker.New(worker.Limits{Threads: 2, Memory: 1 << 30})
	defer w.Close()

	var pool tlr.Pool
	problem, reports := &tasks.Problem{Vectors: [][]float64{{3, 1, 4}}, TileSize: 3}, make(chan tasks.Completion)
	run := w.Open(worker.Setup{
		Executor: problem.Executor(tasks.Evaluation{}, &pool), Pool: &pool,
		Report: func(done tasks.Completion) { reports <- done },
	})
	load := tasks.Op{Kind: tasks.Load, Access: tasks.Create, Tile: tasks.At(tasks.Vectors, 0)}
	run.Submit(tasks.Orders{Assign: []tasks.Assignment{{ID: 1, Op: load}}})

	done := <-reports
	run.Read(done.ID, func(tile *tlr.Tile) { fmt.Println(tile.At(0, 0), tile.At(0, 1), tile.At(0, 2)) })
	// Output: 3 1 4
}
