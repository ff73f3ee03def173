package multilevel

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/tasks"
)

// landmarks are a few of a box's sites of one class, each the farthest from those before it.
type landmarks struct {
	class int
	// among counts the box's sites of the class.
	among int
	sites []int
}

// proxies is what an evaluation knows of each box as a part of a far field.
type proxies struct {
	extents []covariance.Extent
	// landmarks lists a box's by class.
	landmarks [][]landmarks
	// scales are those of [covariance.Function.Scales], by site.
	scales []float64
}

func (t *task) proxies() *proxies {
	return tasks.PerRun(t.Context, "", func() *proxies {
		classify, key := t.covariance.Classes()
		byBox := tasks.PerJob(t.Problem, fmt.Sprint(t.layout, key), func() [][]landmarks {
			classes := make([]int, t.tree.points.Len())
			if classify != nil {
				classes = classify(covariance.Sites(t.tree.points))
			}
			return t.tree.findLandmarks(t.layout, classes)
		})
		return &proxies{t.tree.extents(t.covariance), byBox, t.covariance.Scales(covariance.Sites(t.tree.points))}
	})
}

// findLandmarks takes a parent's from its children's.
func (t *tree) findLandmarks(layout []float64, classes []int) [][]landmarks {
	images := spatial.Points{Dim: t.points.Dim, Axes: t.points.Axes}
	if len(layout) > 0 {
		images = images.Transform(layout)
	}
	byBox, sites := make([][]landmarks, len(t.boxes)), spatial.Identity(len(classes))
	var candidates []landmarks
	for i, box := range slices.Backward(t.boxes) {
		candidates = candidates[:0]
		if box.Leaf() {
			for site := box.From; site < box.To; site++ {
				candidates = append(candidates, landmarks{classes[site], 1, sites[site : site+1]})
			}
		} else {
			candidates = append(append(candidates, byBox[i+1]...), byBox[box.Right]...)
		}
		byBox[i] = joinClasses(candidates)
		for c, all := range byBox[i] {
			byBox[i][c].sites = spatial.Gather(all.sites, images.Select(all.sites).Cover(landmarkCount).Landmarks)
		}
	}
	return byBox
}

// joinClasses returns one set for each class of the parts, which it sorts.
func joinClasses(parts []landmarks) (joined []landmarks) {
	slices.SortStableFunc(parts, func(a, b landmarks) int { return cmp.Compare(a.class, b.class) })
	for i, part := range parts {
		if i == 0 || part.class != parts[i-1].class {
			joined = append(joined, landmarks{class: part.class})
		}
		last := &joined[len(joined)-1]
		last.among, last.sites = last.among+part.among, append(last.sites, part.sites...)
	}
	return joined
}

// extents bounds each box in the metrics of a covariance.
func (t *tree) extents(f *covariance.Function) []covariance.Extent {
	extents := make([]covariance.Extent, len(t.boxes))
	for i, box := range slices.Backward(t.boxes) {
		if box.Leaf() {
			extents[i] = f.Extent(covariance.Sites(t.points.Slice(box.From, box.To)))
		} else {
			extents[i] = extents[i+1].Union(extents[box.Right])
		}
	}
	return extents
}
