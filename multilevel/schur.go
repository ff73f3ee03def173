package multilevel

import (
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// The lists among the arguments of an elimination and of its parts.
const (
	nearList = iota // the box and its neighbours
	ringList        // the boxes beyond those whose covariances with it are taken in full
	partList        // the boxes that this task is to do
	heldList        // if present: the attempt and the skeleton of another evaluation
)

// elimination is one box's step of Cholesky's method, or a part of it. With A the
// box's sites, the Schur complement at that moment is
//
//	S(A, B) = K(A, B) + D(A, B) − Σ P(A)ᵀ·P(B),
//
// where D is in the rows of the level's start, and the sum is over the panels P
// of the neighbours that have been eliminated since.
type elimination struct {
	*task
	sites  siteList
	points spatial.Points // of the sites, padded to whole vectors
}

func (t *task) elimination() *elimination {
	sites := t.atStart(t.box)
	// A covariance that hardly compresses leaves boxes far larger than the plan expects.
	t.Reserve(scratchBytes(len(sites)))
	return &elimination{t, sites, gatherPoints(t.w, t.tree.points, sites, lanes)}
}

// covariances returns K(A, sites) with its rows padded to whole vectors.
func (e *elimination) covariances(sites siteList) linalg.Matrix {
	padded := e.w.Matrix(e.points.Len(), len(sites))
	if len(sites) > 0 {
		defer e.w.Release(e.w.Mark())
		e.covariance.Fill(e.w, padded, e.points, gatherPoints(e.w, e.tree.points, sites, 1))
	}
	return padded
}

func (e *elimination) unpadded(m linalg.Matrix) linalg.Matrix {
	return m.View(0, 0, len(e.sites), m.Cols)
}

// atLevelStart returns K + D, padded, for some sites of a box. The rows of the earlier box have D.
func (e *elimination) atLevelStart(box int, sites siteList) linalg.Matrix {
	padded := e.covariances(sites)
	dst := block{e.sites, sites, e.unpadded(padded)}
	for i := range e.rows {
		if e.rows[i].box != min(box, e.box) {
			continue
		}
		for _, d := range e.rows[i].content.blocks {
			if box >= e.box {
				dst.add(d)
			} else {
				dst.addTransposed(e.w, d)
			}
		}
	}
	return padded
}
