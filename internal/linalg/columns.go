package linalg

// Columns is a tall matrix whose first columns are stored in double precision, and the
// rest in single. Its products take several of them as if laid side by side, and read
// each column where it lies. The arithmetic is all in double precision.
type Columns struct {
	Double Matrix
	Single Single
}

// Rows returns the length of the columns.
func (a Columns) Rows() int { return a.Double.Rows }

// Cols returns their number.
func (a Columns) Cols() int { return a.Double.Cols + a.Single.Cols }

// Leading returns the first n columns.
func (a Columns) Leading(n int) Columns {
	double := min(n, a.Double.Cols)
	a.Double, a.Single.Cols = a.Double.Columns(0, double), n-double
	return a
}

// CopyRows overwrites dst, whose stride is padded, with the rows from first on.
func (a Columns) CopyRows(dst Matrix, first int) {
	double := a.Double.Cols
	dst.Columns(0, double).CopyFrom(a.Double.View(first, 0, dst.Rows, double))
	a.Single.From(first, 0).Widen(dst.Columns(double, a.Cols()))
}

// Widened returns A in double precision, from the workspace if any column is not.
func (w *Workspace) Widened(a Columns) Matrix {
	if a.Single.Cols == 0 {
		return a.Double
	}
	m := w.Matrix(a.Rows(), a.Cols())
	a.CopyRows(m, 0)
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

// thinOperand is the most columns of a product's other tall matrix for which widening A does not pay.
const thinOperand = 40

// AddColumns adds A·Tᵀ to C.
func (w *Workspace) AddColumns(c Matrix, a []Columns, t Matrix) {
	if t.Rows != c.Cols || t.Cols != TotalCols(a) {
		panic("linalg: product of mismatched shapes")
	}
	done := 0
	if 0 < c.Cols && c.Cols <= thinOperand {
		done = addColumnsVector(c, a, t)
		w.work += float64(2 * done * t.Rows * t.Cols)
	}
	w.eachWidened(a, done, c.Rows, func(part Matrix, first int) {
		w.Gemm(NT, 1, part, t.Columns(first, first+part.Cols), 1, c.View(done, 0, part.Rows, c.Cols))
	})
}

// Dots takes a matrix that holds Bᵀ·A.
func (w *Workspace) Dots(b Matrix, a []Columns) Matrix {
	c, done := w.Zeros(b.Cols, TotalCols(a)), 0
	defer w.Release(w.Mark())
	if 0 < b.Cols && b.Cols <= thinOperand {
		done = w.dotsVector(c, b, a)
		w.work += float64(2 * done * c.Rows * c.Cols)
	}
	if done == b.Rows {
		return c
	}
	rest := w.Transposed(b.View(done, 0, b.Rows-done, b.Cols))
	w.eachWidened(a, done, b.Rows, func(part Matrix, first int) {
		w.Gemm(NN, 1, rest, part, 1, c.Columns(first, first+part.Cols))
	})
	return c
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
		if blocks == 1 && a[0].Single.Cols == 0 {
			use(a[0].Double.View(from, 0, to-from, width), first)
		} else {
			part, filled := w.Matrix(to-from, width), 0
			for _, block := range a[:blocks] {
				block.CopyRows(part.Columns(filled, filled+block.Cols()), from)
				filled += block.Cols()
			}
			use(part, first)
		}
		w.Release(mark)
		a, first = a[blocks:], first+width
	}
}
