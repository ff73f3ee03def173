package spatial

import "slices"

// BoxNode is a node of a tree of boxes. The nodes are numbered in preorder, so
// the left child of node i is i+1.
type BoxNode struct {
	// The node holds the points at positions From ≤ i < To of the tree's order.
	From, To int
	// Right is the second child, or 0 in a leaf.
	Right int
	// Box is the smallest that holds the points.
	Box Box
}

// Len returns the number of points in the node.
func (n *BoxNode) Len() int { return n.To - n.From }

// Leaf reports whether the node has no children.
func (n *BoxNode) Leaf() bool { return n.Right == 0 }

// BoxTree halves the bounding box of a set along its longest side, again and
// again, until a box has at most count points and no side above width. So boxes
// stay compact however the points cluster. Points that coincide are halved by number.
//
// The tree is the same on every processor. Apart from coincident points, it does not
// depend on the order of the input, whose index at each position is in order.
func BoxTree(p Points, count int, width float64) (nodes []BoxNode, order []int) {
	sites := sitesOf(p)
	var grow func(from, to int)
	grow = func(from, to int) {
		own, at := sites[from:to], len(nodes)
		box := boxOf(own)
		nodes = append(nodes, BoxNode{From: from, To: to, Box: box})
		axis, side := box.LongestSide()
		if len(own) <= count && side <= width {
			cluster(own, len(own), 1)
			return
		}
		half := len(own) / 2
		if side > 0 {
			// Between adjacent numbers the middle is one of the two.
			half = partition(own, axis, box.Low[axis]+side/2, box.High[axis])
		} else {
			bisect(own, half)
		}
		grow(from, from+half)
		nodes[at].Right = len(nodes)
		grow(from+half, to)
	}
	grow(0, len(sites))
	return nodes, indicesOf(sites)
}

// partition moves to the front the sites that are at most middle, and below
// highest, along an axis. It returns their number.
func partition(sites []site, axis int, middle, highest float64) int {
	below := func(s *site) bool { return s.Point[axis] <= middle && s.Point[axis] < highest }
	low, high := 0, len(sites)-1
	for {
		for low <= high && below(&sites[low]) {
			low++
		}
		for low < high && !below(&sites[high]) {
			high--
		}
		if low >= high {
			return low
		}
		sites[low], sites[high] = sites[high], sites[low]
	}
}

// LongestSide returns the first axis along which the box is longest, and that length.
func (b Box) LongestSide() (axis int, side float64) {
	var sides Point
	for d := range sides {
		sides[d] = b.High[d] - b.Low[d]
	}
	side = slices.Max(sides[:])
	return slices.Index(sides[:], side), side
}

// Union returns the smallest box that holds both.
func (b Box) Union(other Box) Box {
	for d := range MaxAxes {
		b.include(d, other.Low[d])
		b.include(d, other.High[d])
	}
	return b
}
