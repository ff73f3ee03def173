// Package raster reads and writes regular grids: ESRI ASCII by itself, and NetCDF
// and GeoTIFF through GDAL's command-line tools.
package raster

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/tilegp/tilegp/internal/fault"
)

// Grid places cells. They are numbered by rows, from the top left.
type Grid struct {
	Columns, Rows int
	// Transform maps a column c and row r, both from the outer corner, to
	// x = [0] + [1]·c + [2]·r and y = [3] + [4]·c + [5]·r.
	Transform [6]float64
	// Geographic says that x and y are longitude and latitude.
	Geographic bool
}

// Centre returns the middle of a cell.
func (g Grid) Centre(cell int) (x, y float64) {
	c, r, t := float64(cell%g.Columns)+0.5, float64(cell/g.Columns)+0.5, g.Transform
	return t[0] + t[1]*c + t[2]*r, t[3] + t[4]*c + t[5]*r
}

// maxCells bounds a raster that is read.
const maxCells = 500_000_000

func (g Grid) check() error {
	if g.Columns < 1 || g.Rows < 1 || g.Columns > maxCells/g.Rows {
		return fmt.Errorf("a raster of %d×%d cells is empty or over the limit of %d", g.Columns, g.Rows, maxCells)
	}
	return nil
}

// Image is one band, with NaN where there are no data.
type Image struct {
	Grid
	Values []float64
	// Name is the variable's, if the format has one.
	Name  string
	Notes []string
}

// Cover returns the grid that a specification describes: N, for square cells with
// N along the longer side of the box, or COLUMNSxROWS. The box is xmin, ymin, xmax, ymax.
func Cover(specification string, box [4]float64) (g Grid, err error) {
	across, down, both := strings.Cut(strings.ToLower(specification), "x")
	g.Columns, err = strconv.Atoi(across)
	if g.Rows = g.Columns; both && err == nil {
		g.Rows, err = strconv.Atoi(down)
	}
	width, height := box[2]-box[0], box[3]-box[1]
	if err != nil || min(g.Columns, g.Rows) < 1 || max(g.Columns, g.Rows) > 1<<24 {
		return g, fault.Input("--grid takes a number of cells, such as 500 or 400x300, and not %q", specification)
	}
	if !(min(width, height) >= 0 && max(width, height) > 0 && width+height < math.Inf(1)) {
		return g, fault.Input("the grid's extent is empty: give --extent xmin,ymin,xmax,ymax")
	}
	dx, dy := width/float64(g.Columns), height/float64(g.Rows)
	if !both {
		dx, dy = max(dx, dy), max(dx, dy)
		g.Columns, g.Rows = max(1, int(math.Ceil(width/dx-1e-9))), max(1, int(math.Ceil(height/dy-1e-9)))
	}
	g.Transform = [6]float64{(box[0] + box[2] - dx*float64(g.Columns)) / 2, dx, 0, (box[1] + box[3] + dy*float64(g.Rows)) / 2, 0, -dy}
	return g, nil
}
