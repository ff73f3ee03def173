package multilevel

import (
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/tasks"
)

// eliminate writes a box's pivot, and its panel for the boxes of the part. It reads
// the rows of the near and ring boxes, the pivots and panels of the neighbours
// before it, and any partial sums. It reports what [Plan.Read] takes apart.
func (t *task) eliminate() error {
	e := t.elimination()
	d := e.decompose()
	p := pivot{sites: e.sites, skeleton: d.skeleton, white: t.w.Matrix(0, len(t.Problem.Vectors))}
	if len(d.redundant) == 0 {
		newPivot(t.Context, t.box, p, nil)
		t.reportElimination(d, linalg.Matrix{}, p.white)
		return nil
	}
	own, values := e.ownSquare()
	earlier := e.unsummed()
	contrasted, earlierWhite := e.earlierContrasts(d, earlier)
	l, err := e.factorContrasts(d, own, contrasted)
	if err != nil {
		return err
	}
	whitener, weights := e.solved(l, t.w.Transposed(d.contrasts)), e.solved(l, contrasted)
	p.white = t.w.Product(linalg.NN, whitener, values)
	t.w.Gemm(linalg.NN, -1, weights, earlierWhite, 1, p.white)
	if t.use == tasks.Colour {
		e.colourInstead(&p, d, l)
	}
	if t.use == tasks.Invert || len(t.lists[partList]) < len(t.lists[nearList]) {
		p.whitener = whitener
	}
	parts := e.remainingOfPart(d.skeleton)
	e.fillPanel(newPivot(t.Context, t.box, p, slices.Concat(parts...)), parts, own, whitener, weights, earlier)
	t.reportElimination(d, l, p.white)
	return nil
}

func (e *elimination) remainingOfPart(skeleton siteList) (parts []siteList) {
	for _, box := range e.boxes(partList) {
		if box == e.box {
			parts = append(parts, skeleton)
		} else {
			parts = append(parts, e.remaining(box))
		}
	}
	return parts
}

// ownSquare returns K + D among the box's sites, with the noise, and what was left
// of the vectors at the level's start. Both include the partial sums.
func (e *elimination) ownSquare() (own, values linalg.Matrix) {
	_, atStart := e.valuesOf(e.box)
	own, values = e.w.Transposed(e.unpadded(e.atLevelStart(e.box, e.sites))), e.w.Matrix(atStart.Rows, atStart.Cols)
	values.CopyFrom(atStart)
	e.covariance.AddNoise(own.Data, own.Stride+1, covariance.Sites(e.points.Slice(0, len(e.sites))))
	for _, sum := range e.sums {
		addMatrix(own, sum.square)
		addMatrix(values, sum.values)
	}
	defer e.w.Release(e.w.Mark())
	upper := e.w.Transposed(own)
	for j := range own.Cols {
		copy(own.Col(j)[:j], upper.Col(j))
	}
	return own, values
}

// unsummed returns the pivots of the earlier neighbours that no partial sum covers.
func (e *elimination) unsummed() (earlier []ofBox[pivot]) {
	for _, p := range e.pivots {
		if !slices.ContainsFunc(e.sums, func(sum partialSum) bool { return slices.Contains(sum.terms, float64(p.box)) }) {
			earlier = append(earlier, p)
		}
	}
	return earlier
}

// earlierContrasts stacks P(A)·Eᵀ = P(r) − P(s)·Tᵀ for the earlier panels, and their white vectors.
func (e *elimination) earlierContrasts(d decomposition, earlier []ofBox[pivot]) (contrasted, white linalg.Matrix) {
	rows := 0
	for _, p := range earlier {
		rows += p.content.white.Rows
	}
	contrasted, white = e.w.Matrix(rows, len(d.redundant)), e.w.Matrix(rows, len(e.Problem.Vectors))
	defer e.w.Release(e.w.Mark())
	atSkeleton, from := e.w.Matrix(rows, len(d.skeleton)), 0
	for _, p := range earlier {
		if columns, found := e.panelColumns(p.box, e.sites); found {
			copyColumns(contrasted.View(from, 0, columns.Rows, contrasted.Cols), columns, e.sites, d.redundant)
			copyColumns(atSkeleton.View(from, 0, columns.Rows, atSkeleton.Cols), columns, e.sites, d.skeleton)
			white.View(from, 0, columns.Rows, white.Cols).CopyFrom(p.content.white)
			from += columns.Rows
		}
	}
	e.w.Gemm(linalg.NT, 1, atSkeleton, gatherColumns(e.w, d.contrasts, e.sites, d.skeleton), 1, contrasted)
	return contrasted, white
}

