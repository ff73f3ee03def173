package cgem

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tilegp/tilegp/internal/sites"
	"github.com/tilegp/tilegp/internal/spatial"
)

// cellAreas returns weights in proportion to the part of the region that each site stands for.
func cellAreas(set *sites.Set) []float64 {
	axes, nodes := make([][]float64, len(set.Coordinates)), 1.0
	for d, column := range set.Coordinates {
		axes[d] = slices.Compact(slices.Sorted(slices.Values(column)))
		nodes *= float64(len(axes[d]))
	}
	if nodes != float64(set.Len()) || set.Globe != nil {
		return voronoiAreas(set)
	}
	// A Cartesian grid has the Riemann weights of equation 2.2. The outer cells
	// reach half a step beyond their sites.
	weights := slices.Repeat([]float64{1}, set.Len())
	for d, axis := range axes {
		for i := 0; i < len(weights) && len(axis) > 1; i++ {
			at, _ := slices.BinarySearch(axis, set.Coordinates[d][i])
			before, after := max(0, at-1), min(len(axis)-1, at+1)
			weights[i] *= (axis[after] - axis[before]) / float64(after-before)
		}
	}
	return weights
}

// voronoiAreas counts the random points of the bounding box that are nearest to
// each site. A cell ends at the distance of its site's sixth neighbour, so that
// the sites around a hole do not stand for the hole.
func voronoiAreas(set *sites.Set) []float64 {
	n, tree, found := set.Len(), spatial.NewTree(set.Points), make([]spatial.Neighbor, 7)
	reach, areas := make([]float64, n), make([]float64, n)
	for i := range reach {
		nearest := tree.Nearest(found[:0], set.Points.At(i), n)
		reach[i] = nearest[len(nearest)-1].SquaredDistance
	}
	var low, high [3]float64
	for d, column := range set.Coordinates {
		if d == 0 && set.Globe != nil { // the region may cross the date line
			column = slices.Clone(column)
			for i := range column {
				column[i] = set.Globe.Longitude + math.Remainder(column[i]-set.Globe.Longitude, 360)
			}
		}
		low[d], high[d] = slices.Min(column), slices.Max(column)
	}
	random, samples := rand.New(rand.NewPCG(1, 6)), make([][]float64, len(set.Coordinates))
	for range max(8, min(200, 2_000_000/n)) {
		for d := range samples {
			samples[d] = samples[d][:0]
			for range n {
				samples[d] = append(samples[d], low[d]+(high[d]-low[d])*random.Float64())
			}
		}
		points := set.Embed(samples)
		for i := range n {
			area, nearest := 1.0, tree.Nearest(found[:0:1], points.At(i), n)[0]
			if set.Globe != nil {
				area = math.Cos(samples[1][i] * math.Pi / 180)
			}
			if nearest.SquaredDistance <= reach[nearest.Index] {
				areas[nearest.Index] += area
			}
		}
	}
	for i := range areas {
		areas[i] += 1e-3 // no site counts for nothing
	}
	return areas
}
