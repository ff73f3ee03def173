package multilevel

import (
	"slices"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// The lists among a merge's arguments.
const (
	childList  = iota // the boxes that the new one is made of: its children, or itself
	columnList        // the first site of the task's columns, and the end
)

// merge writes a box's row for the next level, or some columns of it. It reads the
// rows that it is made of, the level's panels that reach those, and the pivots that
// tell which of the columns' sites remain. Then
//
//	D ← D − Σ P(rows)ᵀ·P(cols) and values ← values − Σ P(rows)ᵀ·white.
func (t *task) merge() error {
	var rows siteList
	for _, box := range t.boxes(childList) {
		rows = append(rows, t.remaining(box)...)
	}
	reaching, values := t.reaching(rows), 0
	if int(t.lists[columnList][0]) == t.tree.firstColumn(t.box) {
		values = len(t.Problem.Vectors)
		if !t.tree.observed(t.box) {
			values++
		}
	}
	cols := t.mergedColumns(rows, reaching)
	t.Reserve(2 * 8 * int64(len(rows)) * int64(len(cols)))
	merged, mergedValues := block{rows, cols, t.w.Zeros(len(rows), len(cols))}, t.w.Zeros(len(rows), values)
	for _, r := range t.rows {
		merged.add(r.content.blocks[0])
		merged.add(r.content.blocks[1])
	}
	for _, box := range t.boxes(childList) {
		sites, old := t.valuesOf(box)
		runs := shared(rows, sites)
		for v := range min(values, old.Cols) {
			addRuns(mergedValues.Col(v), old.Col(v), runs)
		}
	}
	for _, box := range reaching {
		t.subtractPanel(merged, mergedValues, box)
	}
	t.writeRow(merged, mergedValues)
	return nil
}

// writeRow keeps for each child the columns, from its own on, that are not zero.
func (t *task) writeRow(merged block, values linalg.Matrix) {
	r, top := row{sites: merged.rows, values: values}, 0
	var sources [2]linalg.Matrix
	for i, child := range t.boxes(childList) {
		rows, cols := t.remaining(child), t.w.Floats(len(merged.cols))[:0]
		sources[i], top = merged.View(top, 0, len(rows), len(merged.cols)), top+len(rows)
		for j := merged.cols.search(t.node(child).From); j < len(merged.cols); j++ {
			if slices.ContainsFunc(sources[i].Col(j), func(v float64) bool { return v != 0 }) {
				cols = append(cols, merged.cols[j])
			}
		}
		r.blocks[i] = block{rows: rows, cols: cols}
	}
	for i, b := range newRow(t.Context, t.box, r).blocks {
		copyColumns(b.Matrix, sources[i], merged.cols, b.cols)
	}
}

// reaching returns the eliminated boxes whose panels have a column for any of the sites.
func (t *task) reaching(sites siteList) (boxes []int) {
	for _, p := range t.panels {
		if !slices.Contains(boxes, p.box) && shared(sites, p.content.cols) != nil {
			boxes = append(boxes, p.box)
		}
	}
	return boxes
}

// mergedColumns returns the remaining sites, within the task's bounds, for which D is not zero.
func (t *task) mergedColumns(rows siteList, reaching []int) (cols siteList) {
	if len(rows) == 0 {
		return nil
	}
	bounds := spatial.BoxNode{From: int(t.lists[columnList][0]), To: int(t.lists[columnList][1])}
	include := func(sites siteList) {
		if from, to := sites.span(&bounds); from < to {
			cols = union(t.w, cols, t.withoutEliminated(sites[from:to]))
		}
	}
	for _, r := range t.rows {
		include(r.content.blocks[0].cols)
		include(r.content.blocks[1].cols)
	}
	for _, p := range t.panels {
		if slices.Contains(reaching, p.box) {
			include(p.content.cols)
		}
	}
	return cols
}

// withoutEliminated returns a copy of the sites that the task's pivots have not made redundant.
func (t *task) withoutEliminated(all siteList) siteList {
	sites := siteList(append(t.w.Floats(len(all))[:0], all...))
	for i := range t.pivots {
		from, to := sites.span(t.node(t.pivots[i].box))
		kept, skeleton := from, t.pivots[i].content.skeleton
		for _, site := range sites[from:to] {
			for len(skeleton) > 0 && skeleton[0] < site {
				skeleton = skeleton[1:]
			}
			if len(skeleton) > 0 && skeleton[0] == site {
				sites[kept] = site
				kept++
			}
		}
		sites = append(sites[:kept], sites[to:]...)
	}
	return sites
}

// subtractPanel subtracts the products of an eliminated box's panel from a row and its values.
func (t *task) subtractPanel(dst block, values linalg.Matrix, eliminated int) {
	defer t.w.Release(t.w.Mark())
	// stretch is P at some of the row's rows or columns, from a position on.
	type stretch struct {
		at int
		linalg.Matrix
	}
	stretches := func(sites siteList) (all []stretch) {
		for _, p := range t.panels {
			if p.box != eliminated {
				continue
			}
			for _, r := range joined(shared(sites, p.content.cols)) {
				all = append(all, stretch{r.a, gatherColumns(t.w, p.content.Matrix, p.content.cols, sites[r.a:][:r.length])})
			}
		}
		return all
	}
	columns, white := stretches(dst.cols), find(t.pivots, eliminated).white
	for _, rows := range stretches(dst.rows) {
		left := t.w.Transposed(rows.Matrix)
		for _, right := range columns {
			t.w.Gemm(linalg.NN, -1, left, right.Matrix, 1, dst.View(rows.at, right.at, left.Rows, right.Cols))
		}
		if values.Cols == 0 {
			continue
		}
		t.w.Gemm(linalg.NN, -1, left, white, 1, values.View(rows.at, 0, left.Rows, white.Cols))
		if !t.tree.observed(t.box) {
			squares := t.w.Floats(left.Rows)
			left.SquaredRowNorms(squares)
			linalg.Axpy(-1, squares, values.Col(white.Cols)[rows.at:][:left.Rows])
		}
	}
}

// joined makes one of the runs that are adjacent in the first list. Their positions in the second lose their meaning.
func joined(runs []run) []run {
	long := runs[:0]
	for _, r := range runs {
		if last := len(long) - 1; last >= 0 && long[last].a+long[last].length == r.a {
			long[last].length += r.length
		} else {
			long = append(long, r)
		}
	}
	return long
}

// krige reports the values in the last row of some prediction sites. With k a
// site's covariances, they are −kᵀ·K⁻¹·z for each vector z, and then −kᵀ·K⁻¹·k.
func (t *task) krige() error {
	t.reportMatrix(t.rows[0].content.values)
	return nil
}
