package multilevel

import (
	"fmt"
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/tasks"
)

// tree orders a problem's sites by boxes. Any prediction sites come first, in a
// tree of their own, and then the observations. From here on a site is its position
// in this order, and a box its number in preorder; so disjoint boxes hold their
// sites in the order of their numbers. The driver and each worker build the same tree.
type tree struct {
	boxes []spatial.BoxNode
	// root is the observations' first box, and predictions their first site.
	root, predictions int
	// order gives each site's index among the problem's points.
	order []int
	// points are as the covariance takes them. The boxes bound their images under the layout.
	points spatial.Points
	// alike says that a box's sites have one position and the same attributes.
	alike []bool
}

// predictionGroup is the most prediction sites in one task.
const predictionGroup = 256

// treeOf takes a [covariance.Function.Layout].
func treeOf(p *tasks.Problem, layout []float64) *tree {
	return tasks.PerJob(p, fmt.Sprint(layout), func() *tree { return newTree(p, layout) })
}

func newTree(p *tasks.Problem, layout []float64) *tree {
	n, images := len(p.Vectors[0]), p.Points
	if len(layout) > 0 {
		images = images.Transform(layout)
	}
	boxes, order := spatial.BoxTree(images.Slice(0, n), p.TileSize, math.Inf(1))
	t := &tree{predictions: images.Len() - n}
	if t.predictions > 0 {
		// A wide box of a few prediction sites would be a neighbour of too many.
		t.boxes, t.order = spatial.BoxTree(images.Slice(n, images.Len()), predictionGroup, 2*medianLeafSide(boxes))
		for i := range t.order {
			t.order[i] += n
		}
	}
	t.root = len(t.boxes)
	for _, box := range boxes {
		box.From, box.To = box.From+t.predictions, box.To+t.predictions
		if !box.Leaf() {
			box.Right += t.root
		}
		t.boxes = append(t.boxes, box)
	}
	t.order = append(t.order, order...)
	t.points = p.Points.Select(t.order)
	t.findAlike()
	return t
}

// findAlike compares the points themselves, since a layout may flatten an axis.
func (t *tree) findAlike() {
	columns := slices.Concat(t.points.Axes[:t.points.Dim], t.points.Attributes)
	t.alike = make([]bool, len(t.boxes))
	for i, box := range t.boxes {
		t.alike[i] = !slices.ContainsFunc(columns, func(column []float64) bool {
			return slices.ContainsFunc(column[box.From:box.To], func(v float64) bool { return v != column[box.From] })
		})
	}
}

// medianLeafSide is infinite if the sites of each leaf coincide.
func medianLeafSide(boxes []spatial.BoxNode) float64 {
	var sides []float64
	for i := range boxes {
		if _, side := boxes[i].Box.LongestSide(); boxes[i].Leaf() && side > 0 {
			sides = append(sides, side)
		}
	}
	if sides == nil {
		return math.Inf(1)
	}
	slices.Sort(sides)
	return sides[len(sides)/2]
}

// roots lists that of the prediction sites, if there are any, and that of the observations.
func (t *tree) roots() []int {
	if t.root == 0 {
		return []int{0}
	}
	return []int{0, t.root}
}

// observed reports whether a box holds observations, and not prediction sites.
func (t *tree) observed(box int) bool { return box >= t.root }

// firstColumn returns the first site that a box's row may have. Prediction sites
// need no covariances among themselves.
func (t *tree) firstColumn(box int) int { return max(t.boxes[box].From, t.predictions) }
