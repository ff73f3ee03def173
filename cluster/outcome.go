package cluster

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
)

// Outcome is what the tasks of a run reported.
type Outcome struct {
	// Values holds the numbers of each task that reported any. Of several tasks
	// with one kind, access and tile, it has the last in the graph; [Outcome.Reported] has all.
	Values map[tasks.Op][]float64
	// Tasks counts those done, and Restarts the returns to a snapshot or to the start.
	Tasks, Restarts int
	// TasksRepeated counts the tasks whose work was lost, and done again.
	TasksRepeated int
	// WorkSeconds is the sum of the tasks' processor times, and SpanSeconds the
	// longest chain of them through the graph's dependencies, whatever the
	// placement. No number of threads makes the run more than work/span times as fast as one.
	WorkSeconds, SpanSeconds float64
	// Held is the peak of tile bytes on each worker, and Fetched the bytes it received.
	Held, Fetched map[tasks.WorkerID]int64
	// Spilled is the most that any worker had on disk.
	Spilled int64

	byPosition map[int][]float64
}

// Reported returns the numbers of the task at that position in the graph, as
// [tasks.Step.Position] gives it, or nil if it reported none.
func (o *Outcome) Reported(position int) []float64 { return o.byPosition[position] }

// Matrix returns a copy of a tile, as the graph's last [tasks.Collect] of it found it.
func (o *Outcome) Matrix(tile tasks.Handle) (*mat.Dense, error) {
	values := o.Values[tasks.Op{Kind: tasks.Collect, Tile: tile}]
	if len(values) < 2 {
		return nil, fmt.Errorf("no task collected tile %v", tile)
	}
	rows, cols, elements := int(values[0]), int(values[1]), values[2:]
	if rows < 0 || cols < 0 || values[0]*values[1] != float64(len(elements)) || rows*cols != len(elements) {
		return nil, fmt.Errorf("a worker reported %d elements for a tile of %d×%d", len(elements), rows, cols)
	}
	if len(elements) == 0 {
		return &mat.Dense{}, nil
	}
	return mat.DenseCopyOf(mat.NewDense(cols, rows, elements).T()), nil
}

// recorder builds an outcome from what the engine observes.
type recorder struct {
	work    Work
	total   tasks.Summary
	outcome *Outcome
	latest  map[tasks.Op]int // the position behind each of the outcome's values
}

func newRecorder(work Work, total tasks.Summary) *recorder {
	outcome := &Outcome{
		Values: map[tasks.Op][]float64{}, Held: map[tasks.WorkerID]int64{}, Fetched: map[tasks.WorkerID]int64{},
		byPosition: map[int][]float64{},
	}
	return &recorder{work: work, total: total, outcome: outcome, latest: map[tasks.Op]int{}}
}

// Record keeps a task's values. Those of a task that is done again replace its first.
func (r *recorder) Record(worker tasks.WorkerID, task scheduler.Task, done tasks.Completion) {
	o := r.outcome
	o.Spilled = max(o.Spilled, done.Spilled)
	o.Held[worker], o.Fetched[worker] = max(o.Held[worker], done.Held), max(o.Fetched[worker], done.Fetched)
	if task.Position < 0 { // it only moved or copied a tile
		return
	}
	if values := done.Result.Values; len(values) > 0 {
		o.byPosition[task.Position] = values
		if task.Position >= r.latest[task.Op] {
			o.Values[task.Op], r.latest[task.Op] = values, task.Position
		}
	}
	if r.work.Finished != nil {
		r.work.Finished(task.Op, done.Result)
	}
}

func (r *recorder) Progress(tally scheduler.Tally) float64 {
	o := r.outcome
	o.Tasks, o.TasksRepeated, o.Restarts = tally.Tasks, tally.Repeated, tally.Restarts
	o.WorkSeconds, o.SpanSeconds = tally.Work, tally.Span
	fraction := float64(r.outcome.Tasks) / float64(max(1, r.total.Tasks))
	if r.total.Cost > 0 {
		fraction = min(1, tally.Cost/r.total.Cost)
	}
	if r.work.Progress != nil {
		r.work.Progress(r.outcome.Tasks, r.total.Tasks, fraction)
	}
	return fraction
}
