package spatial

import (
	"slices"
	"sync"
)

// site is a point that remembers its place in the input.
type site struct {
	Point
	index int
}

func sitesOf(p Points) []site {
	sites := make([]site, p.Len())
	for i := range sites {
		sites[i] = site{p.At(i), i}
	}
	return sites
}

// runLength is the size of the smallest clusters: one vector of neighbours.
const runLength = 8

// TileOrder returns a permutation, by recursive bisection, in which each
// consecutive group of tile points is a compact cluster, as is each run of
// eight within it. Apart from coincident points, it does not depend on the
// order of the input.
func TileOrder(p Points, tile int) []int { return ParallelTileOrder(p, tile, 1) }

// ParallelTileOrder finds the same order on several threads.
func ParallelTileOrder(p Points, tile, threads int) []int {
	sites := sitesOf(p)
	cluster(sites, tile, threads)
	return indicesOf(sites)
}

// leastShared is the fewest sites whose halves are worth a thread each.
const leastShared = 1 << 12

// bothHalves runs two calls at the same time, and shares out the threads among them.
func bothHalves(threads int, low, high func(threads int)) {
	var group sync.WaitGroup
	group.Go(func() { low(threads / 2) })
	high(threads - threads/2)
	group.Wait()
}

func indicesOf(sites []site) []int {
	order := make([]int, len(sites))
	for i := range sites {
		order[i] = sites[i].index
	}
	return order
}

func cluster(sites []site, tile, threads int) {
	unit := tile
	if len(sites) <= tile {
		unit = runLength
	}
	if len(sites) <= unit {
		slices.SortFunc(sites, func(a, b site) int { return a.compare(&b, 0) })
		return
	}
	half := (len(sites) + unit - 1) / unit / 2 * unit
	bisect(sites, half)
	if threads > 1 && len(sites) >= leastShared {
		bothHalves(threads, func(threads int) { cluster(sites[:half], tile, threads) }, func(threads int) { cluster(sites[half:], tile, threads) })
		return
	}
	cluster(sites[:half], tile, 1)
	cluster(sites[half:], tile, 1)
}

// compare orders by one axis, and breaks ties by the others and then by index,
// so that a cut through a grid line is still clean.
func (s *site) compare(other *site, axis int) int {
	for step := range MaxAxes {
		d := (axis + step) % MaxAxes
		if s.Point[d] < other.Point[d] {
			return -1
		}
		if s.Point[d] > other.Point[d] {
			return 1
		}
	}
	return s.index - other.index
}

// bisect moves the count lowest sites along the widest axis to the front, and
// returns that axis. sites[count] is then the lowest of the rest.
func bisect(sites []site, count int) int {
	axis, _ := boxOf(sites).LongestSide()
	// Quickselect. The pivots are scattered, so sorted and periodic input is no worst case.
	for state := uint64(1); len(sites) > 1; {
		state = state*6364136223846793005 + 1442695040888963407
		pivot := sites[int(state>>33)%len(sites)]
		low, high := 0, len(sites)-1
		for low <= high {
			for sites[low].before(&pivot, axis) {
				low++
			}
			for pivot.before(&sites[high], axis) {
				high--
			}
			if low <= high {
				sites[low], sites[high] = sites[high], sites[low]
				low, high = low+1, high-1
			}
		}
		switch {
		case count <= high:
			sites = sites[:high+1]
		case count >= low:
			sites, count = sites[low:], count-low
		default:
			return axis
		}
	}
	return axis
}

func (s *site) before(other *site, axis int) bool {
	if a, b := s.Point[axis], other.Point[axis]; a != b {
		return a < b
	}
	return s.compare(other, axis) < 0
}

func boxOf(sites []site) Box {
	box := Box{sites[0].Point, sites[0].Point}
	for i := range sites {
		for d, v := range &sites[i].Point {
			box.include(d, v)
		}
	}
	return box
}
