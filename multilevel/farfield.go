package multilevel

import (
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/linalg"
)

// sketchFarField returns S(A, far)·Ω for two independent random Ω, one to fit and
// one to check the fit. Other tasks may have done some of its terms.
func (e *elimination) sketchFarField(attempt int) (fitted, probes linalg.Matrix) {
	omega := newSketch(len(e.sites), e.box, attempt)
	sum, terms := e.w.Zeros(e.points.Len(), omega.columns()), []int{e.box}
	for _, p := range e.pivots {
		terms = append(terms, p.box)
	}
	for _, part := range e.sums {
		if part.attempt == attempt {
			addMatrix(sum, part.far)
			terms = slices.DeleteFunc(terms, func(box int) bool { return slices.Contains(part.terms, float64(box)) })
		}
	}
	e.sketchTerms(sum, omega, terms)
	sum = e.unpadded(sum)
	return sum.Columns(0, omega.fitColumns()), sum.Columns(omega.fitColumns(), omega.columns())
}

// sketchTerms adds to a padded sum the term K + D for the box itself, and a panel's term for any other.
func (e *elimination) sketchTerms(sum linalg.Matrix, omega sketch, terms []int) {
	for _, box := range terms {
		if box == e.box {
			e.sketchLevelStart(sum, omega)
		} else {
			e.sketchFill(e.unpadded(sum), omega, box)
		}
	}
}

// sketchLevelStart takes in full the ring and the strata that are not smooth, and
// the other strata by two samples. Each further attempt has finer strata.
func (e *elimination) sketchLevelStart(sum linalg.Matrix, omega sketch) {
	const samplesAtOnce = 64 // whose covariances stay in the cache
	strata := e.strata()
	for range omega.attempt {
		strata = e.refined(strata, math.Inf(1))
	}
	for _, box := range e.boxes(ringList) {
		mark, sites := e.w.Mark(), e.atStart(box)
		omega.add(sum, e.atLevelStart(box, sites), sites, nil, toBoth)
		e.w.Release(mark)
	}
	for _, box := range strata.whole {
		mark, sites := e.w.Mark(), e.allSites(box)
		omega.add(sum, e.covariances(sites), sites, nil, toBoth)
		e.w.Release(mark)
	}
	addSample := func(s sample, to destination) {
		for from := 0; from < len(s.sites); from += samplesAtOnce {
			mark, end := e.w.Mark(), min(from+samplesAtOnce, len(s.sites))
			omega.add(sum, e.covariances(s.sites[from:end]), s.sites[from:end], s.weights[from:end], to)
			e.w.Release(mark)
		}
	}
	fit, probes := e.samples(strata, omega.seed)
	addSample(fit, toFit)
	addSample(probes, toProbes)
}

// sketchFill subtracts P(A)ᵀ·(P(far)·Ω) for the panel of an earlier neighbour.
func (e *elimination) sketchFill(sum linalg.Matrix, omega sketch, neighbour int) {
	defer e.w.Release(e.w.Mark())
	own, found := e.panelColumns(neighbour, e.sites)
	if !found {
		return
	}
	// Whole vectors are quicker, so a tile's padding is sketched too, and then left out.
	sketched, near, anyFar := e.w.Zeros(wholeVectors(own.Rows), sum.Cols), e.boxes(nearList), false
	for _, part := range e.panels {
		if part.box != neighbour {
			continue
		}
		p, at := part.content, 0
		p.Rows = sketched.Rows
		addUpTo := func(end int) {
			if at < end {
				omega.add(sketched, p.Columns(at, end), p.cols[at:end], nil, toBoth)
				anyFar = true
			}
		}
		for _, box := range near {
			first, end := p.cols.span(e.node(box))
			addUpTo(first)
			at = end
		}
		addUpTo(len(p.cols))
	}
	if anyFar {
		e.w.Gemm(linalg.TN, -1, own, sketched.View(0, 0, own.Rows, sum.Cols), 1, sum)
	}
}
