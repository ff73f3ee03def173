package main

import (
	"iter"
	"math"
	"slices"

	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/report"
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
	switch {
	case len(t.Covariates) > 0:
		return grid, fault.Input("the mean needs the covariate %s at every site, which a grid lacks: give the sites with --at", t.Covariates[0].Name)
	case len(t.Coordinates) > 2:
		return grid, fault.Input("a grid has two coordinates and the data have three: give the sites with --at")
	case extent == nil:
		x, y := t.Coordinates[0].Values, []float64{0}
		if t.Geographic {
			x = report.Unwrap(x)
		}
		if len(t.Coordinates) == 2 {
			y = t.Coordinates[1].Values
		}
		extent = []float64{slices.Min(x), slices.Min(y), slices.Max(x), slices.Max(y)}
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
			axes := make([][]float64, 2)
			for cell := from; cell < min(cells, from+rows); cell++ {
				x, y := grid.Centre(cell)
				axes[0], axes[1] = append(axes[0], x), append(axes[1], y)
			}
			if !yield(&dataset.Table{Coordinates: named(j.table.Data().Columns.Coordinates, axes)}, nil) {
				return
			}
		}
	}
}

// readSites holds all the sites of a file, or else of a grid.
func (j *job) readSites(path, specification string, extent []float64) (likelihood.Data, error) {
	parts := dataset.SitesInParts(path, j.table, math.MaxInt32)
	if path == "" {
		grid, err := j.cover(specification, extent)
		if err == nil && grid.Columns*grid.Rows > 50_000_000 {
			err = fault.Input("this command takes at most 50,000,000 cells")
		}
		if err != nil {
			return likelihood.Data{}, err
		}
		parts = j.gridParts(grid, math.MaxInt32)
	}
	next, stop := iter.Pull2(parts)
	defer stop()
	table, err, _ := next()
	if err != nil {
		return likelihood.Data{}, err
	}
	j.warn(table.Notes)
	at := table.Data()
	at.Values = nil
	return at, nil
}
