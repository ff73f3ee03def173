package raster

import (
	"math"
	"sort"
)

// place is a cell's column and row. The column is negative for a point outside the grid.
type place struct{ column, row int32 }

// Sample returns the value of the cell that holds each point, which is NaN if the
// cell is empty or the point outside the grid. The points are in the grid's own
// system, and if that is Geographic, in either convention of longitude.
//
// A point on the border of two cells is in the one to its east or south, as in
// GDAL and terra. A point on the grid's outer edge is inside.
func (f *File) Sample(x, y []float64) ([]float64, error) {
	places := make([]place, len(x))
	for i := range places {
		places[i] = f.locate(x[i], y[i])
	}
	return f.cells.values(f.Grid, places)
}

// Contains reports whether a point is in any cell, empty or not.
func (f *File) Contains(x, y float64) bool { return f.locate(x, y).column >= 0 }

// Bounds returns the lowest x and y and the highest x and y of the grid's corners.
func (f *File) Bounds() [4]float64 {
	t, columns, rows := f.Transform, float64(f.Columns), float64(f.Rows)
	return [4]float64{
		t[0] + min(0, t[1]*columns) + min(0, t[2]*rows), t[3] + min(0, t[4]*columns) + min(0, t[5]*rows),
		t[0] + max(0, t[1]*columns) + max(0, t[2]*rows), t[3] + max(0, t[4]*columns) + max(0, t[5]*rows),
	}
}

func (f *File) locate(x, y float64) place {
	p := f.locateAsGiven(x, y)
	if p.column >= 0 || !f.Geographic || !(math.Abs(x) <= 720) { // more is no longitude
		return p
	}
	box := f.Bounds()
	return f.locateAsGiven(x-360*math.Round((x-(box[0]+box[2])/2)/360), y)
}

func (f *File) locateAsGiven(x, y float64) place {
	t := &f.Transform
	dx, dy := x-t[0], y-t[3]
	var c, r float64
	switch {
	case f.axes != nil:
		c, r = f.axes[0].position(x), f.axes[1].position(y)
	case t[2] == 0 && t[4] == 0:
		c, r = dx/t[1], dy/t[5]
	default:
		determinant := t[1]*t[5] - t[2]*t[4]
		c, r = (t[5]*dx-t[2]*dy)/determinant, (t[1]*dy-t[4]*dx)/determinant
	}
	column, row := cellAt(c, f.Columns, t[1] >= 0), cellAt(r, f.Rows, t[5] <= 0)
	if column < 0 || row < 0 {
		return place{-1, -1}
	}
	return place{int32(column), int32(row)}
}

// cellAt returns the cell at a position along an axis, or −1. A border, to within
// rounding, belongs to the later cell or else to the earlier.
func cellAt(position float64, cells int, later bool) int {
	const rounding = 1e-7
	if !(position >= -rounding && position <= float64(cells)+rounding) {
		return -1
	}
	if later {
		return min(int(position+rounding), cells-1)
	}
	return min(int(max(0, position-rounding)), cells-1)
}

// edges are the borders of the cells along an uneven axis, which rise or fall.
type edges []float64

// position counts the cells before a coordinate, with the fraction of its own.
func (e edges) position(coordinate float64) float64 {
	rising := e[0] < e[1]
	cell := sort.Search(len(e)-2, func(i int) bool { return (e[i+1] > coordinate) == rising })
	return float64(cell) + (coordinate-e[cell])/(e[cell+1]-e[cell])
}
