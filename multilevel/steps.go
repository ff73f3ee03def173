package multilevel

import (
	"slices"

	"github.com/tilegp/tilegp/tasks"
)

// step is a task in compact form. It writes one tile, which its number names.
type step struct {
	kind tasks.Kind
	box  int32
	// reads are earlier steps, and lists the task's arguments.
	reads []int32
	lists [][]int32
	// columns lists the boxes whose sites are the columns of its row or panel.
	columns []int32
}

// symbolic is the factorisation of the pattern of nonzero blocks, which yields the steps.
type symbolic struct {
	*levels
	steps []step
	// For each box: the steps that wrote its latest row, and those of its
	// elimination, which are its pivot and then any further parts of its panel.
	row, panel [][]int32
	// partners lists, for each box, those with which it has a nonzero D. They may since have merged.
	partners [][]int32
	// now is the depth under way, and split says that its tasks are cut into parts.
	now   int32
	split bool
}

// A level of few and large boxes would be most of the critical path, so its tasks are
// split. That depends on the tree alone, and so the bits do not depend on the cores.
const (
	// A split level has at most widestSplit boxes, of splitLeaves leaves' sites on average.
	widestSplit, splitLeaves = 2048, 3
	// rowBoxes is how many partners a part of a merged row has.
	rowBoxes = 3
)

func newSymbolic(l *levels, leaf int, use tasks.Use) *symbolic {
	count := len(l.boxes)
	s := &symbolic{levels: l, row: make([][]int32, count), panel: make([][]int32, count), partners: make([][]int32, count)}
	depths := l.depths()
	for i, depth := range depths {
		turns, sites := l.turns(depth), 0
		for _, t := range turns {
			sites += l.boxes[t.box].Len()
		}
		s.now, s.split = depth, len(turns) <= widestSplit && sites >= splitLeaves*leaf*len(turns)
		for _, t := range turns {
			s.eliminate(t)
		}
		s.mergeAll(turns, depths[min(i+1, len(depths)-1)])
	}
	switch use {
	case tasks.Whiten:
		s.krige()
	case tasks.Colour:
		s.colour()
	case tasks.Invert:
		s.invert()
	}
	return s
}

// add takes reads in any order, and with repeats.
func (s *symbolic) add(st step) int32 {
	st.reads = slices.Clone(sortedSet(st.reads))
	s.steps = append(s.steps, st)
	return int32(len(s.steps) - 1)
}

// partnersOf returns a box's partners among the boxes of this level.
func (s *symbolic) partnersOf(box int32) []int32 {
	for i, partner := range s.partners[box] {
		s.partners[box][i] = s.holder(partner, s.now)
	}
	s.partners[box] = sortedSet(s.partners[box])
	return s.partners[box]
}

// rowsOf returns the steps of the boxes' rows.
func (s *symbolic) rowsOf(boxes ...int32) (steps []int32) {
	for _, box := range boxes {
		steps = append(steps, s.row[box]...)
	}
	return steps
}

// done returns those of the boxes that this level has eliminated so far.
func (s *symbolic) done(boxes []int32) (eliminated []int32) {
	for _, box := range boxes {
		if s.depth[box] == s.now && s.panel[box] != nil {
			eliminated = append(eliminated, box)
		}
	}
	return eliminated
}

// pivotsOf returns the first steps of eliminated boxes.
func (s *symbolic) pivotsOf(eliminated []int32) (steps []int32) {
	for _, box := range eliminated {
		steps = append(steps, s.panel[box][0])
	}
	return steps
}

// panelsOf returns the steps of eliminated boxes that have columns for any of a
// sorted set of boxes, or all their steps if that is nil.
func (s *symbolic) panelsOf(eliminated, boxes []int32) (steps []int32) {
	wanted := func(box int32) bool { return contains(boxes, box) }
	for _, box := range eliminated {
		for _, part := range s.panel[box] {
			if boxes == nil || slices.ContainsFunc(s.steps[part].columns, wanted) {
				steps = append(steps, part)
			}
		}
	}
	return steps
}

// eliminate widens the ring to every partner, so that only covariances lie beyond it.
func (s *symbolic) eliminate(t *turn) {
	ring := slices.DeleteFunc(sortedSet(slices.Concat(t.ring, s.partnersOf(t.box))), func(box int32) bool { return contains(t.near, box) })
	earlier, own := s.done(t.near), []int32{t.box}
	head := step{kind: eliminateKind, box: t.box, columns: t.near}
	if s.split {
		head.columns, head.reads = own, s.sumParts(t, ring, earlier)
	}
	head.lists = [][]int32{t.near, ring, head.columns}
	head.reads = slices.Concat(head.reads, s.rowsOf(head.columns...), s.rowsOf(ring...), s.panelsOf(earlier, nil))
	steps := []int32{s.add(head)}
	for _, box := range t.near {
		if part := []int32{box}; s.split && box != t.box {
			reaching := slices.DeleteFunc(slices.Clone(earlier), func(other int32) bool { return s.panelsOf([]int32{other}, part) == nil })
			reads := slices.Concat(steps[:1], s.rowsOf(t.box, box), s.pivotsOf(s.done(part)), s.panelsOf(reaching, part), s.panelsOf(reaching, own))
			steps = append(steps, s.add(step{kind: panelKind, box: t.box, reads: reads, lists: [][]int32{reaching, nil, part}, columns: part}))
		}
	}
	s.panel[t.box] = steps
}

