package tlr

import "github.com/tilegp/tilegp/internal/linalg"

// roundingError is the root mean square of the relative error of a float32, for
// U and W together. The errors are independent, so they add in squares.
const roundingError = 4e-8

// singleError is the same for a sum of products in float32, against the norm of its terms.
const singleError = 1e-7

// singleDirections returns how many trailing directions may be rounded to single
// precision, by tails that bound their effect on L·Lᵀ.
func (k *Kernels) singleDirections(tails []float64, scale float64) int {
	rank, _ := cut(tails, roundingShare*k.Tolerance/roundingError/scale)
	return len(tails) - rank
}

// narrow frees a tile, and returns it with its last directions in single precision.
func (k *Kernels) narrow(tile *Tile, single int) *Tile {
	if single == 0 {
		return tile
	}
	shape, double := tile.Shape, tile.Rank-single
	shape.Single = single
	narrowed := k.Pool.New(shape)
	defer k.Workspace.Release(k.Workspace.Mark())
	u, v := narrowed.mixedFactors()
	for _, factor := range []struct {
		to   linalg.Columns
		from linalg.Matrix
	}{{u, tile.u(tile.Rank)}, {v, k.Workspace.Transposed(tile.w(tile.Rank))}} {
		factor.to.Double.CopyFrom(factor.from.Columns(0, double))
		factor.to.Single.RoundFrom(factor.from.Columns(double, tile.Rank))
	}
	copy(narrowed.tails(), tile.tails())
	k.Pool.Free(tile)
	return narrowed
}

// mixedFactors views U and Wᵀ of a tile with directions in single precision.
func (t *Tile) mixedFactors() (u, v linalg.Columns) {
	double, stride := t.double(), linalg.PaddedStride(t.Cols)
	u.Double = t.leading(double)
	v.Double = linalg.Matrix{Rows: t.Cols, Cols: double, Stride: stride, Data: t.Data[len(u.Double.Data):t.doubleValues()]}
	rest := t.Data[t.doubleValues():]
	u.Single = linalg.SingleIn(rest, t.Rows, t.Single)
	v.Single = linalg.SingleIn(rest[linalg.SingleValues(t.Rows, t.Single):], t.Cols, t.Single)
	return u, v
}

// leftColumns views the first rank columns of U.
func (t *Tile) leftColumns(rank int) linalg.Columns {
	if t.Single == 0 {
		return linalg.Columns{Double: t.u(rank)}
	}
	u, _ := t.mixedFactors()
	return u.Range(0, rank)
}

// rightColumns is leftColumns for Wᵀ. They come from the workspace if the tile stores W.
func (t *Tile) rightColumns(w *linalg.Workspace, rank int) linalg.Columns {
	if t.Single == 0 {
		return linalg.Columns{Double: w.Transposed(t.w(rank))}
	}
	_, v := t.mixedFactors()
	return v.Range(0, rank)
}

// left returns the first rank columns of U, from the workspace if any must be widened.
func (t *Tile) left(w *linalg.Workspace, rank int) linalg.Matrix {
	return w.Widened(t.leftColumns(rank))
}

// leftRows returns rows from ≤ i < to of U, in the workspace.
func (t *Tile) leftRows(w *linalg.Workspace, from, to int) linalg.Matrix {
	rows := w.Matrix(to-from, t.Rank)
	t.leftColumns(t.Rank).CopyRows(rows, from)
	return rows
}

// right is left for the rows of W.
func (t *Tile) right(w *linalg.Workspace, rank int) linalg.Matrix {
	return t.rightPart(w, rank, 0, t.Cols)
}

// rightPart is right for columns from ≤ j < to.
func (t *Tile) rightPart(w *linalg.Workspace, rank, from, to int) linalg.Matrix {
	const band = 128 // columns of W that are widened at a time
	if t.Single == 0 {
		return t.w(rank).Columns(from, to)
	}
	part, v := w.Matrix(rank, to-from), t.rightColumns(w, rank)
	for j := 0; j < part.Cols; j += band {
		mark, rows := w.Mark(), w.Matrix(min(band, part.Cols-j), rank)
		v.CopyRows(rows, from+j)
		part.Columns(j, j+rows.Rows).TransposeFrom(rows)
		w.Release(mark)
	}
	return part
}

// coreOf overwrites dst with the leading block of Wa·Wbᵀ, for two low-rank tiles.
func coreOf(w *linalg.Workspace, dst linalg.Matrix, a, b *Tile) {
	defer w.Release(w.Mark())
	if a.Single == 0 && b.Single == 0 {
		w.Gemm(linalg.NT, 1, a.w(dst.Rows), b.w(dst.Cols), 0, dst)
		return
	}
	dst.CopyFrom(w.Dots(a.rightColumns(w, dst.Rows), b.rightColumns(w, dst.Cols)))
}
