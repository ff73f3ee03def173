// Package spatial holds point sets, the orderings that make tiles compact, and
// nearest-neighbour search.
package spatial

import (
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/linalg"
)

// MaxAxes is the most Cartesian axes a point has: a sphere's three, and one
// for depth or time.
const MaxAxes = 4

// Point is a position; unused axes are zero.
type Point [MaxAxes]float64

// Points holds one slice of Cartesian coordinates per axis, and any attributes.
type Points struct {
	Dim  int
	Axes [MaxAxes][]float64
	// Attributes holds, for each of Names, a number that belongs to each point.
	Names      []string
	Attributes [][]float64
}

// FromAxes wraps slices of equal length, without copying.
func FromAxes(axes ...[]float64) Points {
	p := Points{Dim: len(axes)}
	copy(p.Axes[:], axes)
	return p
}

// Len returns the number of points.
func (p Points) Len() int { return len(p.Axes[0]) }

// At returns point i.
func (p Points) At(i int) (point Point) {
	for d := range p.Dim {
		point[d] = p.Axes[d][i]
	}
	return point
}

// Slice returns points from ≤ i < to, sharing their data.
func (p Points) Slice(from, to int) Points {
	for d := range p.Dim {
		p.Axes[d] = p.Axes[d][from:to]
	}
	p.Attributes = slices.Clone(p.Attributes)
	for a, values := range p.Attributes {
		p.Attributes[a] = values[from:to]
	}
	return p
}

// Join returns a copy of the points followed by others with the same attributes.
func (p Points) Join(others Points) Points {
	for d := range p.Dim {
		p.Axes[d] = slices.Concat(p.Axes[d], others.Axes[d])
	}
	p.Attributes = slices.Clone(p.Attributes)
	for a, values := range p.Attributes {
		p.Attributes[a] = slices.Concat(values, others.Attributes[a])
	}
	return p
}

// Select returns a copy of the listed points, in that order.
func (p Points) Select(indices []int) Points {
	for d := range p.Dim {
		p.Axes[d] = Gather(p.Axes[d], indices)
	}
	p.Attributes = slices.Clone(p.Attributes)
	for a, values := range p.Attributes {
		p.Attributes[a] = Gather(values, indices)
	}
	return p
}

// Identity returns the indices from 0 up to n.
func Identity(n int) []int {
	indices := make([]int, n)
	for i := range indices {
		indices[i] = i
	}
	return indices
}

// Gather returns the listed values, in that order.
func Gather[T float64 | int](values []T, indices []int) []T {
	gathered := make([]T, len(indices))
	for i, index := range indices {
		gathered[i] = values[index]
	}
	return gathered
}

// SquaredDistances overwrites dst with (scale·distance)² from origin to each point.
func (p Points) SquaredDistances(dst []float64, origin Point, scale float64) {
	clear(dst)
	for d := range p.Dim {
		linalg.AddSquaredGaps(dst, p.Axes[d], origin[d], scale)
	}
}

// SquaredDistance returns the square of the distance to another point.
func (a Point) SquaredDistance(b Point) float64 {
	x, y, z, t := a[0]-b[0], a[1]-b[1], a[2]-b[2], a[3]-b[3]
	return x*x + y*y + z*z + t*t
}

// Box is an axis-aligned bounding box.
type Box struct{ Low, High Point }

// Box returns the bounds of a set that is not empty.
func (p Points) Box() Box {
	box := Box{p.At(0), p.At(0)}
	for d := range p.Dim {
		for _, v := range p.Axes[d] {
			box.include(d, v)
		}
	}
	return box
}

func (b *Box) include(axis int, v float64) {
	if v < b.Low[axis] {
		b.Low[axis] = v
	}
	if v > b.High[axis] {
		b.High[axis] = v
	}
}

// Centre returns the middle of the box.
func (b Box) Centre() (centre Point) {
	for d := range centre {
		centre[d] = (b.Low[d] + b.High[d]) / 2
	}
	return centre
}

// Diameter returns the length of the box's diagonal.
func (b Box) Diameter() float64 { return math.Sqrt(b.Low.SquaredDistance(b.High)) }

// Gap returns the distance between the nearest points of two boxes.
func (b Box) Gap(other Box) float64 {
	sum := 0.0
	for d := range MaxAxes {
		gap := max(0, b.Low[d]-other.High[d], other.Low[d]-b.High[d])
		sum += gap * gap
	}
	return math.Sqrt(sum)
}

// Mirror returns the box reflected through the origin in its first three axes:
// on a sphere, the bounds of the antipodes.
func (b Box) Mirror() Box {
	for d := range 3 {
		b.Low[d], b.High[d] = -b.High[d], -b.Low[d]
	}
	return b
}
