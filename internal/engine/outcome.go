package engine

import "github.com/tilegp/tilegp/tasks"

// Outcome is what the tasks of a run reported.
type Outcome struct {
	// Values holds the numbers of each task that reported any.
	Values map[tasks.Op][]float64
	// BadPivot is as in [tasks.Result].
	BadPivot int
	Tasks    int
	// Restarts counts the attempts lost with a worker.
	Restarts int
	// Ranks holds that of each tile that a compression wrote, or tlr.Dense.
	Ranks map[tasks.Handle]int32
	// Held is the peak of tile bytes on each worker, and Fetched the bytes it received.
	Held, Fetched map[tasks.WorkerID]int64
	// Spilled is the most that any worker had on disk.
	Spilled int64

	totalTasks      int
	cost, totalCost float64
}

func newOutcome(graph tasks.Graph) *Outcome {
	o := &Outcome{Restarts: -1, totalCost: 1e-9}
	for task := range graph {
		o.totalTasks++
		o.totalCost += task.Cost
	}
	o.restart()
	return o
}

func (o *Outcome) restart() {
	*o = Outcome{
		Values: map[tasks.Op][]float64{}, Held: map[tasks.WorkerID]int64{}, Fetched: map[tasks.WorkerID]int64{},
		Ranks: map[tasks.Handle]int32{}, Restarts: o.Restarts + 1, totalTasks: o.totalTasks, totalCost: o.totalCost,
	}
}

func (o *Outcome) record(worker tasks.WorkerID, op tasks.Op, cost float64, done tasks.Completion) {
	o.Tasks = min(o.Tasks+1, o.totalTasks) // moving tiles takes tasks beyond the graph's
	o.cost += cost
	o.BadPivot, o.Spilled = done.Result.BadPivot, max(o.Spilled, done.Spilled)
	o.Held[worker], o.Fetched[worker] = max(o.Held[worker], done.Held), max(o.Fetched[worker], done.Fetched)
	if done.Result.Values != nil {
		o.Values[op] = done.Result.Values
	}
	if op.Kind == tasks.CompressedGEMM {
		o.Ranks[op.Tile] = done.Result.Rank
	}
}
