package tasks

// Plan describes a tiled Cholesky factorisation K = L·Lᵀ fused with one use of L.
type Plan struct {
	// N is the order of the matrix and TileSize that of its tiles.
	N, TileSize int
	// LowRank compresses the tiles off the diagonal.
	LowRank bool
	// Band, if positive, keeps only the diagonal super-tiles of that many tile rows.
	Band int
	// Wide spreads a dense factorisation over a grid of many nodes, if CanWiden.
	// It gives the same bits, moves fewer tiles and holds twice as many.
	Wide bool
	Use  Use
	// SiteRows gives, for each tile row of prediction sites, a tile column of the
	// super-tile that it belongs to.
	SiteRows []int
}

// Use is what a plan does with the vectors.
type Use uint8

// The uses.
const (
	Whiten Use = iota // solve with L
	Colour            // multiply by L
	Invert            // solve with L·Lᵀ, which holds all of L
)

// CanWiden reports whether Wide has any effect.
func (p Plan) CanWiden() bool {
	return !p.LowRank && p.Band == 0 && p.Use != Invert && p.SiteRows == nil
}

// span returns the tile rows from ≤ i < to of the super-tile that holds row k.
func (p Plan) span(k int) (from, to int) {
	if p.Band == 0 {
		return 0, p.Tiles()
	}
	from = k - k%p.Band
	return from, min(from+p.Band, p.Tiles())
}

// Tiles returns the number of tile rows.
func (p Plan) Tiles() int { return (p.N + p.TileSize - 1) / p.TileSize }

// Graph returns the plan's tasks.
func (p Plan) Graph() Graph {
	return func(yield func(Task) bool) {
		b := builder{Plan: p, yield: yield, tiles: p.Tiles()}
		if b.Wide = p.Wide && p.CanWiden(); b.Wide {
			b.rightLooking()
		} else {
			b.leftLooking()
		}
		if p.Use == Invert {
			b.backward()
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
		first, end := b.span(k)
		b.gather(k, k, first)
		b.potrf(k)
		for i := k + 1; i < end; i++ {
			b.gather(i, k, first)
			b.trsm(i, k)
		}
		sites := b.siteRows(first, end)
		for _, i := range sites {
			b.gather(i, k, first)
			b.trsm(i, k)
		}
		b.load(k)
		b.updateVectors(k, first, k)
		b.finishVectors(k)
		if k == end-1 {
			for _, i := range sites {
				b.submit(Krige, None, i, k, Task{Reads: pairs(Vectors, i, first, end), Release: row(i, first, end), Cost: 1})
			}
		}
	}
}

// gather creates tile (i, k) less the contributions of the columns from first on.
func (b *builder) gather(i, k, first int) {
	if b.LowRank && i != k {
		b.submit(CompressedGEMM, Create, i, k, Task{Reads: pairs(i, k, first, k), Cost: float64(k + nearCost)})
		return
	}
	// The updates that need not wait for the previous column go first.
	early, after := max(first, k-1), k-2
	if after < first {
		after = -1
	}
	b.generate(i, k, after)
	b.update(i, k, first, early)
	b.update(i, k, early, k)
}

// siteRows lists the rows of prediction sites that belong to columns from ≤ j < to.
func (b *builder) siteRows(from, to int) (rows []int) {
	for s, column := range b.SiteRows {
		if from <= column && column < to {
			rows = append(rows, b.tiles+s)
		}
	}
	return rows
}

// backward solves with Lᵀ, and frees L row by row.
func (b *builder) backward() {
	for i := b.tiles - 1; i >= 0 && !b.stopped; i-- {
		diagonal := []Handle{at(i, i)}
		b.submit(BackSolve, Update, Vectors, i, Task{Reads: diagonal, Release: diagonal})
		for k, _ := b.span(i); k < i; k++ {
			b.submit(BackGEMM, Update, Vectors, k, Task{Reads: []Handle{at(Vectors, i), at(i, k)}, Release: []Handle{at(i, k)}})
		}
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
	if b.Use == Colour {
		b.submit(Load, Create, Products, k, Task{})
	}
}

// updateVectors is the last use of the tiles of row k in columns from ≤ j < to.
func (b *builder) updateVectors(k, from, to int) {
	task := Task{Reads: pairs(Vectors, k, from, to), Release: b.spent(row(k, from, to)...)}
	switch {
	case from == to:
	case b.Use == Colour:
		b.submit(Accumulate, Update, Products, k, task)
	default:
		b.submit(GEMM, Update, Vectors, k, task)
	}
}

// finishVectors is the last use of diagonal tile k.
func (b *builder) finishVectors(k int) {
	diagonal := at(k, k)
	b.submit(LogDeterminant, None, k, k, Task{Reads: []Handle{diagonal}})
	if b.Use == Colour {
		b.submit(Draw, Update, Products, k, Task{
			Reads: []Handle{at(Vectors, k), diagonal}, Release: []Handle{diagonal, at(Products, k)},
		})
		return
	}
	b.submit(Solve, Update, Vectors, k, Task{Reads: []Handle{diagonal}, Release: b.spent(diagonal)})
}

// spent lists tiles of L to release, unless a backward solve needs them.
func (b *builder) spent(tiles ...Handle) []Handle {
	if b.Use == Invert {
		return nil
	}
	return tiles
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
	if task.Slot = rowSlot(i); b.Wide {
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
