package tasks

// Plan describes a tiled Cholesky factorisation K = L·Lᵀ fused with one use of L.
type Plan struct {
	// N is the order of the matrix and TileSize that of its tiles.
	N, TileSize int
	// LowRank compresses the tiles off the diagonal.
	LowRank bool
	// Wide spreads a dense factorisation over a grid of many nodes. It gives
	// the same bits, moves fewer tiles and holds twice as many.
	Wide bool
	// Draw multiplies the vectors by L. Otherwise they are solved with L.
	Draw bool
}

// Tiles returns the number of tile rows.
func (p Plan) Tiles() int { return (p.N + p.TileSize - 1) / p.TileSize }

// Graph returns the plan's tasks.
func (p Plan) Graph() Graph {
	return func(yield func(Task) bool) {
		b := builder{Plan: p, yield: yield, tiles: p.Tiles()}
		if p.Wide && !p.LowRank {
			b.rightLooking()
		} else {
			b.leftLooking()
		}
	}
}

type builder struct {
	Plan
	tiles   int
	yield   func(Task) bool
	stopped bool
}

// leftLooking finishes one tile column at a time. A row is freed after its own
// step, so at most half the triangle is live.
func (b *builder) leftLooking() {
	for k := 0; k < b.tiles && !b.stopped; k++ {
		// The updates that need not wait for the previous column go first.
		early := max(0, k-1)
		b.generate(k, k, k-2)
		b.update(k, k, 0, early)
		b.update(k, k, early, k)
		b.potrf(k)
		for i := k + 1; i < b.tiles; i++ {
			if b.LowRank {
				b.submit(CompressedGEMM, Create, i, k, Task{Reads: pairs(i, k, 0, k), Cost: float64(k + nearCost)})
			} else {
				b.generate(i, k, k-2)
				b.update(i, k, 0, early)
				b.update(i, k, early, k)
			}
			b.trsm(i, k)
		}
		b.load(k)
		b.updateVectors(k, 0, k)
		b.finishVectors(k)
	}
}

// rightLooking applies each finished column to the rest of the matrix and frees it.
func (b *builder) rightLooking() {
	for k := 0; k < b.tiles && !b.stopped; k++ {
		b.load(k)
		for i := k; i < b.tiles; i++ {
			b.generate(i, k, -1)
		}
	}
	for j, step := 0, b.columnsPerTask(); j < b.tiles && !b.stopped; j += step {
		end := min(j+step, b.tiles)
		for k := j; k < b.tiles && !b.stopped; k++ {
			upTo := min(k, end)
			for i := k; i < b.tiles; i++ {
				b.update(i, k, j, upTo)
			}
			b.updateVectors(k, j, upTo)
			if k < end {
				b.potrf(k)
				for i := k + 1; i < b.tiles; i++ {
					b.trsm(i, k)
				}
				b.finishVectors(k)
			}
		}
	}
}

// nearCost is the nominal cost of a low-rank tile's own compression, in updates.
const nearCost = 24

// generate waits for the row's tile in column after, so that idle workers do
// not fill memory with tiles far ahead of their use.
func (b *builder) generate(i, k, after int) {
	task := Task{Cost: 0.05}
	if after >= 0 {
		task.After = []Handle{at(i, after)}
	}
	b.submit(Generate, Create, i, k, task)
}

// columnsPerTask keeps a dense update long enough to be worth scheduling.
func (b *builder) columnsPerTask() int { return max(1, 1024/b.TileSize) }

// update subtracts the contributions of columns from ≤ j < to from tile (i, k).
func (b *builder) update(i, k, from, to int) {
	step := b.columnsPerTask()
	if b.LowRank {
		step = b.tiles
	}
	for ; from < to; from += step {
		end := min(from+step, to)
		if i == k {
			b.submit(SYRK, Update, k, k, Task{Reads: row(k, from, end), Cost: float64(end-from) / 2})
		} else {
			b.submit(GEMM, Update, i, k, Task{Reads: pairs(i, k, from, end), Cost: float64(end - from)})
		}
	}
}

func (b *builder) potrf(k int) { b.submit(POTRF, Update, k, k, Task{Cost: 1.0 / 6}) }

func (b *builder) trsm(i, k int) {
	b.submit(TRSM, Update, i, k, Task{Reads: []Handle{at(k, k)}, Cost: 0.5})
}

func (b *builder) load(k int) {
	b.submit(Load, Create, Vectors, k, Task{})
	if b.Draw {
		b.submit(Load, Create, Products, k, Task{})
	}
}

// updateVectors is the last use of the tiles of row k in columns from ≤ j < to.
func (b *builder) updateVectors(k, from, to int) {
	task := Task{Reads: pairs(Vectors, k, from, to), Release: row(k, from, to)}
	switch {
	case from == to:
	case b.Draw:
		b.submit(Accumulate, Update, Products, k, task)
	default:
		b.submit(GEMM, Update, Vectors, k, task)
	}
}

// finishVectors is the last use of diagonal tile k.
func (b *builder) finishVectors(k int) {
	diagonal := at(k, k)
	b.submit(LogDeterminant, None, k, k, Task{Reads: []Handle{diagonal}})
	if b.Draw {
		b.submit(Draw, Update, Products, k, Task{
			Reads: []Handle{at(Vectors, k), diagonal}, Release: []Handle{diagonal, at(Products, k)},
		})
		return
	}
	b.submit(Solve, Update, Vectors, k, Task{Reads: []Handle{diagonal}, Release: []Handle{diagonal}})
}

// submit places and ranks a task on tile (i, k). Columns go in order, but the
// critical path runs through the diagonal and the row below it, so those go
// ahead of the previous column's other tiles, as does whatever frees memory.
func (b *builder) submit(kind Kind, access Access, i, k int, task Task) {
	task.Op = Op{kind, access, at(i, k)}
	task.Priority = int32(4 * k)
	switch {
	case i < 0:
		i, task.Priority = k, task.Priority-2
	case i == k:
		task.Priority -= 3
	case i > k+1:
		task.Priority += 2
	}
	if task.Slot = rowSlot(i); b.Wide && !b.LowRank {
		task.Slot = gridSlot(i, k)
	}
	b.stopped = b.stopped || !b.yield(task)
}

func at(row, col int) Handle { return Handle{int32(row), int32(col)} }

// row lists tiles (i, j) for from ≤ j < to.
func row(i, from, to int) []Handle {
	handles := make([]Handle, 0, to-from)
	for j := from; j < to; j++ {
		handles = append(handles, at(i, j))
	}
	return handles
}

// pairs lists tiles (i, j) and (k, j) for from ≤ j < to.
func pairs(i, k, from, to int) []Handle {
	handles := make([]Handle, 0, 2*(to-from))
	for j := from; j < to; j++ {
		handles = append(handles, at(i, j), at(k, j))
	}
	return handles
}
