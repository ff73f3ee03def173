package scheduler_test

import (
	"fmt"

	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
)

// A driver passes each command to its worker, and each report back to the scheduler.
func Example() {
	var graph tasks.Builder
	graph.Create(tasks.Generate, tasks.At(0, 0))
	graph.Create(tasks.Generate, tasks.At(1, 0))
	graph.Update(tasks.POTRF, tasks.At(0, 0))
	graph.Update(tasks.TRSM, tasks.At(1, 0), tasks.At(0, 0))

	var s scheduler.Scheduler
	defer s.Stop()
	s.Join(scheduler.Worker{ID: 1, Threads: 1, Memory: 1 << 30, Depth: 1})
	s.Join(scheduler.Worker{ID: 2, Threads: 1, Memory: 1 << 30, Depth: 1})
	s.Start(scheduler.Work{Graph: graph.Graph(), Window: 100})
	for !s.Finished() {
		for _, command := range s.Commands() {
			for _, assignment := range command.Orders.Assign {
				fmt.Println("worker", command.Worker, "runs", assignment.Op.Name())
				s.Record(command.Worker, command.Run, tasks.Completion{ID: assignment.ID})
			}
		}
	}
	// Output:
	// worker 1 runs generate on tile (0, 0)
	// worker 2 runs generate on tile (1, 0)
	// worker 1 runs potrf on tile (0, 0)
	// worker 2 runs trsm on tile (1, 0)
}
