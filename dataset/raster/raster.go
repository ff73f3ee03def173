// Package raster reads and writes regular grids: ESRI ASCII by itself, and
// GeoTIFF through GDAL's command-line tools.
package raster

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/tilegp/tilegp/dataset/internal/gdal"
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
	// CRS is the coordinate reference system of a file that was read, if it
	// names one: an EPSG code, or else well-known text.
	CRS string
}

// Centre returns the middle of a cell.
func (g Grid) Centre(cell int) (x, y float64) {
	c, r, t := float64(cell%g.Columns)+0.5, float64(cell/g.Columns)+0.5, g.Transform
	return t[0] + t[1]*c + t[2]*r, t[3] + t[4]*c + t[5]*r
}

func (g Grid) check() error {
	if g.Columns < 1 || g.Rows < 1 || g.Columns > gdal.MaxCells/g.Rows {
		return fmt.Errorf("a raster of %d×%d cells is empty or over the limit of %d", g.Columns, g.Rows, gdal.MaxCells)
	}
	return nil
}

// Image is one band, with NaN where there are no data.
type Image struct {
	Grid
	Values []float64
	// Notes are warnings for the user.
	Notes []string
}

func (image *Image) noteUnknownDegrees(cause string) {
	if x, y := image.Centre(0); image.CRS == "" && math.Abs(x) <= 360 && math.Abs(y) <= 90 {
		image.Notes = append(image.Notes, cause+", so the coordinates are taken as x and y; if they are degrees, give --distance chordal")
	}
}

// Cover returns the grid that a specification describes: N, for square cells with
// N along the longer side of the box, or COLUMNSxROWS. The box is xmin, ymin, xmax, ymax.
func Cover(specification string, box [4]float64) (Grid, error) {
	across, down, both := strings.Cut(strings.ToLower(specification), "x")
	if !both {
		down = across
	}
	columns, errColumns := strconv.Atoi(across)
	rows, errRows := strconv.Atoi(down)
	if errColumns != nil || errRows != nil || min(columns, rows) < 1 || max(columns, rows) > 1<<24 {
		return Grid{}, fault.Input("--grid takes a number of cells, such as 500 or 400x300, and not %q", specification)
	}
	width, height := box[2]-box[0], box[3]-box[1]
	if !(min(width, height) >= 0 && max(width, height) > 0 && width+height < math.Inf(1)) {
		return Grid{}, fault.Input("the grid's extent is empty: give --extent xmin,ymin,xmax,ymax")
	}
	dx, dy := width/float64(columns), height/float64(rows)
	if !both {
		dx, dy = max(dx, dy), max(dx, dy)
		columns, rows = max(1, int(math.Ceil(width/dx-1e-9))), max(1, int(math.Ceil(height/dy-1e-9)))
	}
	left, top := (box[0]+box[2]-dx*float64(columns))/2, (box[1]+box[3]+dy*float64(rows))/2
	return Grid{Columns: columns, Rows: rows, Transform: [6]float64{left, dx, 0, top, 0, -dy}}, nil
}
