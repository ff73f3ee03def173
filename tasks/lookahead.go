package tasks

import (
	"slices"

	"github.com/tilegp/tilegp/tlr"
)

// This file shortens the critical path of a factorisation. Whole tiles would put
// a compression, a TRSM, a SYRK and a POTRF on it at each step. Instead the
// diagonal tile is a small tiled factorisation of its own, and the tiles near it
// are compressed several steps ahead, so that only their last updates wait.

// Split returns the plan with the parts and the lead that suit its tiles. They
// depend on nothing else, so neither do the bits of a result. Small tiles are
// left whole: their tasks are short already.
func (p Plan) Split() Plan {
	const smallTile, densePart, lowRankPart, mostParts = 1024, 768, 256, 16
	if p.TileSize <= smallTile {
		return p
	}
	p.PartSize = densePart
	if p.LowRank {
		// A compression of touching clusters lasts about as long as sixteen steps.
		p.PartSize, p.Lead = lowRankPart, 16
	}
	p.PartSize = max(p.PartSize, p.TileSize/mostParts+2*runLength)
	return p
}

// runLength is the unit in which a tile's sites are bisected.
const runLength = 8

// PartEdges returns where the parts of diagonal tile k begin, and then its order.
// Low-rank parts follow the bisection of its sites, so each is a compact cluster.
func (p Plan) PartEdges(k int) []int {
	unit := tlr.PartUnit
	if p.LowRank {
		unit = runLength
	}
	edges := []int{0, min(p.TileSize, p.N-k*p.TileSize)}
	for a := 0; p.PartSize > 0 && a+1 < len(edges); {
		if size := edges[a+1] - edges[a]; size > max(p.PartSize, unit) {
			edges = slices.Insert(edges, a+1, edges[a]+(size+unit-1)/unit/2*unit)
		} else {
			a++
		}
	}
	return edges
}

// mostStages bounds those of a tile's updates, and mostSlices the tasks that share its last root.
const mostStages, mostSlices = 4, 4

// The tiles that serve diagonal tile k are in its row, at negative columns: a root
// for each stage of its updates, the last root's Gram matrices and slices, and then
// its parts by rows.
func rootAt(k, stage int) Handle { return At(k, -1-stage) }
func gramAt(k, s int) Handle     { return At(k, -1-mostStages-s) }
func sliceAt(k, s int) Handle    { return At(k, -1-mostStages-mostSlices-s) }
func partAt(k, a, b int) Handle  { return At(k, -1-mostStages-2*mostSlices-a*(a+1)/2-b) }

// partRow lists parts (a, b) of diagonal tile k, for b < count.
func partRow(k, a, count int) []Handle {
	handles := make([]Handle, count)
	for b := range handles {
		handles[b] = partAt(k, a, b)
	}
	return handles
}

// diagonal lists what holds diagonal tile k: itself, or its parts by rows.
func (b *cholesky) diagonal(k int) (handles []Handle) {
	if b.PartSize == 0 {
		return []Handle{At(k, k)}
	}
	for a := range len(b.PartEdges(k)) - 1 {
		handles = append(handles, b.factoredRow(k, a)...)
	}
	return handles
}

// pivots lists the tiles that hold its diagonal.
func (b *cholesky) pivots(k int) (handles []Handle) {
	if b.PartSize == 0 {
		return []Handle{At(k, k)}
	}
	for a := range len(b.PartEdges(k)) - 1 {
		handles = append(handles, partAt(k, a, a))
	}
	return handles
}

// shortLag is how many of the last columns reach a tile too late for any but the quickest update.
const shortLag = 3

