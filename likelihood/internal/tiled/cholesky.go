package tiled

import (
	"cmp"
	"math"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// cholesky is the scheme of square tiles, dense or of low rank.
type cholesky struct {
	spec      Spec
	plan      tasks.Plan
	arranged  *tasks.Problem
	order     []int // the input's index at each position of the problem
	siteOrder []int // the same for the prediction sites, where some repeat as padding
}

// newCholesky puts the sites and the vectors in the order of the matrix.
func newCholesky(spec Spec) (*cholesky, error) {
	plan := tasks.Plan{N: spec.Points.Len(), TileSize: spec.Settings.Size, LowRank: spec.LowRank, Band: spec.Settings.Band, Use: spec.Use}.Split()
	plan.Mixed = spec.Settings.Precision == tlr.Mixed
	if err := plan.Check(); err != nil {
		return nil, err
	}
	c := &cholesky{spec: spec, plan: plan, order: spatial.TileOrder(spec.Points, plan.TileSize*max(1, plan.Band))}
	c.arranged = &tasks.Problem{Points: spec.Points.Select(c.order), TileSize: plan.TileSize}
	if spec.At.Dim > 0 {
		c.arrangeSites(c.arranged.Points)
		c.arranged.Points = c.arranged.Points.Join(spec.At.Select(c.siteOrder))
	}
	for _, vector := range spec.Vectors {
		c.arranged.Vectors = append(c.arranged.Vectors, spatial.Gather(vector, c.order))
	}
	return c, nil
}

func (c *cholesky) problem() *tasks.Problem { return c.arranged }

func (c *cholesky) kinds() []tasks.Kind { return nil } // every worker has them

func (c *cholesky) need() int64 { return Need(c.plan, c.spec.Settings, c.spec.Space.Coordinates) }

func (c *cholesky) admit(capacity int64) error { return c.spec.Admit(c.plan, capacity) }

// seconds counts n·b²/3 operations for super-tiles of order b, or TLR's 1,000 s at a million points.
func (c *cholesky) seconds() float64 {
	const flopsPerSecond, lowRankGrowth = 3e10, 1.7
	n := float64(c.plan.N)
	if c.plan.LowRank {
		return 1000 * math.Pow(n/1e6, lowRankGrowth)
	}
	order := min(n, cmp.Or(float64(c.plan.Band*c.plan.TileSize), n))
	return n * order * order / 3 / flopsPerSecond
}

// begin cuts low-rank tiles in the model's metric.
func (c *cholesky) begin(function *covariance.Function, evaluation *tasks.Evaluation, _ *Factorisation) (trial, error) {
	t := &choleskyTrial{cholesky: c, order: c.order, siteOrder: c.siteOrder}
	if c.plan.LowRank && c.plan.Band == 0 {
		evaluation.Layout = function.Layout()
	}
	if evaluation.Layout != nil {
		observed, sites := c.arranged.Order(evaluation.Layout)
		t.order, t.siteOrder = spatial.Gather(c.order, observed), spatial.Gather(c.siteOrder, sites)
	}
	return t, nil
}

// arrangeSites cuts the prediction sites into compact tile rows. Each site goes
// with the super-tile of its nearest observation.
func (c *cholesky) arrangeSites(observed spatial.Points) {
	size, width := c.plan.TileSize, cmp.Or(c.plan.Band, c.plan.Tiles())
	groups := make([][]int, (c.plan.Tiles()+width-1)/width)
	for i, group := range superTilesOf(observed, c.spec.At, size*width) {
		groups[group] = append(groups[group], i)
	}
	for group, members := range groups {
		if members == nil {
			continue
		}
		for len(c.siteOrder)%size != 0 {
			c.siteOrder = append(c.siteOrder, c.siteOrder[len(c.siteOrder)-1])
		}
		c.siteOrder = append(c.siteOrder, spatial.Gather(members, spatial.TileOrder(c.spec.At.Select(members), size))...)
		for len(c.plan.SiteRows)*size < len(c.siteOrder) {
			c.plan.SiteRows = append(c.plan.SiteRows, group*width)
		}
	}
}

// superTilesOf returns the super-tile of each site, for observations in tile order.
func superTilesOf(observed, at spatial.Points, side int) []int {
	groups := make([]int, at.Len())
	if side >= observed.Len() {
		return groups
	}
	tree, found := spatial.NewTree(observed), make([]spatial.Neighbor, 1)
	for i := range groups {
		groups[i] = tree.Nearest(found[:0], at.At(i), observed.Len())[0].Index / side
	}
	return groups
}

// KeepOwnSuperTile zeroes each site's covariances with the observations of other super-tiles.
func KeepOwnSuperTile(covariances [][]float64, observed, at spatial.Points, settings tlr.Settings) {
	side := settings.Size * settings.Band
	order := spatial.TileOrder(observed, side)
	for site, group := range superTilesOf(observed.Select(order), at, side) {
		for position, index := range order {
			if position/side != group {
				covariances[site][index] = 0
			}
		}
	}
}
