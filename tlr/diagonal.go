package tlr

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
)

// Triangle is a factored diagonal tile L that is itself cut into parts. Row a
// has a+1 of them: the last is dense and lower triangular, and the others may be
// of low rank. A tile that is not cut is a triangle of one part.
type Triangle [][]*Tile

// NewTriangle takes the parts of whole rows, from row first on, singly or in bundles.
func NewTriangle(parts []*Tile, first int) (rows Triangle) {
	parts = Unbundle(parts)
	for length := first + 1; len(parts) > 0; length++ {
		rows, parts = append(rows, parts[:length]), parts[length:]
	}
	return rows
}

// columnBlocks cuts m as a row of a triangle is cut, as far as its diagonal.
func columnBlocks(m linalg.Matrix, row []*Tile) []linalg.Matrix {
	blocks, from := make([]linalg.Matrix, len(row)), 0
	for b, part := range row {
		blocks[b] = m.Columns(from, from+part.Cols)
		from += part.Cols
	}
	return blocks
}

// Substitute carries T ← T·L⁻ᵀ through some rows of L, after those before them:
// block a of T's columns becomes (T(a) − Σ T(b)·L(a,b)ᵀ)·L(a,a)⁻ᵀ, over b < a.
// The tile is of no other use until [Kernels.Solve] has taken the last rows.
func (k *Kernels) Substitute(tile *Tile, rows Triangle) {
	var m linalg.Matrix
	switch tile.Rank {
	case 0:
		return
	case Dense:
		m = tile.Matrix()
	default:
		m = tile.w(tile.Rank)
	}
	blocks := columnBlocks(m, rows[len(rows)-1])
	for _, row := range rows {
		a := len(row) - 1
		for b, part := range row[:a] {
			k.addProduct(linalg.NT, blocks[a], -1, blocks[b], part)
		}
		k.Workspace.Trsm(row[a].Matrix(), blocks[a])
	}
}

// Solve returns T·L⁻ᵀ, given the rows of L that [Kernels.Substitute] has not
// taken, and consumes the tile T. A low-rank result is final, and in single
// precision as far as the tolerance allows.
func (k *Kernels) Solve(tile *Tile, rows Triangle) *Tile {
	k.Substitute(tile, rows)
	if tile.Rank == Dense {
		return tile
	}
	// An error in U is multiplied by W as it was, and one in the new W by L.
	single := k.singleDirections(tile.tails(), 1)
	tile.measureTails()
	return k.narrow(tile, min(single, k.singleDirections(tile.tails(), math.Sqrt(k.Covariance.Variance()+k.Covariance.Nugget()))))
}

// SolveBack overwrites a dense tile T with T·L⁻¹.
func (k *Kernels) SolveBack(tile *Tile, l Triangle) {
	blocks := columnBlocks(tile.Matrix(), l[len(l)-1])
	for a := len(l) - 1; a >= 0; a-- {
		k.Workspace.TrsmBack(l[a][a].Matrix(), blocks[a])
		for b, part := range l[a][:a] {
			k.addProduct(linalg.NN, blocks[b], -1, blocks[a], part)
		}
	}
}

// Multiply adds A·Lᵀ to a dense tile, for a dense A.
func (k *Kernels) Multiply(target, a *Tile, l Triangle) {
	sums, blocks := columnBlocks(target.Matrix(), l[len(l)-1]), columnBlocks(a.Matrix(), l[len(l)-1])
	for i, row := range l {
		for j, part := range row[:i] {
			k.addProduct(linalg.NT, sums[i], 1, blocks[j], part)
		}
		k.addTriangular(sums[i], blocks[i], row[i].Matrix())
	}
}

// addTriangular adds A·Lᵀ to the target, for a dense lower triangular L.
func (k *Kernels) addTriangular(target, a, l linalg.Matrix) {
	const band = 32
	w := k.Workspace
	for j := 0; j < l.Cols; j += band {
		mark, width := w.Mark(), min(band, l.Cols-j)
		// The upper triangle is scratch, so each band is copied without it.
		panel := w.Zeros(l.Rows-j, width)
		for c := range width {
			copy(panel.Col(c)[c:], l.Col(j + c)[j+c:])
		}
		w.Gemm(linalg.NT, 1, a.Columns(j, j+width), panel, 1, target.Columns(j, l.Rows))
		w.Release(mark)
	}
}

// Part locates a block of a diagonal tile: on its diagonal, or wholly below.
type Part struct{ Row, Col, Rows, Cols int }

