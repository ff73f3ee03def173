package tlr

import "github.com/tilegp/tilegp/internal/linalg"

// compress returns S as a low-rank tile, or nil if it should stay dense.
func (k *Kernels) compress(s *sum, random *sketcher) *Tile {
	if !s.hasBlock() && len(s.products)+len(s.updates) == 0 {
		return k.Pool.New(Shape{Rows: s.rows, Cols: s.cols, Rank: 0})
	}
	defer s.w.Release(s.w.Mark())
	r, limit := s.residual(), k.rankLimit(s.rows, s.cols)
	share := curShare
	if s.nearRounding {
		share *= 2 // better a higher rank than a dense tile
	}
	// The crosses are somewhat more than the rank that they reveal.
	estimate, found := r.takeCrosses(share*k.Tolerance, min(s.rows, s.cols, limit+limit/4+3*fewVectors), random)
	switch {
	case !found:
		return nil
	case r.crosses == 0:
		return k.Pool.New(Shape{Rows: s.rows, Cols: s.cols, Rank: 0})
	}
	return k.truncateProduct(r.crossFactor(leftSide), r.crossFactor(rightSide), compressShare*k.Tolerance-2*estimate)
}

// rankLimit is the highest rank at which a tile is not kept dense.
func (k *Kernels) rankLimit(rows, cols int) int {
	limit := rows * cols / (rows + cols + 1)
	if k.MaxRank > 0 {
		return min(limit, k.MaxRank)
	}
	return limit
}

// truncate returns basis·projection as a tile of nearly the least rank that is
// within tolerance in the Frobenius norm, or nil if it should be dense.
func (k *Kernels) truncate(basis, projection linalg.Matrix, tolerance float64) *Tile {
	w, rows, cols := k.Workspace, basis.Rows, projection.Cols
	axes, graded, tails := principalPart(w, projection, tolerance)
	rank := len(tails)
	if rank > k.rankLimit(rows, cols) {
		return nil
	}
	tile := k.Pool.New(Shape{Rows: rows, Cols: cols, Rank: rank})
	w.Gemm(linalg.NN, 1, basis, axes, 0, tile.u(rank))
	tile.w(rank).CopyFrom(graded)
	copy(tile.tails(), tails)
	return tile
}

// truncateProduct is truncate for X·Yᵀ, with the factors of a CUR decomposition. With
// XᵀX = Lx·Lxᵀ and YᵀY = Ly·Lyᵀ, it has the singular values of the small LxᵀLy. For that
// one's leading axes Z, the tile is U = X·Lx⁻ᵀ·Z and W = Zᵀ·Lxᵀ·Yᵀ.
func (k *Kernels) truncateProduct(x, y []linalg.Columns, tolerance float64) *Tile {
	w, rows, cols := k.Workspace, x[0].Rows(), y[0].Rows()
	lx, okX := gramFactor(w, x)
	ly, okY := gramFactor(w, y)
	if !okX || !okY {
		return nil
	}
	axes, _, tails := principalPart(w, w.Product(linalg.TN, lx, ly), tolerance)
	rank := len(tails)
	if rank > k.rankLimit(rows, cols) {
		return nil
	}
	tile := k.Pool.New(Shape{Rows: rows, Cols: cols, Rank: rank})
	if rank == 0 {
		return tile
	}
	weights := w.Transposed(axes)
	mark := w.Mark()
	w.Gemm(linalg.NT, 1, w.Product(linalg.NT, weights, lx), w.Widened(y...), 0, tile.w(rank))
	w.Release(mark)
	w.TrsmBack(lx, weights)
	tile.u(rank).Zero()
	w.AddColumns(tile.u(rank), x, weights)
	copy(tile.tails(), tails)
	return tile
}

// gramFactor returns the Cholesky factor L of XᵀX with its diagonal raised a
// little. Pivoting has left X's columns far from dependent, so X·L⁻ᵀ is orthonormal
// to many digits. Were it otherwise, its norm is still at most 1, and errors are overstated.
func gramFactor(w *linalg.Workspace, x []linalg.Columns) (l linalg.Matrix, ok bool) {
	const shift = 1e-12
	l = w.Gram(x...)
	n := l.Cols
	for j := range n {
		l.Set(j, j, (1+shift)*l.At(j, j))
	}
	ok = w.Potrf(l, 0) == n
	for j := range n {
		clear(l.Col(j)[:j])
	}
	return l, ok
}

// principalPart returns nearly the fewest principal axes Z for which Z·ZᵀB is within
// tolerance of B in the Frobenius norm, with ZᵀB and its tails as a tile has them.
func principalPart(w *linalg.Workspace, b linalg.Matrix, tolerance float64) (axes, graded linalg.Matrix, tails []float64) {
	axes = principalAxes(w, b)
	graded, tails = w.Product(linalg.TN, axes, b), w.Floats(b.Rows)
	graded.SquaredRowNorms(tails)
	accumulateTails(tails)
	rank, _ := cut(tails, tolerance)
	return axes.Columns(0, rank), graded.View(0, 0, rank, b.Cols), tails[:rank]
}

// principalAxes returns an orthogonal Z for which the rows of Zᵀ·B fall in size
// nearly as B's singular values do: one step of the LR iteration on B·Bᵀ. The
// rows of B are graded already, so squaring loses no small direction, and any
// error costs rank, never accuracy.
func principalAxes(w *linalg.Workspace, b linalg.Matrix) linalg.Matrix {
	n := b.Rows
	axes := w.Matrix(n, n)
	defer w.Release(w.Mark())
	gram := w.Matrix(n, n)
	w.Syrk(1, b, 0, gram)
	qr := w.NewQR(n)
	qr.Append(w.PivotedCholesky(gram, 0))
	qr.Basis(axes)
	return axes
}
