package multilevel

import (
	"slices"

	"github.com/tilegp/tilegp/internal/linalg"
)

// Colouring and inverting end with a pass back through the eliminations, from the
// root down. Each task writes its box's solution and reports it, after its sites.

// keep copies from a pivot the little that colouring needs on its way down.
func (t *task) keep() error {
	p := t.pivots[0].content
	newPivot(t.Context, t.box, pivot{sites: p.sites, skeleton: p.skeleton, contrasts: p.contrasts, offset: p.offset}, nil)
	return nil
}

// descend starts a box's solution from those that the task reads, and has a step
// complete it if the box eliminated any site.
func (t *task) descend(step func(p *pivot, x linalg.Matrix)) error {
	p := &t.pivots[0].content
	x := newSolution(t.Context, t.box, p.sites, len(t.Problem.Vectors))
	t.collect(x.values, p.sites)
	if len(p.skeleton) < len(p.sites) {
		step(p, x.values)
	}
	t.Report(x.sites...)
	t.reportMatrix(x.values)
	return nil
}

// colour takes the draw x at the skeleton from the solution above, and solves E·x = offset for the rest.
func (t *task) colour() error {
	return t.descend(func(p *pivot, x linalg.Matrix) {
		redundant := t.w.Transposed(p.offset)
		t.w.Gemm(linalg.NT, -1, x, p.contrasts, 1, redundant)
		for j, site := range p.sites {
			if keptBefore, kept := slices.BinarySearch(p.skeleton, site); !kept {
				copy(x.Col(j), redundant.Col(j-keptBefore))
			}
		}
	})
}

// invert is the transpose of a step of the forward solve: λ(A) ← λ(A) + Gᵀ·(white − P·λ).
// It reads the solutions that hold λ as the later eliminations left it.
func (t *task) invert() error {
	return t.descend(func(p *pivot, x linalg.Matrix) {
		rest := t.w.Transposed(p.white)
		for _, part := range t.panels {
			later := t.w.Zeros(x.Rows, len(part.content.cols))
			t.collect(later, part.content.cols)
			t.w.Gemm(linalg.NT, -1, later, part.content.Matrix, 1, rest)
		}
		t.w.Gemm(linalg.NN, 1, rest, p.whitener, 1, x)
	})
}

// collect copies the sites' columns from the task's solutions. Where two have a site, the one read last counts.
func (t *task) collect(dst linalg.Matrix, sites siteList) {
	for _, s := range t.solutions {
		for _, r := range shared(sites, s.sites) {
			dst.Columns(r.a, r.a+r.length).CopyFrom(s.values.Columns(r.b, r.b+r.length))
		}
	}
}
