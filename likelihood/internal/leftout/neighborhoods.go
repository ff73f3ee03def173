package leftout

import (
	"cmp"
	"slices"

	"github.com/tilegp/tilegp/internal/spatial"
)

// neighborhoods finds the observations nearest to each, in the model's metric.
// Several variables have an equal share of them.
type neighborhoods struct {
	positions spatial.Points
	variables []variable
	share     int
	// reach is the squared distance to the farthest, of each site that was asked about.
	reach []float64
}

type variable struct {
	members []int
	tree    *spatial.Tree
}

func newNeighborhoods(positions spatial.Points, variableOf []float64, count int) *neighborhoods {
	h := &neighborhoods{positions: spatial.FromAxes(positions.Axes[:positions.Dim]...), reach: make([]float64, positions.Len())}
	groups := [][]int{spatial.Identity(positions.Len())}
	if variableOf != nil {
		groups = make([][]int, int(slices.Max(variableOf))+1)
		for i, v := range variableOf {
			groups[int(v)] = append(groups[int(v)], i)
		}
	}
	for _, members := range groups {
		h.variables = append(h.variables, variable{members, spatial.NewTree(h.positions.Select(members))})
	}
	h.share = count/len(groups) + 1 // a site finds itself too
	return h
}

// around overwrites found with a site and its neighbours, nearest first.
// Different sites may be asked about at once.
func (h *neighborhoods) around(found []spatial.Neighbor, site int) []spatial.Neighbor {
	found = slices.Grow(found[:0], h.share*len(h.variables))
	for _, v := range h.variables {
		from := len(found)
		own := v.tree.Nearest(found[from:from:from+h.share], h.positions.At(site), len(v.members))
		for i := range own {
			own[i].Index = v.members[own[i].Index]
		}
		found = found[:from+len(own)]
	}
	if len(h.variables) > 1 {
		slices.SortStableFunc(found, func(a, b spatial.Neighbor) int { return cmp.Compare(a.SquaredDistance, b.SquaredDistance) })
	}
	h.reach[site] = found[len(found)-1].SquaredDistance
	return found
}

// near lists the sites that may have one of the listed ones among their neighbours.
func (h *neighborhoods) near(listed []int) (sites []int) {
	if len(listed) == 0 {
		return nil
	}
	const rounding = 1 + 1e-12
	tree, found := spatial.NewTree(h.positions.Select(listed)), make([]spatial.Neighbor, 1)
	for site, reach := range h.reach {
		if tree.Nearest(found[:0], h.positions.At(site), len(listed))[0].SquaredDistance <= rounding*reach {
			sites = append(sites, site)
		}
	}
	return sites
}

// Neighbors lists a site's, and the site.
func (h *neighborhoods) Neighbors(site int) (sites []int) {
	for _, neighbor := range h.around(nil, site) {
		sites = append(sites, neighbor.Index)
	}
	return sites
}
