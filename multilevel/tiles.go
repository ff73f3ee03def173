package multilevel

import (
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// row is a box's part of the Schur complement at the start of a level, or some columns of that.
type row struct {
	sites siteList
	// blocks hold what eliminations have added to the covariances between the sites of
	// each child and any sites from those on. Of the box's own square only the upper
	// triangle counts, and prediction sites have none.
	blocks [2]block
	// values holds what is left of the vectors, a column each, in one of the box's
	// rows. A last column has each prediction site's explained variance, negated.
	values linalg.Matrix
}

// pivot is what the elimination of a box decides. The contrasts E·x of its sites
// have the covariance matrix L·Lᵀ, so G = L⁻¹·E whitens them.
type pivot struct {
	sites, skeleton siteList
	// white is G times the vectors; or, to colour them, their own values at the redundant sites.
	white linalg.Matrix
	// whitener is G. It is left out if no other task needs it.
	whitener linalg.Matrix
	// To colour, the way back down the tree needs E and an offset.
	contrasts, offset linalg.Matrix
}

// panel is a box's rows P of the factor, or some columns of them: the covariances of
// its whitened contrasts with the remaining sites of itself and its neighbours.
type panel struct {
	cols siteList
	linalg.Matrix
}

// partialSum is some terms of what a box's elimination needs.
type partialSum struct {
	// terms lists the boxes whose panels it has, or the box's own for K + D.
	terms []float64
	// far is their part of the sketch of the far field, at an attempt.
	attempt int
	far     linalg.Matrix
	// square and values are the panels' −Σ P(A)ᵀ·P(A), in its lower triangle, and −Σ P(A)ᵀ·white.
	square, values linalg.Matrix
}

// solution is a result at a box's sites, with a row for each vector.
type solution struct {
	sites  siteList
	values linalg.Matrix
}

// content says what a tile holds. A pivot comes with a panel.
type content int

const (
	holdsRow content = iota
	holdsPivot
	holdsPanel
	holdsSum
	holdsSolution
)

// A tile is a header and then a sequence of matrices, each from the start of a
// cache line. The header gives the content, the box, the number of matrices, and
// the rows and columns of each.
const headerValues = 3 * lanes

type shape struct{ rows, cols int }

func (s shape) values() int { return wholeVectors(s.rows) * s.cols }

// parts are a tile's matrices, of which a pivot has the most.
type parts [pivotParts + 2]linalg.Matrix

// newTile gives the task a tile that starts with copies of some matrices, and goes
// on with matrices of the further shapes, whose contents are arbitrary.
func newTile(c *tasks.Context, what content, box int, copied []linalg.Matrix, further ...shape) (p parts) {
	header, size := append(make([]float64, 0, headerValues), float64(what), float64(box), float64(len(copied)+len(further))), headerValues
	add := func(s shape) { header, size = append(header, float64(s.rows), float64(s.cols)), size+s.values() }
	for _, m := range copied {
		add(shape{m.Rows, m.Cols})
	}
	for _, s := range further {
		add(s)
	}
	c.Reserve(8 * int64(size))
	tile := c.Kernels().Pool.New(tlr.Shape{Rows: lanes, Cols: size / lanes, Rank: tlr.Dense})
	c.SetTile(tile)
	copy(tile.Data, header)
	p.read(tile)
	for i, m := range copied {
		p[i].CopyFrom(m)
	}
	return p
}

// read makes the parts share a tile's data.
func (p *parts) read(tile *tlr.Tile) (what content, box int) {
	header, rest := tile.Data[:headerValues], tile.Data[headerValues:]
	for i := range int(header[2]) {
		s := shape{int(header[3+2*i]), int(header[4+2*i])}
		p[i], rest = linalg.Matrix{Rows: s.rows, Cols: s.cols, Stride: wholeVectors(s.rows), Data: rest[:s.values()]}, rest[s.values():]
	}
	return content(header[0]), int(header[1])
}

func (s siteList) column() linalg.Matrix { return linalg.Column(s) }

// newRow copies the values, and leaves the blocks' elements to be filled.
func newRow(c *tasks.Context, box int, r row) row {
	a, b := r.blocks[0], r.blocks[1]
	p := newTile(c, holdsRow, box, []linalg.Matrix{r.sites.column(), r.values, a.cols.column(), b.cols.column()},
		shape{len(a.rows), len(a.cols)}, shape{len(b.rows), len(b.cols)})
	return p.row()
}

func (p *parts) row() row {
	sites, first := siteList(p[0].Col(0)), p[4].Rows
	return row{sites, [2]block{{sites[:first], p[2].Col(0), p[4]}, {sites[first:], p[3].Col(0), p[5]}}, p[1]}
}

func newPanel(c *tasks.Context, box, contrasts int, cols siteList) panel {
	p := newTile(c, holdsPanel, box, []linalg.Matrix{cols.column()}, shape{contrasts, len(cols)})
	return p.panelAt(0)
}

func (p *parts) panelAt(i int) panel { return panel{p[i].Col(0), p[i+1]} }

// pivotParts come before those of the pivot's panel.
const pivotParts = 6

// newPivot copies a pivot to the task's tile, and returns the panel beside it.
func newPivot(c *tasks.Context, box int, v pivot, cols siteList) panel {
	copied := []linalg.Matrix{v.sites.column(), v.skeleton.column(), v.white, v.whitener, v.contrasts, v.offset, cols.column()}
	p := newTile(c, holdsPivot, box, copied, shape{len(v.sites) - len(v.skeleton), len(cols)})
	return p.panelAt(pivotParts)
}

func (p *parts) pivot() pivot {
	return pivot{p[0].Col(0), p[1].Col(0), p[2], p[3], p[4], p[5]}
}

// newPartialSum returns zeros, in a square of the given order.
func newPartialSum(c *tasks.Context, box int, terms []float64, attempt int, far shape, order int) partialSum {
	p := newTile(c, holdsSum, box, []linalg.Matrix{linalg.Column(terms), linalg.Column([]float64{float64(attempt)})},
		far, shape{order, order}, shape{order, len(c.Problem.Vectors)})
	for _, zeros := range p[2:] {
		clear(zeros.Data)
	}
	return p.partialSum()
}

func (p *parts) partialSum() partialSum {
	return partialSum{p[0].Col(0), int(p[1].At(0, 0)), p[2], p[3], p[4]}
}

// newSolution returns zeros.
func newSolution(c *tasks.Context, box int, sites siteList, vectors int) solution {
	p := newTile(c, holdsSolution, box, []linalg.Matrix{sites.column()}, shape{vectors, len(sites)})
	clear(p[1].Data)
	return p.solution()
}

func (p *parts) solution() solution { return solution{p[0].Col(0), p[1]} }
