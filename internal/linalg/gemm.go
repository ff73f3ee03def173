package linalg

// Form says which operands of a product are transposed.
type Form uint8

// The forms: N is an operand as stored, T its transpose; A comes first.
const (
	NN Form = iota
	NT
	TN
	TT
)

func (f Form) transposesA() bool { return f&TN != 0 }
func (f Form) transposesB() bool { return f&NT != 0 }

// Cache blocking: a packed block of A stays in the second-level cache while
// panels of B pass through the first.
const (
	blockRows  = 192
	blockDepth = 320
)

const (
	// reuseToPack is how many times an operand is read before a packed copy pays.
	reuseToPack = 48
	// streamDepth bounds the columns of an unpacked operand that are read
	// together, to a number that the hardware prefetcher follows.
	streamDepth = 32
	// wholeColumns lets a thin A read B in the order of its memory.
	wholeColumns = 4096
)

// Gemm computes C = alpha·op(A)·op(B) + beta·C. C is not read if beta is 0.
func (w *Workspace) Gemm(form Form, alpha float64, a, b Matrix, beta float64, c Matrix) {
	w.multiply(product{form: form, alpha: alpha, beta: beta}, a, b, c)
}

// Syrk computes the lower triangle of C = alpha·A·Aᵀ + beta·C. The strict upper
// triangle is scratch.
func (w *Workspace) Syrk(alpha float64, a Matrix, beta float64, c Matrix) {
	w.multiply(product{form: NT, alpha: alpha, beta: beta, lower: true}, a, a, c)
}

type product struct {
	form        Form
	alpha, beta float64
	lower       bool // skip register blocks above the diagonal
}

// operand locates element p of row or column i of a factor. A register block's
// part of it starts at data[i·advance].
type operand struct {
	data               []float64
	advance, step, gap int // between blocks per index, along p, and within a block
}

// depth returns the inner dimension of C = op(A)·op(B).
func (f Form) depth(a, b, c Matrix) int {
	rows, k := a.Rows, a.Cols
	if f.transposesA() {
		rows, k = k, rows
	}
	kB, cols := b.Rows, b.Cols
	if f.transposesB() {
		kB, cols = cols, kB
	}
	if rows != c.Rows || cols != c.Cols || k != kB {
		panic("linalg: product of mismatched shapes")
	}
	return k
}

func (w *Workspace) multiply(p product, a, b, c Matrix) {
	rows, cols, k := c.Rows, c.Cols, p.form.depth(a, b, c)
	if rows == 0 || cols == 0 {
		return
	}
	if k == 0 {
		c.scale(p.beta)
		return
	}
	w.work += p.flops(rows, cols, k)
	packA := p.form.transposesA() || cols > reuseToPack && a.Stride > active.rows
	packB := p.form.transposesB() && rows > reuseToPack && b.Stride > reuseToPack && b.Stride%16 != 8
	limit := blockDepth
	if !packA && rows > blockRows || p.form.transposesB() && rows <= reuseToPack && cols > blockRows {
		limit = streamDepth
	} else if p.form == NN && rows <= reuseToPack {
		limit = wholeColumns
	}
	depth := evenPart(k, limit, 1)
	height := evenPart(rows, max(reuseToPack, blockRows*blockDepth/max(depth, blockDepth/4)), active.rows)
	for from := 0; from < k; from += depth {
		mark, depth := w.Mark(), min(depth, k-from)
		right := w.rightOperand(p.form, b, from, depth, packB)
		for i := 0; i < rows; i += height {
			mark, height := w.Mark(), min(height, rows-i)
			left := w.leftOperand(p.form, a, i, height, from, depth, packA)
			p.block(left, right, depth, c.View(i, 0, height, cols), i, packA)
			w.Release(mark)
		}
		w.Release(mark)
		p.beta = 1
	}
}

func (p product) flops(rows, cols, k int) float64 {
	if p.lower {
		return float64(rows * cols * k)
	}
	return float64(2 * rows * cols * k)
}

// evenPart returns the size, a multiple of unit, that cuts n into the fewest
// nearly equal parts of about limit at most.
func evenPart(n, limit, unit int) int {
	parts := (n + limit - 1) / limit
	return roundUp((n+parts-1)/parts, unit)
}

func (w *Workspace) leftOperand(form Form, a Matrix, i, rows, from, depth int, pack bool) operand {
	if !pack {
		return operand{data: a.View(i, from, rows, depth).Data, advance: 1, step: a.Stride}
	}
	packed := w.Floats(roundUp(rows, active.rows) * depth)
	if form.transposesA() {
		for first := 0; first < rows; first += active.rows {
			panel := Matrix{min(active.rows, rows-first), depth, active.rows, packed[first*depth:]}
			transpose(panel, a.View(from, i+first, depth, panel.Rows))
		}
	} else {
		packPanels(packed, a.View(i, from, rows, depth), active.rows)
	}
	return operand{data: packed, advance: depth, step: active.rows}
}

func (w *Workspace) rightOperand(form Form, b Matrix, from, depth int, pack bool) operand {
	if !form.transposesB() {
		return operand{b.View(from, 0, depth, b.Cols).Data, b.Stride, 1, b.Stride}
	}
	b = b.Columns(from, from+depth)
	if !pack {
		return operand{b.Data, 1, b.Stride, 1}
	}
	packed := w.Floats(roundUp(b.Rows, active.cols) * depth)
	packPanels(packed, b, active.cols)
	return operand{packed, depth, active.cols, 1}
}

// block runs the micro-kernel over c, whose first row is row top of the whole
// product. An unpacked A is read once, so its panels are the outer loop.
func (p product) block(a, b operand, k int, c Matrix, top int, packedA bool) {
	height, width := active.rows, active.cols
	kernel := func(i, j int) {
		if p.lower && top+i+height <= j {
			return
		}
		microKernel(min(height, c.Rows-i), min(width, c.Cols-j), k, a.data[i*a.advance:], a.step,
			b.data[j*b.advance:], b.step, b.gap, c.Data[i+j*c.Stride:], c.Stride, p.alpha, p.beta)
	}
	if packedA || c.Rows <= reuseToPack {
		for j := 0; j < c.Cols; j += width {
			for i := 0; i < c.Rows; i += height {
				kernel(i, j)
			}
		}
		return
	}
	for i := 0; i < c.Rows; i += height {
		for j := 0; j < c.Cols; j += width {
			kernel(i, j)
		}
	}
}

func (m Matrix) scale(factor float64) {
	if factor == 0 {
		m.Zero()
	} else if factor != 1 {
		for j := range m.Cols {
			Scale(factor, m.Col(j))
		}
	}
}