// stages cuts the columns first ≤ j < k, which update tile (i, k), where they
// become known at different times. The first stage may be empty. The nearer the
// tile is to the diagonal, the sooner it is needed, and the less is left to the last.
func (b *cholesky) stages(i, k, first int) []int {
	var lags []int
	switch distance := i - k; {
	case b.Lead == 0 || i >= b.tiles:
	case distance <= nextRows:
		lags = []int{b.Lead, shortLag, 1}
	case distance <= 2*shortLag:
		lags = []int{b.Lead, 2}
	case distance <= 3*b.Lead/2:
		lags = []int{b.Lead}
	}
	ends := []int{}
	for _, lag := range lags {
		ends = append(ends, max(first, k-min(lag, b.Lead)))
	}
	return append([]int{first}, slices.Compact(append(ends, k))...)
}

// Shares of a tile's tolerance: for its first compression, for each later stage
// but the last, and for all later stages. Rounding takes the rest.
const earlyShare, middleShare, lateShare = 0.25, 0.1, 0.7

// earlyPriority puts a tile's first stage two steps ahead. Threads that are idle begin it sooner.
const earlyPriority = -2 * stepPriority

// compress creates the low-rank tile (i, k), and updates it stage by stage.
func (b *cholesky) compress(i, k, first int) {
	edges := b.stages(i, k, first)
	early := Task{Reads: b.pairs(i, k, first, edges[1]), Cost: float64(edges[1] + nearCost)}
	last := len(edges) - 2
	if last > 0 {
		early.Args, early.Priority = []float64{earlyShare}, earlyPriority
	}
	b.submit(CompressedGEMM, Create, i, k, early)
	for stage := 1; stage <= last; stage++ {
		from, to := edges[stage], edges[stage+1]
		share, rotate := middleShare, 1.0
		if stage == last {
			share = lateShare - middleShare*float64(last-1)
		}
		if from >= k-shortLag {
			rotate = 0 // the critical path waits for it
		}
		b.submit(LateGEMM, Update, i, k, Task{Reads: b.pairs(i, k, from, to), Args: []float64{share, rotate, float64(stage)}, Cost: float64(to - from)})
	}
}

// roots holds dense factors F of a diagonal tile's updates Σ F·Fᵀ. That of the previous
// column is in slices, each of which has the rows of so many parts.
type roots struct {
	whole, slices []Handle
	partsPerSlice int
}

// sumRoots makes those of diagonal tile k, stage by stage.
func (b *cholesky) sumRoots(k, first int) (r roots) {
	edges := b.stages(k, k, first)
	for stage := range len(edges) - 1 {
		from, to := edges[stage], edges[stage+1]
		switch from {
		case to:
		case k - 1:
			r.slices, r.partsPerSlice = b.sliceRoot(k)
		default:
			r.whole = append(r.whole, rootAt(k, stage))
			b.submitFor(k, k, Op{Root, Create, rootAt(k, stage)}, Task{Reads: b.row(k, from, to), Cost: float64(to-from) / 4})
		}
	}
	return r
}

// sliceRoot shares the root of tile (k, k−1), which the critical path waits for,
// among several tasks: first by its columns, and then by its rows.
func (b *cholesky) sliceRoot(k int) (handles []Handle, partsPerSlice int) {
	const cost = 1.0 / 8 / mostSlices
	tile, grams := []Handle{At(k, k-1)}, []Handle{}
	for s := range mostSlices {
		grams = append(grams, gramAt(k, s))
		columns := []float64{float64(s * b.TileSize / mostSlices), float64((s + 1) * b.TileSize / mostSlices)}
		b.submitFor(k, k, Op{GramPart, Create, gramAt(k, s)}, Task{Reads: tile, Args: columns, Cost: cost})
	}
	edges := b.PartEdges(k)
	count := len(edges) - 1
	partsPerSlice = (count + mostSlices - 1) / mostSlices
	for a := 0; a < count; a += partsPerSlice {
		end, slice := min(a+partsPerSlice, count), sliceAt(k, len(handles))
		task := Task{Reads: slices.Concat(tile, grams), Args: []float64{float64(edges[a]), float64(edges[end])}, Cost: cost}
		if end == count {
			task.Release = grams
		}
		handles = append(handles, slice)
		b.submitFor(k, k, Op{RootPart, Create, slice}, task)
	}
	return handles, partsPerSlice
}

