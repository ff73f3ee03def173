package spatial

import "math"

// Tree is a k-d tree. Its methods may be called concurrently.
type Tree struct {
	sites []site
	nodes []node // the children of node i are 2i+1 and 2i+2
}

// node splits its range of sites in the middle.
type node struct {
	cut    float64
	axis   int32
	lowest int32 // the smallest index below this node
}

const leafSize = 12

// NewTree indexes a set that is not empty, in O(n log n).
func NewTree(p Points) *Tree { return NewParallelTree(p, 1) }

// NewParallelTree builds the same tree on several threads.
func NewParallelTree(p Points, threads int) *Tree {
	t := &Tree{sites: sitesOf(p)}
	size := 1
	for n := len(t.sites); n > leafSize; n = (n + 1) / 2 {
		size = 2*size + 1
	}
	t.nodes = make([]node, size)
	t.build(0, t.sites, threads)
	return t
}

func (t *Tree) build(at int, sites []site, threads int) {
	n := &t.nodes[at]
	n.lowest = math.MaxInt32
	if len(sites) <= leafSize {
		for i := range sites {
			n.lowest = min(n.lowest, int32(sites[i].index))
		}
		return
	}
	half := len(sites) / 2
	axis := bisect(sites, half)
	n.axis, n.cut = int32(axis), sites[half].Point[axis]
	if threads > 1 && len(sites) >= leastShared {
		bothHalves(threads, func(threads int) { t.build(2*at+1, sites[:half], threads) }, func(threads int) { t.build(2*at+2, sites[half:], threads) })
	} else {
		t.build(2*at+1, sites[:half], 1)
		t.build(2*at+2, sites[half:], 1)
	}
	n.lowest = min(t.nodes[2*at+1].lowest, t.nodes[2*at+2].lowest)
}

// Neighbor is a point found by a search.
type Neighbor struct {
	Index           int
	SquaredDistance float64
}

// Nearest fills found, up to its capacity, with the points nearest to origin
// among those whose index is below limit, nearest first.
func (t *Tree) Nearest(found []Neighbor, origin Point, limit int) []Neighbor {
	s := search{tree: t, origin: origin, limit: limit, found: found[:0], radius: math.Inf(1)}
	if cap(found) > 0 {
		s.visit(0, t.sites, 0)
	}
	return s.found
}

type search struct {
	tree   *Tree
	origin Point
	gaps   Point // from the origin to the current cell, along each axis
	limit  int
	found  []Neighbor
	radius float64 // squared distance that a candidate must beat
}

func (s *search) visit(at int, sites []site, cellGap float64) {
	n := &s.tree.nodes[at]
	if int(n.lowest) >= s.limit {
		return
	}
	if len(sites) <= leafSize {
		s.scan(sites)
		return
	}
	half := len(sites) / 2
	near, far, nearSites, farSites := 2*at+1, 2*at+2, sites[:half], sites[half:]
	gap := s.origin[n.axis] - n.cut
	if gap >= 0 {
		near, far, nearSites, farSites = far, near, farSites, nearSites
	}
	s.visit(near, nearSites, cellGap)
	previous := s.gaps[n.axis]
	cellGap += gap*gap - previous*previous
	if cellGap < s.radius {
		s.gaps[n.axis] = gap
		s.visit(far, farSites, cellGap)
		s.gaps[n.axis] = previous
	}
}

// scan first lists a leaf's candidates without a branch, since no pattern foretells which they are.
func (s *search) scan(sites []site) {
	var candidates [leafSize + 1]Neighbor
	count, o := 0, &s.origin
	for i := range sites {
		p := &sites[i]
		x, y, z, t := p.Point[0]-o[0], p.Point[1]-o[1], p.Point[2]-o[2], p.Point[3]-o[3]
		distance, near, earlier := x*x+y*y+z*z+t*t, 0, 0
		candidates[count] = Neighbor{p.index, distance}
		if distance < s.radius {
			near = 1
		}
		if p.index < s.limit {
			earlier = 1
		}
		count += near & earlier
	}
	for _, candidate := range candidates[:count] {
		if candidate.SquaredDistance < s.radius {
			s.insert(candidate)
		}
	}
}

func (s *search) insert(neighbor Neighbor) {
	found := s.found[:min(len(s.found)+1, cap(s.found))]
	i := len(found) - 1
	for ; i > 0 && found[i-1].SquaredDistance > neighbor.SquaredDistance; i-- {
		found[i] = found[i-1]
	}
	found[i] = neighbor
	s.found = found
	if len(found) == cap(found) {
		s.radius = found[len(found)-1].SquaredDistance
	}
}

// AnyWithin returns the nearest point within a radius of origin, if there is
// one, among those whose index is below limit.
func (t *Tree) AnyWithin(origin Point, radius float64, limit int) (index int, found bool) {
	s := search{tree: t, origin: origin, limit: limit, found: make([]Neighbor, 0, 1), radius: radius * radius}
	s.visit(0, t.sites, 0)
	if len(s.found) == 0 {
		return 0, false
	}
	return s.found[0].Index, true
}
