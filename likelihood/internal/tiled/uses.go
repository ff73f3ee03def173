package tiled

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// Solve returns Zᵀ·K⁻¹·Z, by columns, for the job's vectors Z. If K is not
// positive definite the error is a [fault.SingularError].
func (j *Job) Solve(ctx context.Context, params covariance.Params) ([]float64, Factorisation, error) {
	f, err := j.factor(ctx, params)
	if err != nil {
		return nil, f, err
	}
	gram, err := j.gram(f)
	return gram, f, err
}

// gram sums Zᵀ·K⁻¹·Z in the order of the tiles.
func (j *Job) gram(f Factorisation) ([]float64, error) {
	gram := make([]float64, len(j.spec.Vectors)*len(j.spec.Vectors))
	for k := range j.plan.Tiles() {
		part, err := f.values(tasks.Solve, tasks.Update, tasks.Vectors, k, len(gram))
		if err != nil {
			return nil, err
		}
		for i, v := range part {
			gram[i] += v / f.variance
		}
	}
	return gram, nil
}

// Apply returns, for each of the job's vectors z, L·z if its use is Colour and
// K⁻¹·z if it is Invert.
func (j *Job) Apply(ctx context.Context, params covariance.Params) ([][]float64, Factorisation, error) {
	f, err := j.factor(ctx, params)
	if err != nil {
		return nil, f, err
	}
	kind, row, scale := tasks.Draw, tasks.Products, math.Sqrt(f.variance)
	if j.plan.Use == tasks.Invert {
		kind, row, scale = tasks.BackSolve, tasks.Vectors, 1/f.variance
	}
	count := len(j.spec.Vectors)
	images := slices.Collect(slices.Chunk(make([]float64, count*j.plan.N), j.plan.N))
	for k := range j.plan.Tiles() {
		order := f.order[k*j.plan.TileSize : min(j.plan.N, (k+1)*j.plan.TileSize)]
		part, err := f.values(kind, tasks.Update, row, k, count*len(order))
		if err != nil {
			return nil, f, err
		}
		for i, v := range part {
			images[i%count][order[i/count]] = v * scale
		}
	}
	return images, f, nil
}

// arrangeSites cuts the prediction sites into compact tile rows. Each site goes
// with the super-tile of its nearest observation.
func (j *Job) arrangeSites(observed spatial.Points) {
	size, width := j.plan.TileSize, cmp.Or(j.plan.Band, j.plan.Tiles())
	groups := make([][]int, (j.plan.Tiles()+width-1)/width)
	for i, group := range superTilesOf(observed, j.spec.At, size*width) {
		groups[group] = append(groups[group], i)
	}
	for group, members := range groups {
		if members == nil {
			continue
		}
		for len(j.siteOrder)%size != 0 {
			j.siteOrder = append(j.siteOrder, j.siteOrder[len(j.siteOrder)-1])
		}
		j.siteOrder = append(j.siteOrder, spatial.Gather(members, spatial.TileOrder(j.spec.At.Select(members), size))...)
		for len(j.plan.SiteRows)*size < len(j.siteOrder) {
			j.plan.SiteRows = append(j.plan.SiteRows, group*width)
		}
	}
}

// Kriged reads the prediction sites' part of a factorisation by Solve. With k a
// site's covariances, images holds kᵀ·K⁻¹·z for each vector z, and explained kᵀ·K⁻¹·k.
func (j *Job) Kriged(f Factorisation) (images [][]float64, explained []float64, err error) {
	count, sites := len(j.spec.Vectors), j.spec.At.Len()
	images, explained = slices.Collect(slices.Chunk(make([]float64, count*sites), sites)), make([]float64, sites)
	for s, order := range slices.Collect(slices.Chunk(f.siteOrder, j.plan.TileSize)) {
		last := min(j.plan.SiteRows[s]+cmp.Or(j.plan.Band, j.plan.Tiles()), j.plan.Tiles()) - 1
		part, err := f.values(tasks.Krige, tasks.None, j.plan.Tiles()+s, last, (count+1)*len(order))
		if err != nil {
			return nil, nil, err
		}
		for i, site := range order {
			for v, image := range images {
				image[site] = part[i*count+v]
			}
			explained[site] = part[count*len(order)+i] * f.variance
		}
	}
	return images, explained, nil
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