// factorContrasts returns the L for which L·Lᵀ = E·S(A, A)·Eᵀ.
func (e *elimination) factorContrasts(d decomposition, own, contrasted linalg.Matrix) (linalg.Matrix, error) {
	l := e.w.Matrix(len(d.redundant), len(d.redundant))
	defer e.w.Release(e.w.Mark())
	e.w.Gemm(linalg.NT, 1, e.w.Product(linalg.NN, d.contrasts, own), d.contrasts, 0, l)
	e.w.Syrk(-1, e.w.Transposed(contrasted), 1, l)
	if done := e.w.Potrf(l, linalg.PivotFloor*own.At(0, 0)); done < l.Rows {
		return l, tasks.PivotError{Site: e.tree.order[int(d.redundant[done])]}
	}
	return l, nil
}

// solved returns L⁻¹·Bᵀ, and overwrites B.
func (e *elimination) solved(l, b linalg.Matrix) linalg.Matrix {
	e.w.Trsm(l, b)
	return e.w.Transposed(b)
}

// colourInstead takes white = G·u, the step of a forward solve for what is left of the
// vectors, u. To colour noise z, u starts at zero and the panel passes on z itself.
// The draw x then has G·(x + u) = z, and so E·x = L·(z − G·u), which is the offset.
func (e *elimination) colourInstead(p *pivot, d decomposition, l linalg.Matrix) {
	for j := range l.Cols {
		clear(l.Col(j)[:j])
	}
	noise := e.vectorsAt(d.redundant)
	p.offset = e.w.Product(linalg.NN, l, noise)
	e.w.Gemm(linalg.NN, -1, l, p.white, 1, p.offset)
	p.white, p.contrasts = noise, d.contrasts
}

// fillPanel computes G·S(A, B) for the remaining sites of each box B of the part.
// weights holds G·P(A)ᵀ for the earlier panels, side by side.
func (e *elimination) fillPanel(dst panel, parts []siteList, own, whitener, weights linalg.Matrix, earlier []ofBox[pivot]) {
	e.eachPart(dst, parts, func(box int, sites siteList, columns linalg.Matrix) {
		if box == e.box {
			e.w.Gemm(linalg.NN, 1, whitener, gatherColumns(e.w, own, e.sites, sites), 0, columns)
		} else {
			e.w.Gemm(linalg.NN, 1, whitener, e.unpadded(e.atLevelStart(box, sites)), 0, columns)
		}
		from := 0
		for i := range earlier {
			mark, to := e.w.Mark(), from+earlier[i].content.white.Rows
			if theirs, found := e.panelColumns(earlier[i].box, sites); found {
				e.w.Gemm(linalg.NN, -1, weights.Columns(from, to), theirs, 1, columns)
			}
			e.w.Release(mark)
			from = to
		}
	})
}

// eachPart calls f for each box of the part that has sites left, with their columns of a panel.
func (e *elimination) eachPart(dst panel, parts []siteList, f func(box int, sites siteList, columns linalg.Matrix)) {
	at := 0
	for i, box := range e.boxes(partList) {
		if mark, sites := e.w.Mark(), parts[i]; len(sites) > 0 {
			f(box, sites, dst.Columns(at, at+len(sites)))
			e.w.Release(mark)
			at += len(sites)
		}
	}
}

// reportElimination reports log|L·Lᵀ|, the least squared pivot, whiteᵀ·white if
// the plan whitens, and then the attempt and the skeleton.
func (t *task) reportElimination(d decomposition, l, white linalg.Matrix) {
	t.Report(linalg.LogDeterminant(l))
	if t.use == tasks.Whiten {
		t.reportMatrix(t.w.Product(linalg.TN, white, white))
	}
	t.Report(float64(d.attempt))
	t.Report(d.skeleton...)
}
