package spatial

import (
	"context"
	"math"
)

// MaxMinOrder returns the exact max-min ordering: first the point nearest the
// centre, then always the one farthest from those chosen. It takes O(n log n)
// for evenly spread points, because a choice affects only the points within
// its own distance.
func MaxMinOrder(ctx context.Context, p Points) ([]int, error) {
	t := NewTree(p)
	m := maxMin{tree: t, gaps: make([]float64, p.Len()), farthest: make([]candidate, len(t.nodes))}
	next, centre := 0, p.Box().Centre()
	for i := range t.sites {
		m.gaps[i] = math.MaxFloat64
		if t.sites[i].SquaredDistance(centre) < t.sites[next].SquaredDistance(centre) {
			next = i
		}
	}
	for i := range m.farthest {
		m.farthest[i].gap = math.MaxFloat64
	}
	order := make([]int, 0, p.Len())
	for len(order) < p.Len() {
		if len(order)%4096 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		order = append(order, t.sites[next].index)
		m.chosen, m.gaps[next] = next, -1
		m.update(0, 0, p.Len(), 0)
		next = int(m.farthest[0].site)
	}
	return order, nil
}

// maxMin keeps, at each node of the tree, the point below it that is farthest
// from those chosen: a tournament that needs no separate heap.
type maxMin struct {
	tree     *Tree
	gaps     []float64 // squared, by position in the tree; negative once chosen
	farthest []candidate
	chosen   int
}

type candidate struct {
	gap  float64
	site int32
}

// beats breaks ties by a scrambled position, so that a grid fills in evenly.
func (c candidate) beats(other candidate) bool {
	const scramble = 0x9e3779b1
	return c.gap > other.gap || c.gap == other.gap && uint32(c.site)*scramble > uint32(other.site)*scramble
}

// update visits the sites from ≤ i < to, none nearer to the chosen one than √reach.
func (m *maxMin) update(at, from, to int, reach float64) {
	if reach >= m.farthest[at].gap && (m.chosen < from || m.chosen >= to) {
		return
	}
	sites, best := m.tree.sites, candidate{gap: -1}
	origin := &sites[m.chosen].Point
	if to-from <= leafSize {
		for i := from; i < to; i++ {
			if gap := sites[i].SquaredDistance(*origin); gap < m.gaps[i] {
				m.gaps[i] = gap
			}
			if c := (candidate{m.gaps[i], int32(i)}); c.beats(best) {
				best = c
			}
		}
		m.farthest[at] = best
		return
	}
	n, middle := m.tree.nodes[at], from+(to-from)/2
	lowReach, highReach := reach, reach
	if gap := origin[n.axis] - n.cut; gap > 0 {
		lowReach = max(reach, gap*gap)
	} else {
		highReach = max(reach, gap*gap)
	}
	m.update(2*at+1, from, middle, lowReach)
	m.update(2*at+2, middle, to, highReach)
	best = m.farthest[2*at+1]
	if m.farthest[2*at+2].beats(best) {
		best = m.farthest[2*at+2]
	}
	m.farthest[at] = best
}
