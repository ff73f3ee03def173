package raster

import (
	"errors"
	"math"
	"slices"

	"github.com/tilegp/tilegp/dataset/crs"
	"github.com/tilegp/tilegp/dataset/internal/gdal"
	"github.com/tilegp/tilegp/dataset/internal/netcdf"
)

// openNetCDF turns the grid so that north is up and east to the right, whichever way its axes run.
func openNetCDF(path string, band Band) (*File, error) {
	stored, err := netcdf.OpenGrid(path, netcdf.Layer(band))
	if err != nil {
		return nil, err
	}
	x, y := slices.Clone(stored.X), slices.Clone(stored.Y)
	if len(x) < 2 || len(y) < 2 {
		return nil, errors.New("the grid has one row or column, so its cells have no size")
	}
	for i := 1; stored.Geographic && i < len(x); i++ { // an axis may jump at the date line or at Greenwich
		x[i] -= 360 * math.Round((x[i]-x[i-1])/360)
	}
	turn := flips{columns: x[0] > x[1], rows: y[0] < y[1]}
	if turn.columns {
		slices.Reverse(x)
	}
	if turn.rows {
		slices.Reverse(y)
	}
	across, down := axisOf(x), axisOf(y)
	if !across.monotonic || !down.monotonic {
		return nil, errors.New("the grid's coordinates do not rise or fall steadily")
	}
	f := &File{Grid: Grid{Columns: len(x), Rows: len(y), Geographic: stored.Geographic, CRS: crs.Identify(stored.CRS)}}
	f.Transform = [6]float64{x[0] - across.step/2, across.step, 0, y[0] - down.step/2, 0, down.step}
	if !across.even || !down.even {
		f.axes = &[2]edges{across.edges, down.edges}
	}
	f.cells.read = turn.reader(f.Grid, stored.Read)
	return f, nil
}

// axis is the cells around some centres, with borders halfway between them.
type axis struct {
	edges           edges
	step            float64 // on average
	even, monotonic bool
}

func axisOf(centres []float64) axis {
	last := len(centres) - 1
	a := axis{step: (centres[last] - centres[0]) / float64(last), even: true, monotonic: true}
	// Coordinates are often stored in single precision, or with few decimals.
	tolerance := max(1e-3*math.Abs(a.step), 2e-7*max(math.Abs(centres[0]), math.Abs(centres[last])))
	a.edges = edges{centres[0] - (centres[1]-centres[0])/2}
	for i := 1; i <= last; i++ {
		a.edges = append(a.edges, (centres[i-1]+centres[i])/2)
		a.even = a.even && math.Abs(centres[i]-centres[0]-float64(i)*a.step) <= tolerance
		a.monotonic = a.monotonic && (centres[i]-centres[i-1])*a.step > 0
	}
	a.edges = append(a.edges, centres[last]+(centres[last]-centres[last-1])/2)
	return a
}

// flips says which of a grid's axes a file holds backwards.
type flips struct{ columns, rows bool }

// reader returns one of the grid's windows, given one of the file's.
func (turn flips) reader(g Grid, read func([]gdal.Window) ([][]float64, error)) func([]gdal.Window) ([][]float64, error) {
	return func(windows []gdal.Window) ([][]float64, error) {
		windows = slices.Clone(windows)
		for i, w := range windows {
			if turn.columns {
				windows[i].Column = g.Columns - w.Column - w.Columns
			}
			if turn.rows {
				windows[i].Row = g.Rows - w.Row - w.Rows
			}
		}
		all, err := read(windows)
		for i, cells := range all {
			if turn.rows { // which turns the columns too
				slices.Reverse(cells)
			}
			if turn.columns != turn.rows {
				for row := range slices.Chunk(cells, windows[i].Columns) {
					slices.Reverse(row)
				}
			}
		}
		return all, err
	}
}
