package tiles

import (
	"context"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/memory"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood/internal/method"
)

// denseFactor is the Cholesky factor of K, with the sites in the order of the tiles.
type denseFactor struct {
	order []int
	l     linalg.Matrix
}

// Factor implements [method.Factoriser] for the exact variant. Workers keep no
// factor, so it is computed in one piece on this machine.
func (c *Cholesky) Factor(ctx context.Context, r method.Request, params covariance.Params) (method.Factor, error) {
	settings, n := c.declaration.Tiles(r.Tiles, r.Sites.Len()), r.Sites.Len()
	if c.lowRank || c.multilevel || settings.Band > 0 {
		return nil, fault.Input("the %s method keeps no factor: use exact or vecchia, or make all draws in one call", c.declaration.Name)
	}
	if need := 9 * int64(n) * int64(n); need > r.Cluster.Memory {
		return nil, fault.Input("%w: the factor of %d points needs about %s, and %s is available",
			method.ErrMemory, n, memory.Format(need), memory.Format(r.Cluster.Memory))
	}
	function, err := r.Function(params)
	if err != nil {
		return nil, err
	}
	f := denseFactor{spatial.TileOrder(r.Sites.Points, settings.Size), linalg.NewMatrix(n, n)}
	points, w := r.Sites.Points.Select(f.order), &linalg.Workspace{}
	for from := 0; from < n; from += settings.Size { // the lower triangle, by columns of tiles
		to := min(n, from+settings.Size)
		function.Fill(w, f.l.View(from, from, n-from, to-from), points.Slice(from, n), points.Slice(from, to))
	}
	function.AddNoise(f.l.Data, f.l.Stride+1, covariance.Sites(points))
	if done := w.Potrf(f.l, linalg.PivotFloor*f.l.At(0, 0)); done < n {
		return nil, fault.SingularError{Site: f.order[done]}
	}
	return f, ctx.Err()
}

func (f denseFactor) Colour(z []float64) []float64 {
	product, values := make([]float64, len(z)), make([]float64, len(z))
	for j, site := range f.order {
		linalg.Axpy(z[site], f.l.Col(j)[j:], product[j:])
		values[site] = product[j]
	}
	return values
}
