package dataset

import (
	"math"

	"github.com/paulmach/orb"
)

// outline tells which points lie in any of some polygons, by the winding number: the
// sum of the turns of the edges that cross a ray from the point towards +x. Outer rings
// count one way and holes the other, so polygons may overlap, or share an edge without
// a crack. The edges are filed by horizontal bands, and a point meets only those of its own.
type outline struct {
	bound orb.Bound
	bands [][]edge
}

// edge rises from low to high, and holds its lower end but not its upper.
type edge struct {
	low, high orb.Point
	turn      int
}

func newOutline(polygons orb.MultiPolygon) *outline {
	const filingsPerEdge = 4
	o, edges, rise := &outline{bound: polygons.Bound()}, edgesOf(polygons), 0.0
	for _, e := range edges {
		rise += (e.high[1] - e.low[1]) / (o.bound.Top() - o.bound.Bottom())
	}
	o.bands = make([][]edge, 1)
	if rise > 0 {
		o.bands = make([][]edge, 1+int(filingsPerEdge*float64(len(edges))/max(2, rise)))
	}
	for _, e := range edges {
		for band := o.bandOf(e.low[1]); band <= o.bandOf(e.high[1]); band++ {
			o.bands[band] = append(o.bands[band], e)
		}
	}
	return o
}

func edgesOf(polygons orb.MultiPolygon) (edges []edge) {
	for _, polygon := range polygons {
		for r, ring := range polygon {
			if len(ring) < 3 {
				continue
			}
			turn := 1
			if isHole := r > 0; (ring.Orientation() == orb.CW) != isHole {
				turn = -1
			}
			for i, from := range ring {
				if to := ring[(i+1)%len(ring)]; from[1] < to[1] {
					edges = append(edges, edge{from, to, turn})
				} else if from[1] > to[1] {
					edges = append(edges, edge{to, from, -turn})
				}
			}
		}
	}
	return edges
}

func (o *outline) bandOf(y float64) int {
	share := (y - o.bound.Bottom()) / (o.bound.Top() - o.bound.Bottom())
	if math.IsNaN(share) {
		return 0
	}
	return min(len(o.bands)-1, int(max(0, min(1, share))*float64(len(o.bands))))
}

func (o *outline) contains(x, y float64) bool {
	if !o.bound.Contains(orb.Point{x, y}) {
		return false
	}
	winding := 0
	for _, e := range o.bands[o.bandOf(y)] {
		if e.low[1] <= y && y < e.high[1] && (x-e.low[0])*(e.high[1]-e.low[1]) < (y-e.low[1])*(e.high[0]-e.low[0]) {
			winding += e.turn
		}
	}
	return winding != 0
}
