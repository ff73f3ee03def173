package tlr

import "github.com/tilegp/tilegp/internal/linalg"

// roundingError is the root mean square of the relative error of a float32, for
// U and W together. The errors are independent, so they add in squares.
const roundingError = 4e-8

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
	narrowed.u(double).CopyFrom(tile.u(double))
	if double > 0 {
		narrowed.w(double).CopyFrom(tile.w(double))
	}
	u, w := narrowed.singles()
	u.RoundFrom(tile.u(tile.Rank).Columns(double, tile.Rank))
	w.RoundFrom(tile.w(tile.Rank).View(double, 0, single, tile.Cols))
	copy(narrowed.tails(), tile.tails())
	k.Pool.Free(tile)
	return narrowed
}

// copyLeft overwrites dst, whose stride is padded, with the first columns of U.
func (t *Tile) copyLeft(dst linalg.Matrix) {
	double := min(dst.Cols, t.double())
	dst.Columns(0, double).CopyFrom(t.u(double))
	u, _ := t.singles()
	u.Widen(dst.Columns(double, dst.Cols))
}

// left returns the first rank columns of U, from the workspace if any must be widened.
func (t *Tile) left(w *linalg.Workspace, rank int) linalg.Matrix {
	if rank <= t.double() {
		return t.u(rank)
	}
	u := w.Matrix(t.Rows, rank)
	t.copyLeft(u)
	return u
}

// leftRows returns rows from ≤ i < to of U, in the workspace.
func (t *Tile) leftRows(w *linalg.Workspace, from, to int) linalg.Matrix {
	rows, double := w.Matrix(to-from, t.Rank), t.double()
	if double > 0 {
		rows.Columns(0, double).CopyFrom(t.u(double).View(from, 0, to-from, double))
	}
	singles, _ := t.singles()
	singles.From(from, 0).Widen(rows.Columns(double, t.Rank))
	return rows
}

// right is left for the rows of W.
func (t *Tile) right(w *linalg.Workspace, rank int) linalg.Matrix {
	return t.rightColumns(w, rank, 0, t.Cols)
}

// rightColumns is right for columns from ≤ j < to.
func (t *Tile) rightColumns(w *linalg.Workspace, rank, from, to int) linalg.Matrix {
	double, cols := t.double(), to-from
	if rank <= double {
		return t.w(rank).Columns(from, to)
	}
	stride := double + (rank-double+3)&^3
	rows := linalg.Matrix{Rows: rank, Cols: cols, Stride: stride, Data: w.Floats(stride * cols)}
	if double > 0 {
		rows.View(0, 0, double, cols).CopyFrom(t.w(double).Columns(from, to))
	}
	_, singles := t.singles()
	singles.From(0, from).Widen(rows.View(double, 0, rank-double, cols))
	return rows
}