// forPart returns what part (a, col) reads of the roots, and where those slices begin.
func (r roots) forPart(a, col int, edges []int) (reads []Handle, firsts []float64) {
	if r.slices == nil {
		return r.whole, nil
	}
	reads = slices.Clone(r.whole)
	for _, s := range []int{a / r.partsPerSlice, col / r.partsPerSlice} {
		reads, firsts = append(reads, r.slices[s]), append(firsts, float64(edges[s*r.partsPerSlice]))
	}
	return reads, firsts
}

// syrkParts creates or updates every part of diagonal tile k by the same task,
// and divides its cost among them.
func (b *cholesky) syrkParts(kind Kind, access Access, k int, task Task) {
	edges := b.PartEdges(k)
	count := len(edges) - 1
	task.Cost /= float64(count * (count + 1) / 2)
	for col := range count {
		for a := col; a < count; a++ {
			b.syrkPart(kind, access, k, a, col, edges, task)
		}
	}
}

func (b *cholesky) syrkPart(kind Kind, access Access, k, a, col int, edges []int, task Task) {
	part := []float64{float64(edges[a]), float64(edges[col]), float64(edges[a+1] - edges[a]), float64(edges[col+1] - edges[col])}
	task.Args = append(part, task.Args...)
	tile := partAt(k, a, col)
	if b.PartSize == 0 {
		tile = At(k, k)
	}
	b.submitFor(k, k, Op{kind, access, tile}, task)
}

// partsShare is the share of the tolerance for compression within a diagonal
// tile. The 2-norm of count×count errors is at most count times the largest.
const partsShare = 0.8

// factorParts is the left-looking factorisation of diagonal tile k by its parts.
// If they are of low rank, it also creates each, less the products of the roots.
func (b *cholesky) factorParts(k int, r roots) {
	edges := b.PartEdges(k)
	count := len(edges) - 1
	cost := 1 / float64(count*count*count)
	for col := range count {
		for a := col; a < count; a++ {
			if b.LowRank {
				task := Task{Cost: nearCost / float64(count*count)}
				task.Reads, task.Args = r.forPart(a, col, edges)
				if col == count-1 {
					task.Release = slices.Concat(r.whole, r.slices)
				}
				b.syrkPart(SYRKPart, Create, k, a, col, edges, task)
			}
			update := func(kind Kind, reads []Handle, args ...float64) {
				b.submitFor(k, k, Op{kind, Update, partAt(k, a, col)}, Task{Reads: reads, Args: args, Cost: cost})
			}
			var before []Handle
			for j := range col {
				before = append(before, partAt(k, a, j), partAt(k, col, j))
			}
			switch {
			case a == col:
				update(POTRFPart, partRow(k, a, col), float64(edges[a]))
				continue
			case b.LowRank:
				update(CompressPart, before, partsShare/float64(count))
			case col > 0:
				update(GEMM, before)
			}
			update(TRSMPart, []Handle{partAt(k, col, col)})
		}
		b.bundleParts(k, col)
	}
}

// nextRows is how many tiles below the diagonal the next step waits for.
const nextRows = 2

// trsmByRows solves tile (i, k) with each row of parts as soon as that is
// factored, so that only the last is on the critical path.
func (b *cholesky) trsmByRows(i, k int) {
	count := len(b.PartEdges(k)) - 1
	for a := range count {
		task := Task{Reads: b.factoredRow(k, a), Args: []float64{float64(a)}, Cost: 0.5 / float64(count)}
		switch {
		case a < count-1:
			b.submit(Substitute, Update, i, k, task)
		case b.LowRank:
			b.submit(TRSM, Update, i, k, task)
		default:
			b.trsmPacked(i, k, a, task)
		}
	}
}
