// Package tlr holds dense and low-rank tiles and the kernels of a tile low-rank
// Cholesky factorisation. It knows no scheduling.
package tlr

import (
	"fmt"
	"math"

	"github.com/tilegp/tilegp/internal/linalg"
)

// Dense is the rank of a tile that stores every element.
const Dense = -1

// Shape determines the layout of a tile's data.
type Shape struct {
	Rows, Cols, Rank int
	// Single is how many of the last directions are stored in single precision.
	Single int
}

// maxSide keeps the size of a tile within an integer.
const maxSide = 1 << 28

// Check reports a shape that no tile has. A tile may be empty.
func (s Shape) Check() error {
	if s.Rows < 0 || s.Cols < 0 || s.Rows > maxSide || s.Cols > maxSide || s.Rank < PackedSingle || s.Rank > min(s.Rows, s.Cols) ||
		s.Single < 0 || s.Single > max(0, s.Rank) {
		return fmt.Errorf("no tile is %d×%d with rank %d", s.Rows, s.Cols, s.Rank)
	}
	return nil
}

// Bytes returns the size of the tile's data.
func (s Shape) Bytes() int64 { return 8 * int64(s.values()) }

func (s Shape) values() int {
	switch s.Rank {
	case Dense:
		return linalg.PaddedStride(s.Rows) * s.Cols
	case Bundled:
		return lineValues * s.Cols
	case Packed, PackedSingle:
		return s.packedValues() + lineValues
	}
	return s.doubleValues() + linalg.SingleValues(s.Rows, s.Single) + linalg.SingleValues(s.Cols, s.Single) + s.Rank
}

// double is the number of directions in double precision.
func (s Shape) double() int { return s.Rank - s.Single }

func (s Shape) doubleValues() int {
	if s.Single > 0 {
		return (linalg.PaddedStride(s.Rows) + linalg.PaddedStride(s.Cols)) * s.double()
	}
	return (linalg.PaddedStride(s.Rows) + s.Cols) * s.Rank
}

// Tile is a dense block, or the product U·W of a Rows×Rank matrix with
// orthonormal columns and a Rank×Cols matrix whose rows fall in size.
type Tile struct {
	Shape
	// Data holds the elements by columns; or U and W in double precision, their
	// rest in single precision, and the tail norms of W. If there is such a rest,
	// W is stored as Wᵀ, so that its first directions can be read alone.
	Data []float64
}

// Matrix views a dense tile.
func (t *Tile) Matrix() linalg.Matrix {
	if t.Rank != Dense {
		panic("tlr: a dense tile is required")
	}
	return t.leading(t.Cols)
}

func (t *Tile) leading(cols int) linalg.Matrix {
	stride := linalg.PaddedStride(t.Rows)
	return linalg.Matrix{Rows: t.Rows, Cols: cols, Stride: stride, Data: t.Data[:stride*cols]}
}

// u and w view the first rank columns of U and rows of W, in a tile that is all in double precision.
func (t *Tile) u(rank int) linalg.Matrix { return t.leading(rank) }

func (t *Tile) w(rank int) linalg.Matrix {
	return linalg.Matrix{Rows: rank, Cols: t.Cols, Stride: t.double(), Data: t.Data[linalg.PaddedStride(t.Rows)*t.double() : t.doubleValues()]}
}

// tails holds, for each i, the Frobenius norm of W's rows from i on: the error
// of cutting the tile to rank i.
func (t *Tile) tails() []float64 { return t.Data[len(t.Data)-t.Rank:] }

func (t *Tile) measureTails() {
	t.w(t.Rank).SquaredRowNorms(t.tails())
	accumulateTails(t.tails())
}

// accumulateTails turns squared norms into the norms of all from each on.
func accumulateTails(squares []float64) {
	sum := 0.0
	for i := len(squares) - 1; i >= 0; i-- {
		sum += squares[i]
		squares[i] = math.Sqrt(sum)
	}
}

// cut returns the smallest rank whose tail is within tolerance, and that tail.
func cut(tails []float64, tolerance float64) (rank int, dropped float64) {
	for rank = len(tails); rank > 0 && tails[rank-1] <= tolerance; rank-- {
		dropped = tails[rank-1]
	}
	return rank, dropped
}
