package tasks

import "github.com/tilegp/tilegp/internal/fault"

// Plan describes a tiled Cholesky factorisation K = L·Lᵀ fused with one use of L.
type Plan struct {
	// N is the order of the matrix and TileSize that of its tiles.
	N, TileSize int
	// LowRank compresses the tiles off the diagonal.
	LowRank bool
	// Mixed has a dense factorisation use float32 where the evaluation's tolerance allows.
	Mixed bool
	// Band, if positive, keeps only the diagonal super-tiles of that many tile rows.
	Band int
	// Wide spreads a dense factorisation over a grid of many nodes, if CanWiden.
	// It gives the same bits, moves fewer tiles and holds twice as many.
	Wide bool
	// Alone says that there is one worker, so tile rows need not be bundled for
	// sending. It gives the same bits.
	Alone bool
	Use   Use
	// SiteRows gives, for each tile row of prediction sites, a tile column of the
	// super-tile that it belongs to.
	SiteRows []int
	// PartSize, if positive, cuts each diagonal tile into parts of at most that
	// order. Lead, if positive, compresses the low-rank tiles near the diagonal that
	// many steps before their own. [Plan.Split] chooses both.
	PartSize, Lead int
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

// Widen returns the plan for so many workers, with so many bytes between them. It is
// Alone on one, and Wide if they make a grid and have room for the whole triangle twice.
func (p Plan) Widen(workers int, memory float64) Plan {
	const gridWorkers = 4
	p.Alone = workers == 1
	p.Wide = p.CanWiden() && workers >= gridWorkers && 2*p.TriangleBytes() < memory
	return p
}

// TriangleBytes is the size of all the tiles of L, if they are dense.
func (p Plan) TriangleBytes() float64 { return 4 * float64(p.N) * float64(p.N+p.TileSize) }

// Check refuses too many tile rows: a graph grows as their cube.
func (p Plan) Check() error {
	const mostRows = 4096
	if _, rows := p.span(0); rows > mostRows {
		return fault.Input("tiles of %d cut %d points into %d rows, and the limit is %d: use --tile %d or more",
			p.TileSize, p.N, p.Tiles(), mostRows, (p.N+mostRows-1)/mostRows)
	}
	return nil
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

// Window is how many tile accesses a scheduler should hold to see a few steps ahead.
func (p Plan) Window() int {
	tiles, parts := p.Tiles(), len(p.PartEdges(0))-1
	rows := tiles + len(p.SiteRows)
	if p.bundlesRows() {
		// A row's tasks read two rows of bundles and recent tiles, and a diagonal tile's bundles.
		step := rows*(tiles/p.Lead+3*p.Lead+parts) + parts*parts*parts
		return 1<<14 + (4+p.Lead)*step
	}
	step := tiles * rows
	if p.PartSize > 0 {
		// Each TRSM reads all parts, and so do their own tasks between them.
		step += parts * parts * (rows + parts) / 2
	}
	return 1<<14 + (4+p.Lead/2)*step
}

// ChainedRows counts the tile rows of a low-rank plan, each of which is mostly one
// chain of tasks. It is 0 for a dense plan, whose rows keep many threads busy.
func (p Plan) ChainedRows() int {
	if !p.LowRank {
		return 0
	}
	return p.Tiles() + len(p.SiteRows)
}

// Graph returns the plan's tasks.
func (p Plan) Graph() Graph {
	return func(yield func(Task) bool) {
		b := cholesky{Plan: p, yield: yield, tiles: p.Tiles()}
		b.Wide = p.Wide && p.CanWiden()
		if b.Wide {
			b.rightLooking()
		} else {
			b.leftLooking()
		}
		if p.Use == Invert {
			b.backward()
		}
	}
}

// cholesky yields the tasks of a plan. Step k of the factorisation is
//
//	L(k,k) = chol(K(k,k) − Σ L(k,j)·L(k,j)ᵀ)
//	L(i,k) = (K(i,k) − Σ L(i,j)·L(k,j)ᵀ)·L(k,k)⁻ᵀ for i > k,
//
// with sums over j < k. The vectors and the prediction sites are further rows i.
type cholesky struct {
	Plan
	tiles   int
	bundled int // the columns before this one are in bundles
	yield   func(Task) bool
	stopped bool
}

// leftLooking finishes one tile column at a time. A row is freed after its own
// step, so at most half the triangle is live.
func (b *cholesky) leftLooking() {
	for k := 0; k < b.tiles && !b.stopped; k++ {
		first, end := b.span(k)
		b.bundleColumns(k)
		if b.LowRank && b.PartSize > 0 {
			b.factorParts(k, b.sumRoots(k, first))
		} else {
			b.assemble(k, k, first)
			b.potrf(k)
		}
		for i := k + 1; i < end; i++ {
			b.assemble(i, k, first)
			b.trsm(i, k)
		}
		sites := b.siteRows(first, end)
		for _, i := range sites {
			b.assemble(i, k, first)
			b.trsm(i, k)
		}
		b.load(k)
		early := first
		if b.Lead > 0 { // most columns need not wait for the previous block of the vectors
			early = max(first, k-b.Lead)
		}
		b.updateVectors(k, first, early)
		b.updateVectors(k, early, k)
		b.finishVectors(k)
		if k == end-1 {
			for _, i := range sites {
				b.submit(Krige, None, i, k, Task{Reads: b.pairs(Vectors, i, first, end), Release: b.row(i, first, end), Cost: 1})
			}
		}
	}
}

// assemble creates tile (i, k) less the contributions of the columns from first on.
func (b *cholesky) assemble(i, k, first int) {
	if b.LowRank && i != k {
		b.compress(i, k, first)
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
func (b *cholesky) siteRows(from, to int) (rows []int) {
	for s, column := range b.SiteRows {
		if from <= column && column < to {
			rows = append(rows, b.tiles+s)
		}
	}
	return rows
}

// backward solves with Lᵀ, and frees L row by row.
func (b *cholesky) backward() {
	for i := b.tiles - 1; i >= 0 && !b.stopped; i-- {
		diagonal := b.diagonal(i)
		b.submit(BackSolve, Update, Vectors, i, Task{Reads: diagonal, Release: diagonal})
		for k, _ := b.span(i); k < i; k++ {
			b.submit(BackGEMM, Update, Vectors, k, Task{Reads: []Handle{At(Vectors, i), At(i, k)}, Release: []Handle{At(i, k)}})
		}
	}
}

// rightLooking applies each finished column to the rest of the matrix and frees it.
func (b *cholesky) rightLooking() {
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
func (b *cholesky) generate(i, k, after int) {
	task := Task{Cost: 0.05}
	if after >= 0 {
		task.After = []Handle{At(i, after)}
	}
	if i == k && b.PartSize > 0 {
		b.syrkParts(SYRKPart, Create, k, task)
		return
	}
	b.submit(Generate, Create, i, k, task)
}

// columnsPerTask keeps a dense update long enough to be worth scheduling.
func (b *cholesky) columnsPerTask() int { return max(1, 1024/b.TileSize) }

// update subtracts the contributions of columns from ≤ j < to from tile (i, k).
func (b *cholesky) update(i, k, from, to int) {
	step := b.columnsPerTask()
	if b.LowRank {
		step = b.tiles
	}
	for ; from < to; from += step {
		end := min(from+step, to)
		switch {
		case i != k:
			b.submit(GEMM, Update, i, k, Task{Reads: b.pairs(i, k, from, end), Args: []float64{b.singleShare(k)}, Cost: float64(end - from)})
		case !b.LowRank:
			b.syrkParts(PackedSYRK, Update, k, Task{Reads: b.row(k, from, end), Args: []float64{b.singleShare(k)}, Cost: float64(end-from) / 2})
		default:
			b.submit(SYRK, Update, k, k, Task{Reads: b.row(k, from, end), Cost: float64(end-from) / 2})
		}
	}
}

func (b *cholesky) potrf(k int) {
	if b.PartSize > 0 {
		b.factorParts(k, roots{})
		return
	}
	b.submit(POTRF, Update, k, k, Task{Cost: 1.0 / 6})
}

func (b *cholesky) trsm(i, k int) {
	if i <= k+nextRows && b.PartSize > 0 {
		b.trsmByRows(i, k)
		return
	}
	if !b.LowRank {
		b.trsmPacked(i, k, 0, Task{Reads: b.diagonal(k), Cost: 0.5})
		return
	}
	b.submit(TRSM, Update, i, k, Task{Reads: b.diagonal(k), Cost: 0.5})
}

func (b *cholesky) load(k int) {
	b.submit(Load, Create, Vectors, k, Task{})
	if b.Use == Colour {
		b.submit(Load, Create, Products, k, Task{})
	}
}

// updateVectors is the last use of the tiles of row k in columns from ≤ j < to.
func (b *cholesky) updateVectors(k, from, to int) {
	task := Task{Reads: b.pairs(Vectors, k, from, to), Release: b.releasable(b.row(k, from, to)...)}
	switch {
	case from == to:
	case b.Use == Colour:
		b.submit(Accumulate, Update, Products, k, task)
	default:
		b.submit(GEMM, Update, Vectors, k, task)
	}
}

// finishVectors is the last use of diagonal tile k.
func (b *cholesky) finishVectors(k int) {
	diagonal := b.diagonal(k)
	determinant := Task{Reads: b.pivots(k)}
	if b.bundlesParts() {
		determinant.Release = determinant.Reads
	}
	b.submit(LogDeterminant, None, k, k, determinant)
	if b.Use == Colour {
		b.submit(Draw, Update, Products, k, Task{
			Reads: append([]Handle{At(Vectors, k)}, diagonal...), Release: append(diagonal, At(Products, k)),
		})
		return
	}
	b.submit(Solve, Update, Vectors, k, Task{Reads: diagonal, Release: b.releasable(diagonal...)})
}

// releasable lists tiles of L to release, unless a backward solve needs them.
func (b *cholesky) releasable(tiles ...Handle) []Handle {
	if b.Use == Invert {
		return nil
	}
	return tiles
}

// stepPriority is the difference in priority between one column and the next.
const stepPriority = 4

func (b *cholesky) submit(kind Kind, access Access, i, k int, task Task) {
	b.submitFor(i, k, Op{kind, access, At(i, k)}, task)
}

// submitFor places and ranks a task that serves tile (i, k). Columns go in order,
// but the critical path runs through the diagonal and the row below it, so those
// go ahead of the previous column's other tiles, as does whatever frees memory.
func (b *cholesky) submitFor(i, k int, op Op, task Task) {
	task.Op = op
	task.Priority += int32(stepPriority * k)
	switch {
	case i < 0:
		i, task.Priority = k, task.Priority-2
	case i == k:
		task.Priority -= 3
	case i > k+1:
		task.Priority += 2
	}
	task.Slot = CyclicSlot(i)
	if b.Wide {
		task.Slot = gridSlot(i, k)
	}
	b.stopped = b.stopped || !b.yield(task)
}
