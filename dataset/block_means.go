package dataset

import (
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
)

// BlockCovariates returns the covariates of some sites, with each that a raster supplies
// replaced by its mean over the block around the site, as far as the rasters cover that. A
// class so becomes its share of the block. The mean is over the middles of 32×32 equal parts.
func (t *Table) BlockCovariates(coordinates, covariates [][]float64, support covariance.Support) ([][]float64, error) {
	const side, blocksAtOnce = 32, 256
	sampled, places := t.rasterCovariates()
	if places == nil {
		return covariates, nil
	}
	means := slices.Clone(covariates)
	for _, place := range places {
		means[place] = slices.Clone(means[place])
	}
	for blocks := range slices.Chunk(spatial.Identity(len(coordinates[0])), blocksAtOnce) {
		nodes, covered, err := sampled.SitesAt(blockNodes(coordinates, blocks, support, side, t.Geographic))
		if err != nil {
			return nil, err
		}
		first := 0
		for k, block := range blocks {
			count := 0
			for _, isCovered := range covered[k*side*side:][:side*side] {
				if isCovered {
					count++
				}
			}
			for c, place := range places {
				centre := covariates[place][block]
				for _, value := range nodes.Covariates[c].Values[first:][:count] {
					means[place][block] += (value - centre) / float64(count)
				}
			}
			first += count
		}
	}
	return means, nil
}

// rasterCovariates returns the table with those alone, and their places among all its covariates.
func (t *Table) rasterCovariates() (sampled *Table, places []int) {
	sampled = t.Positions()
	sampled.layers = t.layers
	var indicators []string
	for _, category := range t.categories {
		if t.layerNamed(category.Name) != nil {
			sampled.categories, indicators = append(sampled.categories, category), append(indicators, category.Indicators()...)
		}
	}
	for place, column := range t.Covariates {
		if t.layerNamed(column.Name) != nil || slices.Contains(indicators, column.Name) {
			sampled.Covariates, places = append(sampled.Covariates, column), append(places, place)
		}
	}
	return sampled, places
}

// blockNodes returns the coordinates of side×side points in each of some blocks.
func blockNodes(coordinates [][]float64, blocks []int, support covariance.Support, side int, geographic bool) [][]float64 {
	const kmPerDegree = spatial.EarthRadius * math.Pi / 180
	nodes := make([][]float64, len(coordinates))
	for _, block := range blocks {
		x, y, width, height := coordinates[0][block], coordinates[1][block], support.Width, support.Height
		if geographic && !support.Degrees {
			width, height = min(360, width/kmPerDegree/math.Cos(y*math.Pi/180)), height/kmPerDegree
		}
		for k := range side * side {
			across, up := (float64(k%side)+0.5)/float64(side)-0.5, (float64(k/side)+0.5)/float64(side)-0.5
			nodes[0], nodes[1] = append(nodes[0], x+across*width), append(nodes[1], y+up*height)
		}
		if len(nodes) > 2 {
			nodes[2] = append(nodes[2], slices.Repeat(coordinates[2][block:block+1], side*side)...)
		}
	}
	return nodes
}
