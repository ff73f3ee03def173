package dataset

import (
	"math"
	"slices"
)

// Extent returns the lowest x and y and the highest x and y of the sites, but for
// the [Table.Strays]. Longitudes are in the convention that leaves them the
// least spread, so the highest may be over 180.
func (t *Table) Extent() [4]float64 {
	x := t.Coordinates[0].Values
	west, east := t.span(func(row int) float64 { return x[row] })
	if t.Geographic {
		const leastGain = 30 // degrees, so that a global table keeps its own convention
		for _, centre := range []float64{0, 180} {
			low, high := t.span(func(row int) float64 { return centre + nearestTurn(x[row]-centre) })
			if high-low < east-west-leastGain {
				west, east = low, high
			}
		}
	}
	var south, north float64
	if len(t.Coordinates) > 1 {
		south, north = t.span(func(row int) float64 { return t.Coordinates[1].Values[row] })
	}
	return [4]float64{west, south, east, north}
}

// Strays lists the few rows, if any, whose sites lie far from all the others. The Notes name them.
func (t *Table) Strays() []int { return slices.Clone(t.strays) }

func (t *Table) span(value func(row int) float64) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for row := range t.Coordinates[0].Values {
		if _, stray := slices.BinarySearch(t.strays, row); !stray {
			low, high = min(low, value(row)), max(high, value(row))
		}
	}
	return low, high
}

// nearestTurn brings a difference of longitudes within ±180°.
func nearestTurn(degrees float64) float64 { return degrees - 360*math.RoundToEven(degrees/360) }

// Remote reports whether some sites all lie farther from the table's region than that is long.
func (t *Table) Remote(x, y []float64) bool {
	return region{t.Extent(), t.Geographic}.share(x, y, 1) == 0
}

// region is where the data are.
type region struct {
	extent     [4]float64
	geographic bool
}

// share returns the fraction of the sites that lie in the region, once that has a
// margin of some multiple of its longer side.
func (r region) share(x, y []float64, margin float64) float64 {
	width, height := r.extent[2]-r.extent[0], r.extent[3]-r.extent[1]
	margin *= max(width, height)
	inside := 0
	for i := range x {
		dx, dy := x[i]-(r.extent[0]+width/2), y[i]-(r.extent[1]+height/2)
		if r.geographic && math.Abs(x[i]) <= 720 { // more is no longitude
			dx = nearestTurn(dx)
		}
		if math.Abs(dx) <= width/2+margin && math.Abs(dy) <= height/2+margin {
			inside++
		}
	}
	return float64(inside) / float64(max(1, len(x)))
}
