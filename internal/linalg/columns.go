package linalg

import "slices"

// Columns is a tall matrix whose first columns are stored in double precision, and the
// rest in single. Its products take several of them as if laid side by side, and read
// each column where it lies.
type Columns struct {
	Double Matrix
	Single Single
	// Small is how many of the last columns of Single [Workspace.AddColumns] may multiply
	// in single precision. All other arithmetic is in double.
	Small int
}

// Rows returns the length of the columns.
func (a Columns) Rows() int { return a.Double.Rows }

// Cols returns their number.
func (a Columns) Cols() int { return a.Double.Cols + a.Single.Cols }

// Range returns columns from ≤ j < to.
func (a Columns) Range(from, to int) Columns {
	double := a.Double.Cols
	a.Small = min(to-from, max(0, a.Small-(a.Cols()-to)))
	a.Double, a.Single = a.Double.Columns(min(from, double), min(to, double)), a.Single.From(0, max(0, from-double))
	a.Single.Cols = to - from - a.Double.Cols
	return a
}

// CopyRows overwrites dst, whose stride is padded, with the rows from first on.
func (a Columns) CopyRows(dst Matrix, first int) {
	double := a.Double.Cols
	dst.Columns(0, double).CopyFrom(a.Double.View(first, 0, dst.Rows, double))
	a.Single.From(first, 0).Widen(dst.Columns(double, a.Cols()))
}

// Widened returns the blocks as one matrix, from the workspace unless they are one already.
func (w *Workspace) Widened(a ...Columns) Matrix { return w.widenedRows(a, 0, a[0].Rows()) }

// widenedRows is Widened for rows from ≤ i < to.
func (w *Workspace) widenedRows(a []Columns, from, to int) Matrix {
	if len(a) == 1 && a[0].Single.Cols == 0 {
		return a[0].Double.View(from, 0, to-from, a[0].Cols())
	}
	m, filled := w.Matrix(to-from, TotalCols(a)), 0
	for _, block := range a {
		block.CopyRows(m.Columns(filled, filled+block.Cols()), from)
		filled += block.Cols()
	}
	return m
}

// SelectRows takes a matrix that holds the listed rows of A.
func (w *Workspace) SelectRows(a []Columns, rows []int) Matrix {
	selected, to := w.Matrix(len(rows), TotalCols(a)), 0
	for _, block := range a {
		for j := range block.Double.Cols {
			dst, src := selected.Col(to+j), block.Double.Col(j)
			for i, row := range rows {
				dst[i] = src[row]
			}
		}
		to += block.Double.Cols
		for j := range block.Single.Cols {
			dst, src := selected.Col(to+j), block.Single.Data[j*block.Single.Stride:]
			for i, row := range rows {
				dst[i] = float64(src[row])
			}
		}
		to += block.Single.Cols
	}
	return selected
}

// TotalCols returns the number of columns in all the blocks.
func TotalCols(a []Columns) (cols int) {
	for _, block := range a {
		cols += block.Cols()
	}
	return cols
}

// AddColumns adds A·Tᵀ to C.
func (w *Workspace) AddColumns(c Matrix, a []Columns, t Matrix) {
	if t.Rows != c.Cols || t.Cols != TotalCols(a) {
		panic("linalg: product of mismatched shapes")
	}
	const thin = 40 // up to which a packed copy of A does not pay
	done := 0
	if 0 < c.Cols && c.Cols <= thin {
		done = w.addColumnsVector(c, a, t)
		w.work += float64(2 * done * t.Rows * t.Cols)
	}
	w.eachWidened(a, done, c.Rows, func(part Matrix, first int) {
		w.Gemm(NT, 1, part, t.Columns(first, first+part.Cols), 1, c.View(done, 0, part.Rows, c.Cols))
	})
}

// Dots takes a matrix that holds Bᵀ·A.
func (w *Workspace) Dots(b Columns, a ...Columns) Matrix {
	c := w.Zeros(b.Cols(), TotalCols(a))
	w.addDots(c, b, a)
	return c
}

// Gram takes a matrix whose lower triangle is that of AᵀA. The rest is scratch.
func (w *Workspace) Gram(a ...Columns) Matrix {
	const band = 24
	n, above := TotalCols(a), 0
	gram, upTo := w.Zeros(n, n), slices.Clone(a)
	for i, block := range a {
		for from := 0; from < block.Cols(); from += band {
			to := min(from+band, block.Cols())
			upTo[i] = block.Range(0, to)
			w.addDots(gram.View(above+from, 0, to-from, above+to), block.Range(from, to), upTo[:i+1])
		}
		above += block.Cols()
	}
	return gram
}

// addDots adds Bᵀ·A to C.
func (w *Workspace) addDots(c Matrix, b Columns, a []Columns) {
	if c.Rows == 0 || c.Cols == 0 {
		return
	}
	defer w.Release(w.Mark())
	done := w.dotsVector(c, b, a)
	w.work += float64(2 * done * c.Rows * c.Cols)
	if done == b.Rows() {
		return
	}
	rest := w.Transposed(w.widenedRows([]Columns{b}, done, b.Rows()))
	w.eachWidened(a, done, b.Rows(), func(part Matrix, first int) {
		w.Gemm(NN, 1, rest, part, 1, c.Columns(first, first+part.Cols))
	})
}

// eachWidened calls use with rows from ≤ i < to of A in double precision, for some
// columns at a time, and with the index of their first.
func (w *Workspace) eachWidened(a []Columns, from, to int, use func(part Matrix, first int)) {
	const enough = 64
	for first := 0; from < to && len(a) > 0; {
		blocks, width := 0, 0
		for ; blocks < len(a) && width < enough; blocks++ {
			width += a[blocks].Cols()
		}
		mark := w.Mark()
		use(w.widenedRows(a[:blocks], from, to), first)
		w.Release(mark)
		a, first = a[blocks:], first+width
	}
}
