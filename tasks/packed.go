package tasks

import (
	"math"

	"github.com/tilegp/tilegp/tlr"
)

// A dense factorisation packs each tile below the diagonal as it is solved, since it
// then only enters products. In mixed precision its norm decides whether it is stored
// in float32, and the norms of two tiles whether they are multiplied so.

// singleShare is the share of the tolerance that float32 may take in one step on a tile
// of column k. Its k products, its solve and its rounding err independently, and so add in squares.
func (b *cholesky) singleShare(k int) float64 {
	if !b.Mixed {
		return 0
	}
	return 1 / math.Sqrt(float64(k+2))
}

// trsmPacked finishes tile (i, k) by a task that reads the rows of parts from first on.
func (b *cholesky) trsmPacked(i, k, first int, task Task) {
	task.Args = []float64{float64(first), b.singleShare(k)}
	b.submit(PackedTRSM, Update, i, k, task)
}

func packedTRSM(c *Context) error {
	c.SetTile(c.Kernels().WithShare(c.Args[1]).SolvePacked(c.Tile(), tlr.NewTriangle(c.Reads, int(c.Args[0]))))
	return nil
}

func packedSYRK(c *Context) error {
	k := c.Kernels().WithShare(c.Args[4])
	for _, f := range c.Reads {
		k.SYRKPacked(c.Tile(), c.part(), f)
	}
	return nil
}
