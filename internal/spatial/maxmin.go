package spatial

import (
	"context"
	"math"

	"github.com/tilegp/tilegp/internal/parallel"
)

// MaxMinOrder is [Tree.MaxMinOrder] on one thread.
func MaxMinOrder(ctx context.Context, p Points) ([]int, error) { return NewTree(p).MaxMinOrder(ctx, 1) }

// MaxMinOrder returns the exact max-min ordering: first the point nearest the
// centre, then always the one farthest from those chosen. It takes O(n log n)
// for evenly spread points, because a choice affects only the points within
// its own distance. The result does not depend on the number of threads.
//
// A point's gap, its distance from those chosen, is final once no unchosen point within that
// distance has a larger one. So subtrees choose their own points at the same time, each until
// its next could reach another subtree. The order is that of the falling final gaps.
func (t *Tree) MaxMinOrder(ctx context.Context, threads int) ([]int, error) {
	const perThread, leastSites = 8, 4096
	subtrees := 1
	for threads > 1 && subtrees < perThread*threads && len(t.sites)/(2*subtrees) >= leastSites {
		subtrees *= 2
	}
	return newMaxMin(t, subtrees).order(ctx, threads)
}

func (m *maxMin) order(ctx context.Context, threads int) ([]int, error) {
	for {
		var ready []*subtree
		for i := range m.subtrees {
			if m.chooseAtBorder(&m.subtrees[i]) {
				ready = append(ready, &m.subtrees[i])
			}
		}
		if ready == nil {
			return m.merged(), nil
		}
		err := parallel.For(ctx, threads, len(ready), func(_, i int) error {
			m.chooseWithin(ready[i])
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
}

// maxMin keeps, at each node of the subtrees, the point below it that is farthest
// from those chosen: a tournament that needs no separate heap.
type maxMin struct {
	tree     *Tree
	gaps     []float64 // squared, by position in the tree; negative once chosen
	farthest []candidate
	subtrees []subtree // the nodes of one depth, in order
	reached  []*subtree
}

// subtree is a node, with the sites from ≤ i < to.
type subtree struct {
	at, from, to int
	// walls are the cuts above it, beyond which lie all other sites.
	walls  Box
	chosen []candidate // with their final gaps, which fall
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

// newMaxMin makes a number of subtrees that is a power of two, and chooses the point nearest the centre.
func newMaxMin(t *Tree, count int) *maxMin {
	sites, far := t.sites, math.Inf(1)
	m := &maxMin{tree: t, gaps: make([]float64, len(sites)), farthest: make([]candidate, len(t.nodes))}
	m.subtrees = []subtree{{to: len(sites), walls: Box{Point{-far, -far, -far, -far}, Point{far, far, far, far}}}}
	for len(m.subtrees) < count {
		s := m.subtrees[0]
		n, low, high := m.tree.nodes[s.at], s, s
		low.at, low.to, low.walls.High[n.axis] = 2*s.at+1, s.from+(s.to-s.from)/2, n.cut
		high.at, high.from, high.walls.Low[n.axis] = 2*s.at+2, low.to, n.cut
		m.subtrees = append(m.subtrees[1:], low, high)
	}
	first, centre := 0, boxOf(sites).Centre()
	for i := range sites {
		m.gaps[i] = math.MaxFloat64
		if sites[i].SquaredDistance(centre) < sites[first].SquaredDistance(centre) {
			first = i
		}
	}
	for i := range m.farthest {
		m.farthest[i].gap = math.MaxFloat64
	}
	for i := range m.subtrees {
		s := &m.subtrees[i]
		s.chosen = make([]candidate, 0, s.to-s.from)
		m.choose(s, candidate{far, int32(first)})
	}
	return m
}

// chooseAtBorder chooses a subtree's next point, if no subtree within its reach has one that beats it.
func (m *maxMin) chooseAtBorder(s *subtree) bool {
	next := m.farthest[s.at]
	if next.gap < 0 {
		return false
	}
	m.reached = m.reached[:0]
	m.reach(0, next)
	for _, other := range m.reached {
		if m.farthest[other.at].beats(next) {
			return false
		}
	}
	m.choose(s, next)
	for _, other := range m.reached {
		if other != s {
			m.choose(other, next)
		}
	}
	return true
}

// reach lists the subtrees below a node that may have sites within a candidate's gap.
func (m *maxMin) reach(at int, c candidate) {
	if first := len(m.subtrees) - 1; at >= first {
		m.reached = append(m.reached, &m.subtrees[at-first])
		return
	}
	n := m.tree.nodes[at]
	beyond := m.tree.sites[c.site].Point[n.axis] - n.cut
	if beyond <= 0 || beyond*beyond < c.gap {
		m.reach(2*at+1, c)
	}
	if beyond >= 0 || beyond*beyond < c.gap {
		m.reach(2*at+2, c)
	}
}

// chooseWithin chooses a subtree's points while their gaps lie within its walls. It
// stops now and then, so that the caller can see its context end.
func (m *maxMin) chooseWithin(s *subtree) {
	for range 4096 {
		next := m.farthest[s.at]
		if next.gap < 0 {
			return
		}
		for d, v := range &m.tree.sites[next.site].Point {
			if room := min(v-s.walls.Low[d], s.walls.High[d]-v); room*room < next.gap {
				return
			}
		}
		m.choose(s, next)
	}
}

// choose lowers a subtree's gaps around a point, and records the point if it is the subtree's own.
func (m *maxMin) choose(s *subtree, c candidate) {
	if s.from <= int(c.site) && int(c.site) < s.to {
		s.chosen, m.gaps[c.site] = append(s.chosen, c), -1
	}
	m.update(&c, s.at, s.from, s.to, 0)
}

// update visits the sites from ≤ i < to, none nearer to the chosen one than √reach. Those
// beyond its own gap are left alone: they may come before it in the order.
func (m *maxMin) update(chosen *candidate, at, from, to int, reach float64) {
	if (reach >= m.farthest[at].gap || reach >= chosen.gap) && (int(chosen.site) < from || int(chosen.site) >= to) {
		return
	}
	sites, best := m.tree.sites, candidate{gap: -1}
	origin := &sites[chosen.site].Point
	if to-from <= leafSize {
		for i := from; i < to; i++ {
			if gap := sites[i].SquaredDistance(*origin); gap < m.gaps[i] && gap < chosen.gap {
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
	m.update(chosen, 2*at+1, from, middle, lowReach)
	m.update(chosen, 2*at+2, middle, to, highReach)
	best = m.farthest[2*at+1]
	if m.farthest[2*at+2].beats(best) {
		best = m.farthest[2*at+2]
	}
	m.farthest[at] = best
}

// merged returns the indices of all subtrees' points by falling gaps, through a tournament of their next ones.
func (m *maxMin) merged() []int {
	count := len(m.subtrees)
	next := func(i int) candidate {
		if chosen := m.subtrees[i].chosen; len(chosen) > 0 {
			return chosen[0]
		}
		return candidate{gap: -1}
	}
	winners := append(make([]int, count), Identity(count)...) // the children of i are 2i and 2i+1
	play := func(at int) {
		winners[at] = winners[2*at]
		if next(winners[2*at+1]).beats(next(winners[at])) {
			winners[at] = winners[2*at+1]
		}
	}
	for at := count - 1; at > 0; at-- {
		play(at)
	}
	order := make([]int, len(m.gaps))
	for i := range order {
		s := &m.subtrees[winners[1]]
		order[i], s.chosen = m.tree.sites[s.chosen[0].site].index, s.chosen[1:]
		for at := (count + winners[1]) / 2; at > 0; at /= 2 {
			play(at)
		}
	}
	return order
}
