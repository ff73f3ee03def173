package tlr

import (
	"cmp"
	"slices"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Shares of the tolerance in [Kernels.Subtract], besides skipShare: for the new
// directions, which use compressShare of theirs, and for cutting the whole.
const (
	extensionShare = 0.25
	recutShare     = 0.67
)

// quickRotation is the rank up to which turning a basis takes little longer than copying it.
const quickRotation = 96

// Compress returns T − Σ A[j]·B[j]ᵀ for a dense tile T, compressed as by
// [Kernels.CompressedGEMM]. That is T itself, overwritten, if it stays dense.
func (k *Kernels) Compress(tile *Tile, a, b []*Tile, seed uint64) *Tile {
	w, random := k.Workspace, sketcher(seed)
	defer w.Release(w.Mark())
	s := k.newSum(tile.Rows, tile.Cols)
	k.addUpdates(&s, a, b)
	s.addTo(tile.Matrix())
	s.block, s.products = block{stored: tile.Matrix()}, nil
	return cmp.Or(k.compress(&s, &random), tile)
}

// Subtract returns T − Σ A[j]·B[j]ᵀ within the tolerance, for a tile T that is not
// yet solved: a new tile, or T itself, overwritten. It extends T's basis, at a
// fraction of the cost of compressing anew. With T = U·W and the sum as X·Yᵀ,
//
//	T − X·Yᵀ = U·(W − UᵀX·Yᵀ) − (X − U·UᵀX)·Yᵀ,
//
// and only the last term is compressed. The basis is then turned to its principal
// axes, which gives the least rank, if that is quick or rotate is set.
func (k *Kernels) Subtract(tile *Tile, a, b []*Tile, rotate bool, seed uint64) *Tile {
	w, random := k.Workspace, sketcher(seed)
	defer w.Release(w.Mark())
	s := k.newSum(tile.Rows, tile.Cols)
	k.addUpdates(&s, a, b)
	if tile.Rank == Dense {
		s.addTo(tile.Matrix())
		return tile
	}
	s.gatherUpdates()
	if len(s.products) == 0 {
		return tile
	}
	s.absorbInto(tile)
	if extension := k.WithShare(extensionShare).compress(&s, &random); extension != nil {
		defer k.Pool.Free(extension)
		if joined := k.join(tile, extension, rotate); joined != nil {
			return joined
		}
	}
	dense := k.Pool.New(Shape{Rows: tile.Rows, Cols: tile.Cols, Rank: Dense})
	w.Gemm(linalg.NN, 1, tile.u(tile.Rank), tile.w(tile.Rank), 0, dense.Matrix())
	s.addTo(dense.Matrix())
	return dense
}

// absorbInto moves to a tile's W what its U spans of the sum's products, and
// leaves the rest.
func (s *sum) absorbInto(tile *Tile) {
	if tile.Rank == 0 {
		return
	}
	w, u := s.w, tile.u(tile.Rank)
	for i, p := range s.products {
		rest := w.Matrix(p.left.Rows, p.left.Cols) // the factor may be another task's input
		rest.CopyFrom(p.left)
		mark := w.Mark()
		within := w.Dots(linalg.Columns{Double: u}, linalg.Columns{Double: rest})
		w.Gemm(linalg.NN, -1, u, within, 1, rest)
		w.Gemm(linalg.NT, p.sign, within, p.right, 1, tile.w(tile.Rank))
		w.Release(mark)
		s.products[i].left = rest
	}
}

// join returns the sum of two tiles whose bases are orthogonal to each other,
// cut to the tolerance, or nil if it should be dense.
func (k *Kernels) join(first, second *Tile, rotate bool) *Tile {
	w, total := k.Workspace, first.Rank+second.Rank
	if total == 0 {
		return k.Pool.New(first.Shape)
	}
	if !rotate && total > quickRotation {
		return k.interleave(first, second)
	}
	basis, rows := w.Matrix(first.Rows, total), w.Matrix(total, first.Cols)
	from := 0
	for _, tile := range []*Tile{first, second} {
		if tile.Rank > 0 {
			basis.Columns(from, from+tile.Rank).CopyFrom(tile.u(tile.Rank))
			rows.View(from, 0, tile.Rank, tile.Cols).CopyFrom(tile.w(tile.Rank))
		}
		from += tile.Rank
	}
	return k.truncate(basis, rows, recutShare*k.Tolerance)
}

// interleave is join by sorting the directions by size, without turning them.
func (k *Kernels) interleave(first, second *Tile) *Tile {
	total := first.Rank + second.Rank
	squares := k.Workspace.Floats(total)
	first.w(first.Rank).SquaredRowNorms(squares[:first.Rank])
	second.w(second.Rank).SquaredRowNorms(squares[first.Rank:])
	order := spatial.Identity(total)
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(squares[j], squares[i]) })
	tails := spatial.Gather(squares, order)
	accumulateTails(tails)
	rank, _ := cut(tails, recutShare*k.Tolerance)
	if rank > k.rankLimit(first.Rows, first.Cols) {
		return nil
	}
	tile := k.Pool.borrow(Shape{Rows: first.Rows, Cols: first.Cols, Rank: rank})
	copy(tile.tails(), tails)
	for to, from := range order[:rank] {
		source := first
		if from >= first.Rank {
			source, from = second, from-first.Rank
		}
		copy(tile.u(rank).Col(to), source.u(source.Rank).Col(from))
	}
	stacked, upper, lower, rows := k.Workspace.Floats(total), first.w(first.Rank), second.w(second.Rank), tile.w(rank)
	for j := range tile.Cols {
		copy(stacked, upper.Col(j))
		copy(stacked[first.Rank:], lower.Col(j))
		column := rows.Col(j)
		for to := range column {
			column[to] = stacked[order[to]]
		}
	}
	return tile
}
