package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/verdict"
	"github.com/tilegp/tilegp/internal/spatial"
)

// marks are the places that a map fills, in one slice of any third coordinate.
type marks struct {
	Label string `json:"label"`
	// Y is nil along a single coordinate, and Lines unless they are few lines of a text file.
	X     *packed `json:"x"`
	Y     *packed `json:"y"`
	Lines *packed `json:"lines"`
	// Size is the width and the height of a cell, or else the usual gap between sites.
	Size  [2]float64 `json:"size"`
	Cells bool       `json:"cells"`

	shown []int // the site behind each mark
}

// The most marks of one map: of scattered sites, of cells, whose places take next to no
// room, and of those whose values keep all their digits.
const mostScattered, mostCells, mostExact = 100_000, 300_000, 5000

// slicesOf groups sites by their third coordinate. Few values each have a slice, and many share eight.
func slicesOf(levels []float64) [][]int {
	const mostDistinct, shared = 12, 8
	distinct := slices.Compact(slices.Sorted(slices.Values(levels)))
	if len(distinct) > mostDistinct {
		return verdict.Spans(levels, shared)
	}
	groups := make([][]int, len(distinct))
	for i, level := range levels {
		at, _ := slices.BinarySearch(distinct, level)
		groups[at] = append(groups[at], i)
	}
	return groups
}

// Levels returns the middle of each slice in which a page shows a third coordinate.
func Levels(values []float64) (levels []float64) {
	for _, members := range slicesOf(values) {
		levels = append(levels, values[members[len(members)/2]])
	}
	return levels
}

// lattice is cells that tile the plane, of which one has its centre at the origin.
type lattice struct{ origin, size [2]float64 }

func (l lattice) cellOf(point spatial.Point) (cell [2]float64) {
	for d := range cell {
		cell[d] = math.Round((point[d] - l.origin[d]) / l.size[d])
	}
	return cell
}

// oneToACell lists the first point in each cell that has any.
func (l lattice) oneToACell(points spatial.Points) (first []int) {
	taken := map[[2]float64]bool{}
	for i := range points.Len() {
		if cell := l.cellOf(points.At(i)); !taken[cell] {
			taken[cell], first = true, append(first, i)
		}
	}
	return first
}

// coarsened returns the lattice whose cells each hold factor×factor of these.
func (l lattice) coarsened(factor float64) lattice {
	for d := range l.size {
		l.origin[d], l.size[d] = l.origin[d]+l.size[d]*(factor-1)/2, l.size[d]*factor
	}
	return l
}

// usualGap returns the median of the distances from a sample of the points to their
// nearest others. regular reports that most are that, as on a grid.
func usualGap(points spatial.Points) (gap float64, regular bool) {
	const samples, repeats = 400, 32
	n, tree, found := points.Len(), spatial.NewTree(points), make([]spatial.Neighbor, repeats)
	var gaps []float64
	for k := range min(n, samples) {
		nearest := tree.Nearest(found[:0], points.At(k*n/min(n, samples)), n)
		if other := slices.IndexFunc(nearest, func(near spatial.Neighbor) bool { return near.SquaredDistance > 0 }); other >= 0 {
			gaps = append(gaps, math.Sqrt(nearest[other].SquaredDistance))
		}
	}
	if gaps == nil {
		return cmp.Or(points.Box().Diameter(), 1) / 100, false
	}
	slices.Sort(gaps)
	return gaps[len(gaps)/2], len(gaps) > 3 && gaps[len(gaps)*3/4] < 1.02*gaps[len(gaps)/20]
}

// latticeOf returns the cells of points on a grid. For others it has their usual gap as its size.
func latticeOf(points spatial.Points) (l lattice, regular bool) {
	gap, regular := usualGap(points)
	l = lattice{[2]float64{points.At(0)[0], points.At(0)[1]}, [2]float64{gap, gap}}
	for d := 0; regular && d < points.Dim; d++ {
		var steps []float64
		values := slices.Sorted(slices.Values(points.Axes[d]))
		for i := 1; i < len(values); i++ {
			if step := values[i] - values[i-1]; step > gap/2 {
				steps = append(steps, step)
			}
		}
		if steps == nil { // a line, or a grid that is turned
			return lattice{l.origin, [2]float64{gap, gap}}, false
		}
		slices.Sort(steps)
		l.size[d] = steps[len(steps)/2]
	}
	return l, regular
}

// marksOf gives a share of a map's marks to some points. Of those that coincide it shows
// the first. If they are too many, it shows the first of each cell of a lattice.
func marksOf(points spatial.Points, share float64) (m marks) {
	l, regular := latticeOf(points)
	resolution, most := min(l.size[0], l.size[1])/100, share*mostScattered
	if regular {
		most = share * mostCells
	}
	if points.Len() <= mostExact {
		resolution /= 100
	}
	m.shown = lattice{l.origin, [2]float64{resolution, resolution}}.oneToACell(points)
	thinned, fine := float64(len(m.shown)) > most, l
	for factor := 1.0; float64(len(m.shown)) > most; most = share * mostCells {
		factor = math.Ceil(1.1 * factor * math.Pow(float64(len(m.shown))/most, 1/float64(points.Dim)))
		l = fine.coarsened(factor)
		m.shown = l.oneToACell(points)
	}
	at := points.Select(m.shown)
	for i := 0; thinned && i < at.Len(); i++ {
		cell := l.cellOf(at.At(i))
		for d := range at.Dim {
			at.Axes[d][i] = l.origin[d] + cell[d]*l.size[d]
		}
	}
	order := spatial.Identity(at.Len()) // by rows, so that successive places and values differ little
	slices.SortFunc(order, func(a, b int) int {
		return cmp.Or(cmp.Compare(at.Axes[at.Dim-1][a], at.Axes[at.Dim-1][b]), cmp.Compare(at.Axes[0][a], at.Axes[0][b]))
	})
	at, m.shown = at.Select(order), spatial.Gather(m.shown, order)
	m.X, m.Size, m.Cells = pack(at.Axes[0], resolution), l.size, regular || thinned
	if at.Dim > 1 {
		m.Y = pack(at.Axes[1], resolution)
	}
	return m
}
