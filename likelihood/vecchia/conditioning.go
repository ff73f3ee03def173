package vecchia

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tilegp/tilegp/internal/spatial"
)

// rankedPast is the longest past whose distances are all ranked. A longer one is
// represented by sampledPast of its points, which keeps the search O(n log n).
const (
	rankedPast  = 2048
	sampledPast = 128
)

// chooser finds conditioning sets on one thread. Points are numbered by their
// position in the sequence, so the past of a block is every lower number.
type chooser struct {
	design        Design
	points        spatial.Points
	tree          *spatial.Tree
	seed          uint64
	found, merged []spatial.Neighbor
}

// choose appends the conditioning set of the block from ≤ i < to.
func (c *chooser) choose(set []int32, from, to int) []int32 {
	if from <= c.design.Neighbors {
		for i := range from {
			set = append(set, int32(i))
		}
		return set
	}
	near := c.design.Neighbors - c.design.Far
	c.found, c.merged = slices.Grow(c.found[:0], near), c.merged[:0]
	for i := from; i < to; i++ {
		c.merged = append(c.merged, c.tree.Nearest(c.found[:0:near], c.points.At(i), from)...)
	}
	if to-from > 1 {
		slices.SortFunc(c.merged, nearerFirst)
	}
	for _, neighbor := range c.merged {
		if len(set) < near && (to-from == 1 || !slices.Contains(set, int32(neighbor.Index))) {
			set = append(set, int32(neighbor.Index))
		}
	}
	if c.design.Far > 0 {
		set = c.addFar(set, from, to)
	}
	return set
}

func nearerFirst(a, b spatial.Neighbor) int {
	if a.SquaredDistance == b.SquaredDistance {
		return cmp.Compare(a.Index, b.Index)
	}
	if a.SquaredDistance < b.SquaredDistance {
		return -1
	}
	return 1
}

// addFar adds the points of rank m + ⌊l·(past−m)/far⌋ in distance, for
// l = 1, …, far: the rule of the paper's section 4.1.
func (c *chooser) addFar(set []int32, from, to int) []int32 {
	m, far, count := c.design.Neighbors, c.design.Far, from
	if from > rankedPast {
		count = min(from, max(sampledPast, 2*m))
	}
	var random rand.PCG
	random.Seed(c.seed, uint64(from))
	c.merged = c.merged[:0]
	for stratum := range count {
		low, high := stratum*from/count, (stratum+1)*from/count
		candidate := spatial.Neighbor{Index: low + int(random.Uint64()%uint64(high-low)), SquaredDistance: math.Inf(1)}
		for i := from; i < to; i++ {
			candidate.SquaredDistance = min(candidate.SquaredDistance, c.points.At(i).SquaredDistance(c.points.At(candidate.Index)))
		}
		c.merged = append(c.merged, candidate)
	}
	slices.SortFunc(c.merged, nearerFirst)
	for l := far; l >= 1; l-- {
		// A short past repeats ranks; the next nearer point then stands in.
		at := max(0, (m+l*(from-m)/far)*count/from-1)
		for slices.Contains(set, int32(c.merged[at].Index)) {
			at = (at + count - 1) % count
		}
		set = append(set, int32(c.merged[at].Index))
	}
	return set
}
