package multilevel

import (
	"slices"

	"github.com/tilegp/tilegp/internal/linalg"
)

// A split elimination is a sequence of three stages: partial sums, the pivot, and
// parts of the panel. The tasks of a stage run side by side.

// sumPart writes the terms of the part's boxes. Its sketch is for the attempt that
// the elimination will make first.
func (t *task) sumPart() error {
	e, attempt, terms := t.elimination(), 0, t.boxes(partList)
	if len(t.lists) > heldList {
		attempt = int(t.lists[heldList][0])
	}
	omega, order := newSketch(len(e.sites), e.box, attempt), len(e.sites)
	if terms[0] == t.box {
		order = 0
	}
	sum := newPartialSum(t.Context, t.box, t.lists[partList], attempt, shape{e.points.Len(), omega.columns()}, order)
	if len(e.sites) == 0 {
		return nil
	}
	e.sketchTerms(sum.far, omega, terms)
	for _, p := range t.pivots {
		if columns, found := t.panelColumns(p.box, e.sites); found {
			transposed := t.w.Transposed(columns)
			t.w.Syrk(-1, transposed, 1, sum.square)
			t.w.Gemm(linalg.NN, -1, transposed, p.content.white, 1, sum.values)
		}
	}
	return nil
}

// panelPart writes G·S(A, B) for the neighbours B of the part. It reads the box's
// pivot, and the rows, pivots and panels that bear on those.
func (t *task) panelPart() error {
	p := find(t.pivots, t.box)
	if len(p.sites) == len(p.skeleton) {
		newPanel(t.Context, t.box, 0, nil)
		return nil
	}
	e, earlier := t.elimination(), t.boxes(earlierList)
	parts := e.remainingOfPart(p.skeleton)
	e.eachPart(newPanel(t.Context, t.box, p.whitener.Rows, slices.Concat(parts...)), parts, func(box int, sites siteList, columns linalg.Matrix) {
		schur := e.unpadded(e.atLevelStart(box, sites))
		for _, neighbour := range earlier {
			if theirs, found := t.panelColumns(neighbour, sites); found {
				own, _ := t.panelColumns(neighbour, e.sites)
				t.w.Gemm(linalg.TN, -1, own, theirs, 1, schur)
			}
		}
		t.w.Gemm(linalg.NN, 1, p.whitener, schur, 0, columns)
	})
	return nil
}

// earlierList takes the place of nearList in a panel's part: the earlier neighbours whose panels reach it.
const earlierList = nearList