// GeneratePart is [Kernels.Generate] for a part of a cluster's own tile.
func (k *Kernels) GeneratePart(c *Cluster, part Part) *Tile {
	rows, cols := c.points.Slice(part.Row, part.Row+part.Rows), c.points.Slice(part.Col, part.Col+part.Cols)
	tile := k.Pool.New(Shape{Rows: part.Rows, Cols: part.Cols, Rank: Dense})
	m := tile.Matrix()
	if part.Row != part.Col {
		k.Covariance.Fill(k.Workspace, m, rows, cols)
		return tile
	}
	const band = 32
	for j := 0; j < m.Cols; j += band {
		width := min(band, m.Cols-j)
		m.View(0, j, j, width).Zero()
		k.Covariance.Fill(k.Workspace, m.View(j, j, m.Rows-j, width), rows.Slice(j, m.Rows), cols.Slice(j, j+width))
	}
	k.Covariance.AddNoise(m.Data, m.Stride+1, covariance.Sites(rows))
	return tile
}

// Root returns a dense F with F·Fᵀ = Σ T·Tᵀ over some tiles of a row of
// rowLength, but for what [Kernels.SYRK] would leave out.
func (k *Kernels) Root(row []*Tile, rowLength int) *Tile {
	w := k.Workspace
	defer w.Release(w.Mark())
	roots, width := make([]linalg.Matrix, len(row)), 0
	for j, tile := range row {
		if tile.Rank == Dense {
			roots[j] = tile.Matrix()
		} else {
			roots[j] = k.gramRoot(tile, k.rootTolerance(rowLength))
		}
		width += roots[j].Cols
	}
	f, from := k.Pool.borrow(Shape{Rows: row[0].Rows, Cols: width, Rank: Dense}), 0
	for j, tile := range row {
		mark, columns := w.Mark(), f.Matrix().Columns(from, from+roots[j].Cols)
		if tile.Rank == Dense {
			columns.CopyFrom(roots[j])
		} else {
			w.Gemm(linalg.NN, 1, tile.left(w, tile.Rank), roots[j], 0, columns)
		}
		w.Release(mark)
		from += columns.Cols
	}
	return f
}

// GramPart returns the lower triangle of W·Wᵀ over columns from ≤ j < to of a
// low-rank tile U·W. It is empty for a dense tile, which is its own root.
func (k *Kernels) GramPart(tile *Tile, from, to int) *Tile {
	w, rank := k.Workspace, max(0, tile.Rank)
	defer w.Release(w.Mark())
	gram := k.Pool.borrow(Shape{Rows: rank, Cols: rank, Rank: Dense})
	clear(gram.Data)
	if rank > 0 {
		w.Syrk(1, tile.rightPart(w, rank, from, to), 0, gram.Matrix())
	}
	return gram
}

// RootPart returns rows from ≤ i < to of the [Kernels.Root] of one tile, given the
// results of [Kernels.GramPart] for all its columns. With W·Wᵀ ≈ R·Rᵀ, they are those of U·R.
func (k *Kernels) RootPart(tile *Tile, grams []*Tile, from, to, rowLength int) *Tile {
	if tile.Rank == Dense {
		f := k.Pool.borrow(Shape{Rows: to - from, Cols: tile.Cols, Rank: Dense})
		f.Matrix().CopyFrom(tile.Matrix().View(from, 0, to-from, tile.Cols))
		return f
	}
	w := k.Workspace
	defer w.Release(w.Mark())
	gram := w.Zeros(tile.Rank, tile.Rank)
	for _, part := range grams {
		for j := range gram.Cols {
			floats.Add(gram.Col(j), part.Col(j))
		}
	}
	root := w.PivotedCholesky(gram, k.rootTolerance(rowLength))
	f := k.Pool.borrow(Shape{Rows: to - from, Cols: root.Cols, Rank: Dense})
	w.Gemm(linalg.NN, 1, tile.leftRows(w, from, to), root, 0, f.Matrix())
	return f
}

// SYRKPart subtracts a part of F·Fᵀ from the dense tile that holds that part, for a dense F.
func (k *Kernels) SYRKPart(target *Tile, part Part, f *Tile) {
	k.SubtractSlices(target, part, Slice{f, 0}, Slice{f, 0})
}

// Slice is the rows of a dense F from row First on, as far as its tile holds them.
type Slice struct {
	Tile  *Tile
	First int
}

func (s Slice) rows(from, count int) linalg.Matrix {
	return s.Tile.Matrix().View(from-s.First, 0, count, s.Tile.Cols)
}

// SubtractSlices is [Kernels.SYRKPart], given slices of F that hold the part's rows and its columns.
func (k *Kernels) SubtractSlices(target *Tile, part Part, rows, cols Slice) {
	if part.Row == part.Col {
		k.Workspace.Syrk(-1, rows.rows(part.Row, part.Rows), 1, target.Matrix())
		return
	}
	k.Workspace.Gemm(linalg.NT, -1, rows.rows(part.Row, part.Rows), cols.rows(part.Col, part.Cols), 1, target.Matrix())
}
