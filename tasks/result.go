package tasks

import (
	"errors"
	"fmt"
)

// Result is what a task reports to the driver.
type Result struct {
	// Values are the numbers that the task's kind reports.
	Values []float64
	// Rank is that of the tile written.
	Rank int32
	// BadPivot is, for a task that returned a [PivotError], one more than its site.
	BadPivot int
	// Error says why the task could not be done.
	Error string

	oversized bool
}

var errOversized = errors.New("exceeds the worker's memory")

// Oversized reports whether the task failed by asking for a tile beyond
// [Executor.MaxTileBytes], which a larger worker may have room for. Only the
// task's own process can tell: the driver learns it from [Completion.NoRoom].
func (r Result) Oversized() bool { return r.oversized }

// Failed reports whether the run cannot go on.
func (r Result) Failed() bool { return r.BadPivot != 0 || r.Error != "" }

// PivotError says that a matrix stopped being positive definite at the site with
// this index. Unlike a task's other errors, it keeps its type on the way to the
// driver, which may then try again with other settings.
type PivotError struct{ Site int }

func (e PivotError) Error() string {
	return fmt.Sprintf("the matrix is not positive definite at index %d", e.Site)
}

// Error is the failure of a task, which ends the run of its graph.
type Error struct {
	// Worker names where the task ran.
	Worker string
	Op     Op
	Result Result
}

func (e *Error) Error() string {
	if cause := e.Unwrap(); cause != nil {
		return fmt.Sprintf("worker %s: task %v: %v", e.Worker, e.Op.Name(), cause)
	}
	return fmt.Sprintf("worker %s: %s", e.Worker, e.Result.Error)
}

// Unwrap returns the task's [PivotError], or nil.
func (e *Error) Unwrap() error {
	if e.Result.Error != "" {
		return nil
	}
	return PivotError{Site: e.Result.BadPivot - 1}
}
