package tasks

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/fault"
)

// Limits that keep a task within one message. A [Problem] takes larger inputs.
const (
	MaxArgs  = 1 << 19
	MaxReads = 1 << 18
)

// Summary describes a whole graph.
type Summary struct {
	Tasks int
	// Cost is the sum of the tasks' costs.
	Cost float64
	// Kinds lists those that occur, each once.
	Kinds []Kind
}

// Survey reads a graph through, and names its first task that could not run.
func Survey(graph Graph) (Summary, error) {
	var summary Summary
	if graph == nil {
		return summary, fault.Input("there is no graph to run")
	}
	var seen [math.MaxUint8 + 1]bool
	live := liveTiles{}
	for task := range graph {
		if !seen[task.Kind] {
			if task.Kind.definition().function == nil {
				return summary, fault.Input("task %d of the graph has the unknown kind %d: use one that Register returned", summary.Tasks, task.Kind)
			}
			seen[task.Kind], summary.Kinds = true, append(summary.Kinds, task.Kind)
		}
		if err := errors.Join(task.check(), live.apply(&task)); err != nil {
			return summary, fault.Input("task %d of the graph, %v, %w", summary.Tasks, task.Name(), err)
		}
		summary.Tasks++
		summary.Cost += task.Cost
	}
	return summary, nil
}

// check looks at the task alone.
func (t *Task) check() error {
	switch {
	case t.Access > Update:
		return fmt.Errorf("has the unknown access %d", t.Access)
	case t.Slot >= Slots:
		return fmt.Errorf("has slot %d, and the last is %d", t.Slot, Slots-1)
	case !(t.Cost >= 0 && t.Cost <= math.MaxFloat32):
		return fmt.Errorf("has the impossible cost %g", t.Cost)
	case len(t.Args) > MaxArgs || len(t.Reads) > MaxReads:
		return fmt.Errorf("has %d arguments and %d reads, and the limits are %d and %d", len(t.Args), len(t.Reads), MaxArgs, MaxReads)
	case t.Access == Update && slices.Contains(t.Reads, t.Tile):
		return errors.New("lists the tile that it updates among its reads")
	}
	return nil
}

// liveTiles is the set of those that are written and not yet released.
type liveTiles map[Handle]bool

// apply checks that the task's tiles exist, and records what it writes and releases.
func (l liveTiles) apply(task *Task) error {
	missing := func(verb string, tile Handle) error {
		return fmt.Errorf("%s tile %v, which no earlier task wrote, or which was released", verb, tile)
	}
	if task.Access == Update && !l[task.Tile] {
		return missing("updates", task.Tile)
	}
	for _, tile := range task.Reads {
		if !l[tile] {
			return missing("reads", tile)
		}
	}
	for _, tile := range task.After {
		if !l[tile] {
			return missing("waits for", tile)
		}
	}
	if task.Access == Create {
		l[task.Tile] = true
	}
	for _, tile := range task.Release {
		if !l[tile] {
			return missing("releases", tile)
		}
		delete(l, tile)
	}
	return nil
}
