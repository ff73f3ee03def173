package multilevel

import (
	"slices"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// siteList holds sites in ascending order, as the numbers that a tile can carry.
type siteList []float64

// span returns the positions in the list of the sites that a box holds.
func (s siteList) span(box *spatial.BoxNode) (from, to int) {
	from = s.search(box.From)
	return from, from + s[from:].search(box.To)
}

// search returns how many of the sites come before the given one.
func (s siteList) search(site int) int {
	low, high := 0, len(s)
	for low < high {
		if middle := (low + high) / 2; s[middle] < float64(site) {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

func (s siteList) has(site float64) bool {
	at := s.search(int(site))
	return at < len(s) && s[at] == site
}

// run is a stretch of sites that two lists share, from position a in one and b in the other.
type run struct{ a, b, length int }

// shared returns the sites of both lists.
func shared(a, b siteList) (runs []run) {
	if len(a) == 0 || len(b) == 0 {
		return nil
	}
	i, j := a.search(int(b[0])), b.search(int(a[0]))
	for i < len(a) && j < len(b) {
		switch {
		case a[i] < b[j]:
			i++
		case a[i] > b[j]:
			j++
		default:
			r := run{i, j, 0}
			for ; i < len(a) && j < len(b) && a[i] == b[j]; i, j = i+1, j+1 {
				r.length++
			}
			runs = append(runs, r)
		}
	}
	return runs
}

// union returns the sites of either list, in the workspace.
func union(w *linalg.Workspace, a, b siteList) siteList {
	both := w.Floats(len(a) + len(b))[:0]
	for len(a) > 0 && len(b) > 0 {
		least := min(a[0], b[0])
		both = append(both, least)
		if a[0] == least {
			a = a[1:]
		}
		if b[0] == least {
			b = b[1:]
		}
	}
	return append(append(both, a...), b...)
}

// block is a matrix whose rows and columns belong to sites.
type block struct {
	rows, cols siteList
	linalg.Matrix
}

// add adds the elements of src that the block has too.
func (dst block) add(src block) {
	rows := shared(dst.rows, src.rows)
	if rows == nil {
		return
	}
	for _, cols := range shared(dst.cols, src.cols) {
		for j := range cols.length {
			addRuns(dst.Col(cols.a+j), src.Col(cols.b+j), rows)
		}
	}
}

// addMatrix adds a matrix that has dst's shape, or is empty.
func addMatrix(dst, src linalg.Matrix) {
	for j := range src.Cols {
		linalg.Axpy(1, src.Col(j), dst.Col(j))
	}
}

func addRuns(dst, src []float64, runs []run) {
	const worthACall = 16
	for _, r := range runs {
		to, from := dst[r.a:][:r.length], src[r.b:][:r.length]
		if r.length >= worthACall {
			linalg.Axpy(1, from, to)
			continue
		}
		for i, v := range from {
			to[i] += v
		}
	}
}

// addTransposed adds the elements of srcᵀ that the block has too.
func (dst block) addTransposed(w *linalg.Workspace, src block) {
	if len(dst.rows) == 0 {
		return
	}
	defer w.Release(w.Mark())
	from, to := src.cols.search(int(dst.rows[0])), src.cols.search(int(dst.rows[len(dst.rows)-1])+1)
	dst.add(block{src.cols[from:to], src.rows, w.Transposed(src.Columns(from, to))})
}

// gatherColumns returns the columns of m for some of its sites: a view if they
// are adjacent, and otherwise a copy in the workspace.
func gatherColumns(w *linalg.Workspace, m linalg.Matrix, all, some siteList) linalg.Matrix {
	if len(some) == 0 {
		return m.Columns(0, 0)
	}
	at := all.search(int(some[0]))
	if all[at+len(some)-1] == some[len(some)-1] {
		return m.Columns(at, at+len(some))
	}
	gathered := w.Matrix(m.Rows, len(some))
	copyColumns(gathered, m.Columns(at, m.Cols), all[at:], some)
	return gathered
}

// copyColumns copies the columns of src for some of its sites.
func copyColumns(dst, src linalg.Matrix, all, some siteList) {
	at := 0
	for j, site := range some {
		for all[at] != site {
			at++
		}
		copy(dst.Col(j), src.Col(at))
	}
}

// lanes is the length of vector that covariances are computed in.
const lanes = 8

func wholeVectors(n int) int { return (n + lanes - 1) / lanes * lanes }

// gatherPoints copies the points of the sites to the workspace, and repeats the
// last up to a multiple of unit.
func gatherPoints(w *linalg.Workspace, all spatial.Points, sites siteList, unit int) spatial.Points {
	gather := func(values []float64) []float64 {
		gathered := w.Floats((len(sites) + unit - 1) / unit * unit)
		for i := range gathered {
			gathered[i] = values[int(sites[min(i, len(sites)-1)])]
		}
		return gathered
	}
	for d := range all.Dim {
		all.Axes[d] = gather(all.Axes[d])
	}
	all.Attributes = slices.Clone(all.Attributes)
	for a, values := range all.Attributes {
		all.Attributes[a] = gather(values)
	}
	return all
}
