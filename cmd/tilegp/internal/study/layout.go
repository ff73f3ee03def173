package study

import (
	"cmp"
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

// Layout places the sites, which are the same in every replicate.
type Layout struct {
	// Kind is grid, jittered or random, for N sites in a square of the given Side;
	// series, for N equal steps along it; cartesian, for Axis times itself; or file.
	Kind string
	N    int
	Side float64
	Axis []float64
	File string
	// Coords names the file's coordinates.
	Coords []string
	// Times, if any, are a further coordinate, t: every site is observed at each.
	Times []float64
	// Holes are disks without sites: x, y and radius.
	Holes [][3]float64
}

// sites also reads the named columns of a file.
func (l Layout) sites(seed uint64, columns []string) (data likelihood.Data, distance covariance.Distance, err error) {
	distance = covariance.Euclidean
	switch side := cmp.Or(l.Side, 1); l.Kind {
	case "file":
		table, err := dataset.Read(l.File, dataset.Selection{SitesOnly: true, Coordinates: l.Coords, Attributes: columns})
		if err != nil {
			return data, distance, err
		}
		data, distance = table.Data(), table.Distance()
		for i, column := range table.Attributes { // the letter case may differ
			data.Attributes[columns[i]] = column.Values
		}
	case "cartesian":
		data.Coordinates = make([][]float64, 2)
		for _, x := range l.Axis {
			data.Coordinates[0], data.Coordinates[1] = append(data.Coordinates[0], slices.Repeat([]float64{x}, len(l.Axis))...), append(data.Coordinates[1], l.Axis...)
		}
	case "series":
		data.Coordinates = [][]float64{make([]float64, max(0, min(l.N, 100_000_000)))}
		for i := range data.Coordinates[0] {
			data.Coordinates[0][i] = side * (float64(i) + 0.5) / float64(l.N)
		}
	case "", "grid", "jittered", "random":
		if data.Coordinates, err = kriging.Sites(cmp.Or(kriging.Layout(l.Kind), kriging.Jittered), l.N, seed); err != nil {
			return data, distance, err
		}
		for _, axis := range data.Coordinates {
			linalg.Scale(side, axis)
		}
	default:
		return data, distance, fault.Input("unknown layout %q: choose from grid, jittered, random, series, cartesian, file", l.Kind)
	}
	if l.Kind != "file" {
		data.Columns.Coordinates = []string{"x", "y"}[:len(data.Coordinates)]
	}
	var kept []int
	for i, x := range data.Coordinates[0] {
		y := data.Coordinates[min(1, len(data.Coordinates)-1)][i]
		if !slices.ContainsFunc(l.Holes, func(hole [3]float64) bool { return math.Hypot(x-hole[0], y-hole[1]) < hole[2] }) {
			kept = append(kept, i)
		}
	}
	if kept == nil {
		return data, distance, fault.Input("too few points: the layout has no sites")
	}
	if len(l.Times) == 0 {
		return data.Select(kept), distance, nil
	}
	data = data.Select(slices.Repeat(kept, len(l.Times)))
	var times []float64
	for _, time := range l.Times {
		times = append(times, slices.Repeat([]float64{time}, len(kept))...)
	}
	data.Coordinates, data.Columns.Coordinates, data.Lines = append(data.Coordinates, times), append(data.Columns.Coordinates, "t"), nil
	return data, distance, nil
}

// targets returns 16 sites: at fifths of the region, as the TLR paper takes them.
func targets(data likelihood.Data, side float64) (at likelihood.Data) {
	for d, axis := range data.Coordinates {
		low, high := 0.0, side
		if side == 0 {
			low, high = slices.Min(axis), slices.Max(axis)
		}
		column := make([]float64, 16)
		for i := range column {
			share := float64(1+(i>>(2*(d%2)))%4) / 5
			if len(data.Coordinates) == 1 {
				share = float64(1+i) / 17
			}
			column[i] = low + (high-low)*share
		}
		at.Coordinates = append(at.Coordinates, column)
	}
	return at
}

// extent is the side of the region, or 0 if only the sites tell it.
func (l Layout) extent() float64 {
	if l.Kind == "file" || l.Kind == "cartesian" || l.Times != nil {
		return 0
	}
	return cmp.Or(l.Side, 1)
}
