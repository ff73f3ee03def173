package main

import (
	"fmt"
	"iter"

	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/dataset/raster"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood"
)

func gridFlags(flags *pflag.FlagSet, grid *string, extent *[]float64) {
	flags.StringVar(grid, "grid", "", "use a grid over the data: `N` square cells along its longer side, or COLUMNSxROWS")
	flags.Float64SliceVar(extent, "extent", nil, "the grid's `xmin,ymin,xmax,ymax`")
	flags.Lookup("extent").DefValue = ""
}

// cover returns a grid over the extent, or else over the data.
func (j *job) cover(specification string, extent []float64) (grid raster.Grid, err error) {
	t := j.table
	switch name, lacking := j.columnBeyond(j.coordinateNames()); {
	case lacking:
		return grid, fault.Input("the covariance needs the covariate %s at every site, which a grid lacks: give the sites with --at", name)
	case len(t.Covariates) > 0:
		return grid, fault.Input("the mean needs the covariate %s at every site, which a grid lacks: give the sites with --at", t.Covariates[0].Name)
	case len(t.Coordinates) > 2:
		return grid, fault.Input("a grid has two coordinates and the data have three: give the sites with --at")
	case extent == nil:
		box := t.Extent()
		extent = box[:]
		if strays := t.Strays(); strays != nil {
			j.warn([]string{fmt.Sprintf("the grid does not reach the stray sites (%d of %d); give --extent to cover them", len(strays), len(t.Lines))})
		}
	case len(extent) != 4:
		return grid, fault.Input("--extent takes xmin,ymin,xmax,ymax")
	case t.Geographic && extent[2] < extent[0]: // across the date line
		extent[2] += 360
	}
	grid, err = raster.Cover(specification, [4]float64(extent))
	grid.Geographic = t.Geographic
	return grid, err
}

// gridParts yields the cells' centres, by rows from the top.
func (j *job) gridParts(grid raster.Grid, rows int) iter.Seq2[*dataset.Table, error] {
	return func(yield func(*dataset.Table, error) bool) {
		for from, cells := 0, grid.Columns*grid.Rows; from < cells; from += rows {
			if !yield(j.gridCells(grid, from, min(cells, from+rows)), nil) {
				return
			}
		}
	}
}

func (j *job) gridCells(grid raster.Grid, from, to int) *dataset.Table {
	x, y := make([]float64, to-from), make([]float64, to-from)
	for i := range x {
		x[i], y[i] = grid.Centre(from + i)
	}
	return &dataset.Table{Coordinates: named(j.coordinateNames(), [][]float64{x, y})}
}

// readSites holds all the sites of a file, or else of a grid.
func (j *job) readSites(path, specification string, extent []float64) (at likelihood.Data, err error) {
	if path != "" {
		sites, err := dataset.ReadSites(path, j.table)
		if err != nil {
			return at, err
		}
		j.warnOf(path, sites)
		at, j.siteDates = sites.Data(), sites.Dates
		at.Values = nil
		return at, nil
	}
	grid, err := j.cover(specification, extent)
	if err != nil {
		return at, err
	}
	if grid.Columns*grid.Rows > 50_000_000 {
		return at, fault.Input("this command takes at most 50,000,000 cells")
	}
	return j.gridCells(grid, 0, grid.Columns*grid.Rows).Data(), nil
}

func (j *job) coordinateNames() (names []string) {
	for _, column := range j.table.Coordinates {
		names = append(names, column.Name)
	}
	return names
}
