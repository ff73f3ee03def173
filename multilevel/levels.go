package multilevel

import (
	"maps"
	"math"
	"slices"
)

// levels orders the eliminations, from the boxes alone. A level holds boxes of about
// one width, the smallest first. At each, the tree is cut into the boxes that then
// exist: those of the level, and idle ones, which are leaves of a later level, boxes
// that wait for a sibling, and groups of prediction sites.
type levels struct {
	*tree
	// depth is each box's level, counted from the root, and parent is −1 at a root.
	depth, parent []int32
	// members lists the boxes of each depth.
	members map[int32][]int32
}

const (
	// Boxes are neighbours within nearGap of the eliminated one's diameter: on a regular
	// grid, those that touch. A box of over largeBox sites takes wideGap instead, which
	// costs more products but keeps the skeletons of oblong boxes small.
	nearGap, wideGap, largeBox = 0.35, 0.5, 600
	// ringWidth is how many diameters the ring reaches beyond the neighbours.
	ringWidth = 0.5
	// fewestEliminated is the size below which a box has too little to drop.
	fewestEliminated = 24
)

// newLevels takes the number of dimensions that the sites vary in, which is how many cuts halve a box.
func newLevels(t *tree, dimensions int) *levels {
	// The margin keeps the boxes of a regular grid clear of the limits between levels.
	const margin, mostHalvings = 1.26, 60
	l := &levels{tree: t, depth: make([]int32, len(t.boxes)), parent: make([]int32, len(t.boxes)), members: map[int32][]int32{}}
	widest := margin * t.boxes[t.root].Box.Diameter()
	for _, root := range t.roots() {
		l.parent[root] = -1
	}
	for i := range t.boxes {
		box, parent := &t.boxes[i], l.parent[i]
		if parent >= 0 {
			l.depth[i] = l.depth[parent] + 1
		}
		if !box.Leaf() {
			l.parent[i+1], l.parent[box.Right] = int32(i), int32(i)
		}
		if i != t.root && (!box.Leaf() || !t.observed(i)) {
			halvings := float64(mostHalvings)
			if width := box.Box.Diameter(); width > 0 {
				halvings = min(halvings, max(0, math.Log2(widest/width)))
			}
			l.depth[i] = max(l.depth[i], int32(halvings*float64(dimensions)))
		}
		if !t.observed(i) && box.Len() > predictionGroup {
			l.depth[i] = -1 // it is never formed
			continue
		}
		l.members[l.depth[i]] = append(l.members[l.depth[i]], int32(i))
	}
	return l
}

// depths lists those that have boxes, the deepest first.
func (l *levels) depths() []int32 {
	depths := slices.Sorted(maps.Keys(l.members))
	slices.Reverse(depths)
	return depths
}

// holder returns the box of the cut at a depth that holds a box of an earlier cut.
func (l *levels) holder(box, depth int32) int32 {
	for l.parent[box] >= 0 && l.depth[l.parent[box]] >= depth {
		box = l.parent[box]
	}
	return box
}

// eliminated reports whether a box has an elimination at its own depth.
func (l *levels) eliminated(box int32) bool {
	return int(box) == l.root || l.observed(int(box)) && l.boxes[box].Len() >= fewestEliminated
}

// around returns the neighbours of a box at its depth, with itself, and its ring.
// The root has no far field.
func (l *levels) around(box int32) (near, ring []int32) {
	own, depth := &l.boxes[box].Box, l.depth[box]
	width, reach := own.Diameter(), nearGap
	if l.boxes[box].Len() > largeBox {
		reach = wideGap
	}
	if int(box) == l.root {
		width = math.Inf(1)
	}
	var visit func(other int32)
	visit = func(other int32) {
		node := &l.boxes[other]
		switch gap := node.Box.Gap(*own); {
		case other == box:
			near = append(near, other)
		case gap > (reach+ringWidth)*width:
		case !node.Leaf() && l.depth[other] < depth:
			visit(other + 1)
			visit(int32(node.Right))
		case gap < reach*width:
			near = append(near, other)
		case width > 0:
			ring = append(ring, other)
		}
	}
	for _, root := range l.roots() {
		visit(int32(root))
	}
	return near, ring
}

// turn is one elimination of a level.
type turn struct {
	box        int32
	near, ring []int32
	// colour is −1 until it is chosen, and seen lists those of the neighbours so far.
	colour int
	seen   []int32
}

// turns returns a depth's eliminations. Being neighbours is mutual among them. They
// are sorted by colour, so that those of one colour are independent.
func (l *levels) turns(depth int32) []*turn {
	var turns []*turn
	byBox := map[int32]*turn{}
	for _, box := range l.members[depth] {
		if l.eliminated(box) {
			t := &turn{box: box, colour: -1}
			t.near, t.ring = l.around(box)
			turns, byBox[box] = append(turns, t), t
		}
	}
	for _, t := range turns {
		for _, box := range t.near {
			if other := byBox[box]; other != nil {
				other.near = insert(other.near, t.box)
			}
		}
	}
	colour(turns, byBox)
	slices.SortStableFunc(turns, func(a, b *turn) int { return a.colour - b.colour })
	return turns
}

// colour gives neighbours different colours, and uses few: it always takes next a
// box whose neighbours show the most (Brélaz's rule). A regular grid gets four.
func colour(turns []*turn, byBox map[int32]*turn) {
	// waiting lists boxes by the number of colours that they saw when they were listed.
	waiting := [][]*turn{slices.Clone(turns)}
	for len(waiting) > 0 {
		last := len(waiting) - 1
		if len(waiting[last]) == 0 {
			waiting = waiting[:last]
			continue
		}
		t := waiting[last][0]
		waiting[last] = waiting[last][1:]
		if t.colour >= 0 {
			continue
		}
		for t.colour = 0; slices.Contains(t.seen, int32(t.colour)); {
			t.colour++
		}
		for _, box := range t.near {
			if other := byBox[box]; other != nil && other.colour < 0 && !slices.Contains(other.seen, int32(t.colour)) {
				other.seen = append(other.seen, int32(t.colour))
				for len(waiting) <= len(other.seen) {
					waiting = append(waiting, nil)
				}
				waiting[len(other.seen)] = append(waiting[len(other.seen)], other)
			}
		}
	}
}

// insert adds a box to a sorted set.
func insert(set []int32, box int32) []int32 {
	if at, found := slices.BinarySearch(set, box); !found {
		return slices.Insert(set, at, box)
	}
	return set
}

// contains reports whether a sorted set has a box.
func contains(set []int32, box int32) bool {
	_, found := slices.BinarySearch(set, box)
	return found
}

// sortedSet sorts a list in place and removes its repeats.
func sortedSet(list []int32) []int32 {
	slices.Sort(list)
	return slices.Compact(list)
}