// sumParts returns a step for K + D, and one for each earlier neighbour.
func (s *symbolic) sumParts(t *turn, ring, earlier []int32) []int32 {
	steps := []int32{s.add(step{kind: sumKind, box: t.box, reads: append(s.rowsOf(ring...), s.row[t.box]...), lists: [][]int32{t.near, ring, {t.box}}})}
	for part := range slices.Chunk(earlier, 1) {
		steps = append(steps, s.add(step{kind: sumKind, box: t.box, reads: append(s.panelsOf(part, nil), s.row[t.box]...), lists: [][]int32{t.near, nil, part}}))
	}
	return steps
}

// mergeAll writes the rows for the next depth: of the boxes that form there, and of
// those that this depth's eliminations have changed.
func (s *symbolic) mergeAll(turns []*turn, next int32) {
	reachedBy := map[int32][]*turn{}
	var changed []int32
	for _, t := range turns {
		for _, box := range t.near {
			reachedBy[box] = append(reachedBy[box], t)
			changed = append(changed, s.holder(box, next))
		}
		for _, partner := range s.partnersOf(t.box) {
			if partner < t.box { // its row has columns to drop
				changed = append(changed, s.holder(partner, next))
			}
		}
	}
	forms := func(box int32) bool { return next < s.now && s.depth[box] == next && !s.boxes[box].Leaf() }
	for _, box := range s.members[next] {
		if forms(box) {
			changed = append(changed, box)
		}
	}
	for _, box := range sortedSet(changed) {
		if forms(box) {
			s.merge(box, []int32{box + 1, int32(s.boxes[box].Right)}, reachedBy)
		} else if int(box) != s.root {
			s.merge(box, []int32{box}, reachedBy)
		}
	}
}

func (s *symbolic) merge(box int32, children []int32, reachedBy map[int32][]*turn) {
	var reaching, partners []int32
	for _, child := range children {
		partners = append(partners, s.partnersOf(child)...)
		for _, t := range reachedBy[child] {
			reaching, partners = append(reaching, t.box), append(partners, t.near...)
		}
		s.partners[child] = nil
	}
	reaching, partners = sortedSet(reaching), sortedSet(partners)
	if !s.observed(int(box)) {
		partners = slices.DeleteFunc(partners, func(other int32) bool { return !s.observed(int(other)) })
	}
	s.partners[box] = slices.Clone(partners)
	first, _ := slices.BinarySearch(partners, box)
	parts := [][]int32{slices.Clone(partners[first:])}
	if s.split && s.observed(int(box)) && len(parts[0]) > rowBoxes {
		parts = slices.Collect(slices.Chunk(parts[0], rowBoxes))
	}
	always, from := slices.Concat(s.rowsOf(children...), s.pivotsOf(reaching), s.panelsOf(reaching, children)), s.firstColumn(int(box))
	s.row[box] = nil
	for i, part := range parts {
		to := len(s.order)
		if i+1 < len(parts) {
			to = s.boxes[parts[i+1][0]].From
		}
		reads := slices.Concat(always, s.pivotsOf(s.done(part)), s.panelsOf(reaching, part))
		s.row[box] = append(s.row[box], s.add(step{kind: mergeKind, box: box, reads: reads, lists: [][]int32{children, {int32(from), int32(to)}}, columns: part}))
		from = to
	}
}

// krige reports each group of prediction sites, all of which the root has reached.
func (s *symbolic) krige() {
	for box := range int32(s.root) {
		if s.depth[box] >= 0 && s.holder(box, 0) == box {
			s.add(step{kind: krigeKind, box: box, reads: s.rowsOf(box)})
		}
	}
}

// eliminatedAfter returns the first box, of a box and its ancestors, to be eliminated after a step, or −1.
func (s *symbolic) eliminatedAfter(box, step int32) int32 {
	for box >= 0 && (s.panel[box] == nil || s.panel[box][0] <= step) {
		box = s.parent[box]
	}
	return box
}

// descend adds a step of a kind for each elimination, the last first. own gives the tiles
// that it has from its elimination, and sources the boxes whose solutions it needs.
func (s *symbolic) descend(kind tasks.Kind, own, sources func(elimination step) []int32) {
	solution := make([]int32, len(s.boxes))
	for i := int32(len(s.steps) - 1); i >= 0; i-- {
		elimination := s.steps[i]
		if elimination.kind != eliminateKind {
			continue
		}
		reads := slices.Clone(own(elimination))
		for _, box := range sources(elimination) {
			if later := s.eliminatedAfter(box, i); later >= 0 {
				reads = append(reads, solution[later])
			}
		}
		solution[elimination.box] = s.add(step{kind: kind, box: elimination.box, reads: reads})
	}
}

// colour keeps only the interpolations, so that each panel is freed as in a likelihood.
func (s *symbolic) colour() {
	keep := func(e step) []int32 {
		return []int32{s.add(step{kind: keepKind, box: e.box, reads: []int32{s.panel[e.box][0]}})}
	}
	s.descend(colourKind, keep, func(e step) []int32 { return []int32{e.box} })
}

func (s *symbolic) invert() {
	s.descend(invertKind, func(e step) []int32 { return s.panel[e.box] }, func(e step) []int32 { return e.lists[nearList] })
}
