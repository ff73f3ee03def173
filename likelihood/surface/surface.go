// Package surface smooths squared standardised errors into a surface of variance.
//
// The variance at a site is a weighted mean of the squares within a radius of it,
// drawn towards that of a wider radius where they are few:
//
//	v = (Σ w·square + k·v_wider)/(Σ w + k), with w = (1 − (distance/radius)²)³.
//
// The radii grow threefold up to the size of the region, beyond which v is 1. So the
// surface is as fine as the data allow, and in a gap it takes the level of the gap's surroundings.
package surface

import (
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Surface holds squares that are summed in small cells. Fit files store it.
type Surface struct {
	// Coordinates is the number of the sites' first coordinates that it depends on, 1 or
	// 2. Spherical says that they are longitude and latitude, and lengths are in km.
	Coordinates int  `json:"coordinates"`
	Spherical   bool `json:"spherical"`
	// Radius is the smallest, and Weight the k of the formula.
	Radius float64 `json:"radius"`
	Weight float64 `json:"weight"`
	// Freedom is the trace of the smoother: the number of parameters that the surface is worth.
	Freedom float64 `json:"freedom"`
	Cells
}

// Cells holds the Cartesian centres of some groups of sites, by axis, with the number of
// sites in each group and the sum of their squares.
type Cells struct {
	Centres [][]float64 `json:"centres"`
	Counts  []float64   `json:"counts"`
	Sums    []float64   `json:"sums"`
}

const (
	// cellsPerRadius makes cells so small that their sites have much the same weight.
	cellsPerRadius = 3
	// widening is the ratio of one radius to the one before.
	widening = 3
)

// Smooth returns the surface of some squares, at sites with one or two coordinates.
func Smooth(coordinates [][]float64, spherical bool, squares []float64, radius, weight float64) *Surface {
	s := &Surface{Coordinates: len(coordinates), Spherical: spherical, Radius: radius, Weight: weight}
	points := s.embed(coordinates)
	s.Cells = Cells{points.Axes[:points.Dim], slices.Repeat([]float64{1}, len(squares)), squares}.pooled(radius / cellsPerRadius)
	finest, centres := newLevel(s.Cells, radius), spatial.FromAxes(s.Centres...)
	for i, count := range s.Counts {
		_, total := finest.around(centres.At(i))
		s.Freedom += count / (total + weight)
	}
	return s
}

func (s *Surface) embed(coordinates [][]float64) spatial.Points {
	if s.Spherical {
		return spatial.Globe{}.Embed(coordinates[:2])
	}
	return spatial.FromAxes(coordinates[:s.Coordinates]...)
}

// Check reports a surface that [Smooth] cannot have made.
func (s *Surface) Check() error {
	axes := s.Coordinates
	if s.Spherical {
		axes = 3
	}
	invalid := func(values []float64, least float64) bool {
		return len(values) == 0 || len(values) != len(s.Counts) || slices.ContainsFunc(values, func(v float64) bool { return !(v >= least && v <= 1e150) })
	}
	switch {
	case s.Coordinates < 1 || s.Coordinates > 2 || s.Spherical && s.Coordinates != 2 || len(s.Centres) != axes,
		!(s.Radius > 1e-150 && s.Radius < 1e150 && s.Weight > 0 && s.Weight < 1e150),
		invalid(s.Counts, 1) || invalid(s.Sums, 0),
		slices.ContainsFunc(s.Centres, func(axis []float64) bool { return invalid(axis, -1e150) }):
		return fault.Input("the surface of local variance is damaged: its cells, radius or weight are not valid")
	}
	return nil
}

// LogSD returns ½·log v at some sites, for a surface that passes [Surface.Check].
func (s *Surface) LogSD(coordinates [][]float64) []float64 {
	levels, diameter := []*level{newLevel(s.Cells, s.Radius)}, spatial.FromAxes(s.Centres...).Box().Diameter()
	for last := levels[0]; last.radius < diameter; last = levels[len(levels)-1] {
		radius := widening * last.radius
		levels = append(levels, newLevel(last.pooled(radius/cellsPerRadius), radius))
	}
	points := s.embed(coordinates)
	logSD := make([]float64, points.Len())
	for i := range logSD {
		variance := 1.0
		for _, l := range slices.Backward(levels) {
			sum, total := l.around(points.At(i))
			variance = (sum + s.Weight*variance) / (total + s.Weight)
		}
		logSD[i] = math.Log(variance) / 2
	}
	return logSD
}

// pooled joins the cells whose centres lie in one cube of a lattice with the given side.
func (c Cells) pooled(side float64) Cells {
	centres, places := spatial.FromAxes(c.Centres...), map[spatial.Point]int{}
	pooled := Cells{Centres: make([][]float64, centres.Dim)}
	for i, count := range c.Counts {
		cube := cubeOf(centres.At(i), side)
		at, known := places[cube]
		if !known {
			at, places[cube] = len(places), len(places)
			pooled.Counts, pooled.Sums = append(pooled.Counts, 0), append(pooled.Sums, 0)
		}
		pooled.Counts[at] += count
		pooled.Sums[at] += c.Sums[i]
		for d, axis := range c.Centres {
			if !known {
				pooled.Centres[d] = append(pooled.Centres[d], 0)
			}
			pooled.Centres[d][at] += (axis[i] - pooled.Centres[d][at]) * count / pooled.Counts[at]
		}
	}
	return pooled
}

func cubeOf(p spatial.Point, side float64) spatial.Point {
	for d := range p {
		p[d] = math.Floor(p[d] / side)
	}
	return p
}

// level is the cells of one radius. It is not safe for concurrent use.
type level struct {
	Cells
	radius  float64
	centres spatial.Points
	tree    *spatial.Tree
	// near remembers, for a cube whose side is the radius, the cells that can reach into it.
	near map[spatial.Point][]spatial.Neighbor
}

func newLevel(cells Cells, radius float64) *level {
	centres := spatial.FromAxes(cells.Centres...)
	return &level{cells, radius, centres, spatial.NewTree(centres), map[spatial.Point][]spatial.Neighbor{}}
}

// around returns Σ w·square and Σ w at a point.
func (l *level) around(p spatial.Point) (sum, total float64) {
	for _, cell := range l.reaching(cubeOf(p, l.radius)) {
		if rest := 1 - l.centres.At(cell.Index).SquaredDistance(p)/(l.radius*l.radius); rest > 0 {
			weight := rest * rest * rest
			sum, total = sum+weight*l.Sums[cell.Index], total+weight*l.Counts[cell.Index]
		}
	}
	return sum, total
}

// reaching lists the cells that are within the radius of some point of a cube, and a few more.
func (l *level) reaching(cube spatial.Point) []spatial.Neighbor {
	if found, known := l.near[cube]; known {
		return found
	}
	var centre spatial.Point
	for d := range l.centres.Dim {
		centre[d] = (cube[d] + 0.5) * l.radius
	}
	reach := l.radius * (1 + math.Sqrt(float64(l.centres.Dim))/2)
	var found []spatial.Neighbor
	for count := 32; len(found) == cap(found); count *= 3 {
		found = l.tree.Nearest(make([]spatial.Neighbor, 0, count), centre, l.centres.Len())
		found = slices.DeleteFunc(found, func(cell spatial.Neighbor) bool { return cell.SquaredDistance > reach*reach })
	}
	l.near[cube] = slices.Clone(found)
	return found
}
