// Package tasks defines the task kinds, the graphs built from them, how each
// kind is executed on tiles, and the messages between scheduler and workers.
package tasks

import (
	"iter"
	"math/bits"
)

// Kind is what a task computes.
type Kind uint8

// The kinds. Each writes at most one tile; T is that tile.
const (
	// Empty does nothing but bring its inputs to its worker.
	Empty Kind = iota
	// Generate creates T as a dense block of the covariance matrix.
	Generate
	// POTRF factors the diagonal tile T.
	POTRF
	// TRSM overwrites T with T·L⁻ᵀ, for the diagonal tile L that it reads.
	TRSM
	// SYRK subtracts A·Aᵀ from the diagonal tile T for each A that it reads.
	SYRK
	// GEMM subtracts A·Bᵀ from the dense tile T for each pair that it reads.
	GEMM
	// CompressedGEMM creates T as a block of the covariance matrix minus A·Bᵀ
	// for each pair that it reads, and compresses it once.
	CompressedGEMM
	// Load creates T as a block of the problem's vectors, or as zeros in the
	// row Products.
	Load
	// Solve is TRSM on a block of the vectors, and reports T·Tᵀ.
	Solve
	// LogDeterminant reports the log-determinant and smallest squared pivot of
	// the diagonal tile that it reads.
	LogDeterminant
	// Accumulate adds A·Bᵀ to the dense tile T for each pair that it reads.
	Accumulate
	// Draw adds A·Lᵀ to T, for a block of the vectors and a diagonal tile, and reports T.
	Draw
	// Krige reads pairs of a block of the vectors A and a tile W of one row of
	// prediction sites. It reports Σ A·Wᵀ, and then the squared lengths of W's rows.
	Krige
	// BackSolve overwrites a block of the vectors T with T·L⁻¹, and reports it.
	BackSolve
	// BackGEMM subtracts A·B from T.
	BackGEMM
	kinds
)

var kindNames = [kinds]string{
	"empty", "generate", "potrf", "trsm", "syrk", "gemm", "gemm-tlr", "load", "solve", "logdet", "accumulate", "draw",
	"krige", "backsolve", "backgemm",
}

func (k Kind) String() string {
	if k >= kinds {
		return "unknown"
	}
	return kindNames[k]
}

// Handle names a tile by its position.
type Handle struct {
	Row, Col int32
}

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
}

// Graph yields tasks in program order.
type Graph = iter.Seq[Task]

// Slots is the number of placement slots.
const (
	Slots    = 1 << slotBits
	slotBits = 12
)

// rowSlot reverses the row's bits, so that a range of slots is a cyclic
// distribution of rows, and any stretch of rows is shared evenly.
func rowSlot(row int) uint16 { return bits.Reverse16(uint16(row)) >> (16 - slotBits) }

// gridSlot interleaves the reversed bits of row and column, so that a range of
// slots is a two-dimensional block-cyclic distribution.
func gridSlot(row, col int) (slot uint16) {
	for bit := range slotBits / 2 {
		slot = slot<<2 | uint16(row>>bit&1)<<1 | uint16(col>>bit&1)
	}
	return slot
}
