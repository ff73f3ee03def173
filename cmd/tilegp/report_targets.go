package main

import (
	"math"
	"slices"
	"strconv"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/report"
	"github.com/tilegp/tilegp/dataset/raster"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood"
)

// targets returns where to map the prediction: at the user's sites, or else on a grid if the model allows one.
func (r *reporting) targets(data likelihood.Data) (at report.Targets, err error) {
	at.Chosen = r.at != "" || r.grid != "" || r.extent != nil
	if r.at != "" {
		at.Words = "at the given sites"
		at.Sites, err = r.readSites(r.at)
		return at, err
	}
	if at.Sites, err = r.gridSites(data); err != nil && !at.Chosen {
		return report.Targets{Words: "There is no grid: " + err.Error() + "."}, nil
	}
	at.Words = "on a grid"
	return at, err
}

// gridSites returns the cells that the rasters cover, once for each slice of a third coordinate.
func (r *reporting) gridSites(data likelihood.Data) (sites likelihood.Data, err error) {
	const mostCells = 4_000_000
	levels := []float64{0}
	if len(data.Coordinates) > 2 {
		levels = report.Levels(data.Coordinates[2])
	}
	grid, err := r.planeGrid(data.Len(), len(levels))
	if err != nil {
		return sites, err
	}
	cells := grid.Columns * grid.Rows
	if cells*len(levels) > mostCells {
		return sites, fault.Input("a report maps at most %d cells, and not %d: use predict for a finer grid", mostCells, cells*len(levels))
	}
	coordinates := make([][]float64, 3)
	for _, level := range levels {
		for cell := range cells {
			x, y := grid.Centre(cell)
			coordinates[0], coordinates[1] = append(coordinates[0], x), append(coordinates[1], y)
		}
		coordinates[2] = append(coordinates[2], slices.Repeat([]float64{level}, cells)...)
	}
	table, _, err := r.table.SitesAt(coordinates[:len(data.Coordinates)])
	if err != nil {
		return sites, err
	}
	if sites = table.Data(); sites.Len() == 0 {
		return sites, fault.Input("the rasters cover no cell of the grid")
	}
	return sites, nil
}

// planeGrid returns the user's grid, or else one whose cells grow in number with the observations.
func (r *reporting) planeGrid(observations, slices int) (raster.Grid, error) {
	const fewest, most, fewestInSlice, alongALine, oblong = 40_000, 120_000, 24_000, 2000, 12
	box := r.table.Extent()
	if r.extent != nil && len(r.extent) != len(box) {
		return raster.Grid{}, fault.Input("--extent takes xmin,ymin,xmax,ymax")
	}
	copy(box[:], r.extent)
	if r.table.Geographic && box[2] < box[0] { // across the date line
		box[2] += 360
	}
	cells := max(fewestInSlice, min(most, max(fewest, 4*float64(observations)))/float64(slices))
	width, height := box[2]-box[0], box[3]-box[1]
	specification := strconv.Itoa(int(math.Sqrt(cells))) + "x" + strconv.Itoa(int(math.Sqrt(cells))) // for coordinates in unlike units
	switch aspect := max(width/height, height/width); {
	case r.grid != "":
		specification = r.grid
	case math.IsInf(aspect, 1):
		specification = strconv.Itoa(alongALine)
	case aspect < oblong:
		specification = strconv.Itoa(int(math.Sqrt(cells * aspect)))
	}
	return raster.Cover(specification, box)
}
