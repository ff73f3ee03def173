package tlr

import (
	"sync/atomic"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Kernels runs tile operations on one thread.
type Kernels struct {
	Workspace *linalg.Workspace
	Pool      *Pool
	// Covariance gives the matrix's elements.
	Covariance *covariance.Function
	// Tolerance bounds, in the 2-norm, how far each tile of L·Lᵀ is from the
	// matrix's own.
	Tolerance float64
	// MaxRank, if positive, keeps tiles of higher rank dense.
	MaxRank int
}

// WithShare returns the kernels for one of several steps that share a tile's tolerance.
func (k *Kernels) WithShare(share float64) *Kernels {
	step := *k
	step.Tolerance *= share
	return &step
}

// Shares of the tolerance. The crosses of a sum and their truncation share compressShare,
// of which the crosses take twice their estimate, since that may be half the truth.
// Rounding errors are independent of the others, so they add in squares, and the sum is below 1.
const (
	crossShare    = 0.1
	skipShare     = 0.15
	compressShare = 0.72
	curShare      = 0.1
	// arithmeticShare is far below curShare, because crosses magnify noise in their rows and columns.
	arithmeticShare = 0.003
	roundingShare   = 0.15
)

// Cluster is the set of points behind a tile row.
type Cluster struct {
	points spatial.Points
	// latest is the region of the covariance that was last asked for.
	latest *atomic.Pointer[covariance.Region]
}

// NewCluster takes points that are not empty.
func NewCluster(points spatial.Points) *Cluster {
	return &Cluster{points, new(atomic.Pointer[covariance.Region])}
}

// region returns the cluster as a covariance measures it.
func (c *Cluster) region(function *covariance.Function) *covariance.Region {
	region := c.latest.Load()
	if region == nil || region.Function() != function {
		region = function.Region(covariance.Sites(c.points))
		c.latest.Store(region)
	}
	return region
}

// Generate returns the dense covariance between two clusters. For a cluster
// with itself it fills the lower triangle, adds the nugget and zeroes the rest.
func (k *Kernels) Generate(rows, cols *Cluster) *Tile {
	if rows == cols {
		return k.GeneratePart(rows, Part{Rows: rows.points.Len(), Cols: rows.points.Len()})
	}
	tile := k.Pool.New(Shape{Rows: rows.points.Len(), Cols: cols.points.Len(), Rank: Dense})
	k.Covariance.Fill(k.Workspace, tile.Matrix(), rows.points, cols.points)
	return tile
}

// POTRF factors a diagonal tile in place, and returns the number of columns
// done: all of them, unless a pivot is lost in rounding error.
func (k *Kernels) POTRF(diagonal *Tile) int {
	return k.Workspace.Potrf(diagonal.Matrix(), linalg.PivotFloor*(k.Covariance.Variance()+k.Covariance.Nugget()))
}

// TRSM is [Kernels.Solve] for a factored diagonal tile that is not cut into parts.
func (k *Kernels) TRSM(tile, diagonal *Tile) *Tile { return k.Solve(tile, Triangle{{diagonal}}) }

// SYRK subtracts T·Tᵀ from a diagonal tile for each T of its row. What it leaves
// out of a low-rank tile is positive semidefinite and within that tile's part
// of the tolerance, for a row of rowLength tiles in all.
func (k *Kernels) SYRK(diagonal *Tile, row []*Tile, rowLength int) {
	const batchWidth = 256
	w, target := k.Workspace, diagonal.Matrix()
	defer w.Release(w.Mark())
	widest := 0
	for _, tile := range row {
		widest = max(widest, tile.Rank)
	}
	// Thin factors are gathered so that each pass over the target does real work.
	batch, filled := w.Matrix(target.Rows, batchWidth+widest), 0
	for _, tile := range row {
		if tile.Rank == Dense {
			w.Syrk(-1, tile.Matrix(), 1, target)
			continue
		}
		mark := w.Mark()
		root := k.gramRoot(tile, k.rootTolerance(rowLength))
		w.Gemm(linalg.NN, 1, tile.left(w, tile.Rank), root, 0, batch.Columns(filled, filled+root.Cols))
		w.Release(mark)
		filled += root.Cols
		if filled >= batchWidth {
			w.Syrk(-1, batch.Columns(0, filled), 1, target)
			filled = 0
		}
	}
	w.Syrk(-1, batch.Columns(0, filled), 1, target)
}

// rootTolerance is what each of a row's tiles may leave out of the diagonal tile's update.
func (k *Kernels) rootTolerance(rowLength int) float64 {
	return skipShare * k.Tolerance / float64(rowLength)
}

// gramRoot returns R, in the workspace, with W·Wᵀ − R·Rᵀ positive semidefinite and
// within tolerance, for a low-rank tile U·W. So the tile's T·Tᵀ is (U·R)·(U·R)ᵀ.
func (k *Kernels) gramRoot(tile *Tile, tolerance float64) linalg.Matrix {
	w := k.Workspace
	if tile.Single > 0 {
		return w.PivotedCholesky(w.Gram(tile.rightColumns(w, tile.Rank)), tolerance)
	}
	gram := w.Matrix(tile.Rank, tile.Rank)
	w.Syrk(1, tile.w(tile.Rank), 0, gram)
	return w.PivotedCholesky(gram, tolerance)
}

// GEMM adds sign·A·Bᵀ to a dense tile, for a dense A and any B. Both may instead be
// packed, and are then multiplied in float32 if that errs by less than the tolerance.
func (k *Kernels) GEMM(target *Tile, sign float64, a, b *Tile) {
	w := k.Workspace
	defer w.Release(w.Mark())
	switch {
	case a.IsPacked():
		w.GemmPacked(sign, a.packed(), b.packed(), target.Matrix(), k.Tolerance)
	case b.IsPacked():
		k.addPackedProduct(linalg.NT, target.Matrix(), sign, a.Matrix(), b.packed())
	default:
		left, right := k.factors(a, b)
		w.Gemm(linalg.NT, sign, left, right, 1, target.Matrix())
	}
}

// GEMMBack adds sign·A·B to a dense tile, for a dense A and any B.
func (k *Kernels) GEMMBack(target *Tile, sign float64, a, b *Tile) {
	k.addProduct(linalg.NN, target.Matrix(), sign, a.Matrix(), b)
}

// addProduct adds sign·A·B (form NN) or sign·A·Bᵀ (form NT) to the target.
func (k *Kernels) addProduct(form linalg.Form, target linalg.Matrix, sign float64, a linalg.Matrix, b *Tile) {
	w := k.Workspace
	defer w.Release(w.Mark())
	if b.Rank == Dense {
		w.Gemm(form, sign, a, b.Matrix(), 1, target)
		return
	}
	if b.IsPacked() {
		k.addPackedProduct(form, target, sign, a, b.packed())
		return
	}
	first, second := b.left(w, b.Rank), b.right(w, b.Rank)
	if form == linalg.NT {
		first, second = second, first
	}
	w.Gemm(form, sign, w.Product(form, a, first), second, 1, target)
}

// AddRowSquares adds the squared length of each of a tile's rows to sums.
func (k *Kernels) AddRowSquares(sums []float64, tile *Tile) {
	if tile.IsPacked() {
		k.addPackedRowSquares(sums, tile.packed())
		return
	}
	w := k.Workspace
	defer w.Release(w.Mark())
	var rows linalg.Matrix
	if tile.Rank == Dense {
		rows = tile.Matrix()
	} else {
		rows = w.Product(linalg.NN, tile.left(w, tile.Rank), k.gramRoot(tile, 0))
	}
	for j := range rows.Cols {
		linalg.AddSquaredGaps(sums, rows.Col(j), 0, 1)
	}
}

// factors returns X and Y with X·Yᵀ = A·Bᵀ, when A or B is dense.
func (k *Kernels) factors(a, b *Tile) (x, y linalg.Matrix) {
	switch {
	case a.Rank != Dense:
		y, x = k.factors(b, a)
		return x, y
	case b.Rank != Dense:
		return k.Workspace.Product(linalg.NN, a.Matrix(), k.Workspace.Widened(b.rightColumns(k.Workspace, b.Rank))), b.left(k.Workspace, b.Rank)
	}
	return a.Matrix(), b.Matrix()
}

// TRMM is [Kernels.Multiply] for a factored diagonal tile that is not cut into parts.
func (k *Kernels) TRMM(target, a, diagonal *Tile) { k.Multiply(target, a, Triangle{{diagonal}}) }
