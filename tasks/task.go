package tasks

import (
	"fmt"
	"iter"
	"math/bits"
)

// Handle names a tile by its position. Any pair of numbers will do.
type Handle struct {
	Row, Col int32
}

// At returns the handle of tile (row, col).
func At(row, col int) Handle { return Handle{int32(row), int32(col)} }

func (h Handle) String() string { return fmt.Sprintf("(%d, %d)", h.Row, h.Col) }

// Tile rows outside the matrix. They hold vectors as rows, so that a forward
// solve is one more row of the factorisation.
const (
	Vectors  = -1
	Products = -2
)

// Access is how a task uses the tile that it is named for.
type Access uint8

// The accesses.
const (
	None   Access = iota // the handle only labels the task
	Create               // write a new tile
	Update               // read and overwrite
)

// Op is the part of a task that a worker needs besides its tiles.
type Op struct {
	Kind   Kind
	Access Access
	Tile   Handle
}

// Name returns the task's name in errors: its kind and its tile.
func (o Op) Name() string { return fmt.Sprintf("%v on tile %v", o.Kind, o.Tile) }

// Task is one step of an algorithm. The scheduler infers dependencies from the
// accesses of the tasks before it.
type Task struct {
	Op
	Reads []Handle
	// After delays the task until the last writes so far to these tiles end.
	After []Handle
	// Release lists tiles that no later task uses.
	Release []Handle
	// Priority orders ready tasks: the lowest runs first.
	Priority int32
	// Slot, below Slots, places the task: each worker owns a range of slots.
	// All tasks that write one tile have the same.
	Slot uint16
	// Cost is the task's nominal share of the work, for progress reports.
	Cost float64
	// Args holds up to [MaxArgs] numbers for the kind's function.
	Args []float64
}

// Graph yields tasks in program order. It is read more than once, and must
// yield the same tasks each time.
type Graph = iter.Seq[Task]

// Slots is the number of placement slots.
const (
	Slots    = 1 << slotBits
	slotBits = 12
)

// CyclicSlot deals rows, or any numbered things, to the workers in turn. It
// reverses the row's bits, so that any stretch of rows is shared evenly.
func CyclicSlot(row int) uint16 { return bits.Reverse16(uint16(row)) >> (16 - slotBits) }

// gridSlot interleaves the reversed bits of row and column, so that a range of
// slots is a two-dimensional block-cyclic distribution.
func gridSlot(row, col int) (slot uint16) {
	for bit := range slotBits / 2 {
		slot = slot<<2 | uint16(row>>bit&1)<<1 | uint16(col>>bit&1)
	}
	return slot
}
