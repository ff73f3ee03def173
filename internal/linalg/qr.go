package linalg

import "math"

// QR is a Householder factorisation of a tall matrix that grows by blocks of
// columns. It lives in its workspace, until a Release to a mark before it.
type QR struct {
	w          *Workspace
	rows, cols int
	reflectors []reflector
}

// reflector is the orthogonal matrix I − V·T·Vᵀ acting on rows from top down.
type reflector struct {
	top      int
	v, vt, t Matrix
}

// Columns are factored one by one in narrow panels, which merge into
// reflectors as wide as a register block is high.
const (
	panelWidth     = 8
	reflectorWidth = 24
)

// NewQR starts the factorisation of a matrix with the given number of rows.
func (w *Workspace) NewQR(rows int) QR { return QR{w: w, rows: rows} }

// Cols returns the number of columns factored.
func (q *QR) Cols() int { return q.cols }

// Append factors further columns, at most as many as there are rows left, and
// overwrites them with their columns of R, zeros below the diagonal included.
func (q *QR) Append(block Matrix) {
	for _, r := range q.reflectors {
		q.apply(r, TN, block)
	}
	for first := 0; first < block.Cols; first += reflectorWidth {
		end := min(first+reflectorWidth, block.Cols)
		r := q.factor(block.Columns(first, end))
		q.apply(r, TN, block.Columns(end, block.Cols))
		q.reflectors = append(q.reflectors, r)
		q.cols += end - first
	}
}

// Basis overwrites m with the first m.Cols columns of Q.
func (q *QR) Basis(m Matrix) {
	m.Zero()
	for j := range m.Cols {
		m.Set(j, j, 1)
	}
	for i := len(q.reflectors) - 1; i >= 0; i-- {
		if r := q.reflectors[i]; r.top < m.Cols {
			q.apply(r.part(0, min(r.v.Cols, m.Cols-r.top)), NN, m.Columns(r.top, m.Cols))
		}
	}
}

// apply multiplies m by the reflector (form NN) or its transpose (TN).
func (q *QR) apply(r reflector, form Form, m Matrix) {
	defer q.w.Release(q.w.Mark())
	m = m.View(r.top, 0, r.v.Rows, m.Cols)
	weights := q.w.Product(form, r.t, q.w.Product(NN, r.vt, m))
	q.w.Gemm(NN, -1, r.v, weights, 1, m)
}

// part returns the product of the elementary reflectors from ≤ j < to.
func (r reflector) part(from, to int) reflector {
	n, rows := to-from, r.v.Rows
	return reflector{r.top, r.v.Columns(from, to), r.vt.View(from, 0, n, rows), r.t.View(from, from, n, n)}
}

// factor reduces the next columns, which all earlier reflectors have reached.
func (q *QR) factor(block Matrix) reflector {
	rows, n := q.rows-q.cols, block.Cols
	r := reflector{q.cols, q.w.Matrix(rows, n), q.w.Matrix(n, rows), q.w.Zeros(n, n)}
	for first := 0; first < n; first += panelWidth {
		end := min(first+panelWidth, n)
		for j := first; j < end; j++ {
			clear(r.v.Col(j)[:j])
			v := r.v.Col(j)[j:]
			tau := householder(block.Col(j)[r.top+j:], v)
			r.t.Set(j, j, tau)
			for next := j + 1; next < end; next++ {
				column := block.Col(next)[r.top+j:]
				Axpy(-tau*Dot(v, column), v, column)
			}
		}
		panel := r.part(first, end)
		panel.vt.TransposeFrom(panel.v)
		q.extendT(r, first, end)
		q.apply(panel, TN, block.Columns(end, n))
	}
	return r
}

// extendT fills columns from ≤ j < to of T above its diagonal: −τ·T·Vᵀ·v.
func (q *QR) extendT(r reflector, from, to int) {
	defer q.w.Release(q.w.Mark())
	overlaps := q.w.Product(NN, r.part(0, to).vt, r.v.Columns(from, to))
	for j := from; j < to; j++ {
		q.w.Gemm(NN, -r.t.At(j, j), r.t.View(0, 0, j, j), overlaps.View(0, j-from, j, 1), 0, r.t.View(0, j, j, 1))
	}
}

// householder finds v and τ such that I − τ·v·vᵀ zeroes x below its first
// element, applies that to x, and returns τ. A column so small that its squares
// underflow counts as zero.
func householder(x, v []float64) float64 {
	const tiny = 1e-290
	clear(v)
	v[0] = 1
	tail, tau := Dot(x[1:], x[1:]), 0.0
	if tail > tiny {
		diagonal := -math.Copysign(math.Sqrt(x[0]*x[0]+tail), x[0])
		Axpy(1/(x[0]-diagonal), x[1:], v[1:])
		tau = (diagonal - x[0]) / diagonal
		x[0] = diagonal
	}
	clear(x[1:])
	return tau
}
