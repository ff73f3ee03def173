package linalg

import "math"

// singleError estimates from above the 2-norm of the error of a float32 product
// A·Bᵀ, as a fraction of ‖A‖·‖B‖ in the Frobenius norm. A rounding errs by 2.5e-8
// in root mean square, and those of a run of k terms of one sign add up to √(k/3) times that.
const singleError = 3e-7

// allowsSingle takes the product of two factors' norms.
func allowsSingle(norms, tolerance float64) bool { return singleError*norms < tolerance }

// Cache blocking of packed products: panels of A, by packedDepth columns, stay
// in the second-level cache while B passes.
const packedPanels, packedDepth = 6, 360

// GemmPacked adds alpha·A·Bᵀ to C. It multiplies in float32 if the norms of A and B
// keep the error of that within the tolerance, in the 2-norm.
func (w *Workspace) GemmPacked(alpha float64, a, b Packed, c Matrix, tolerance float64) {
	w.multiplyPacked(product{alpha: alpha}, a, b, c, tolerance)
}

// SyrkPacked is [Workspace.GemmPacked] for the lower triangle of A·Aᵀ. The strict
// upper triangle of C is scratch.
func (w *Workspace) SyrkPacked(alpha float64, a Packed, c Matrix, tolerance float64) {
	w.multiplyPacked(product{alpha: alpha, lower: true}, a, a, c, tolerance)
}

// arithmetic is a way to multiply packed factors.
type arithmetic uint8

const (
	inDouble arithmetic = iota
	inSingle
	byWinograd
)

// operandFor returns p as the arithmetic reads it: itself, or a copy from the workspace.
func (w *Workspace) operandFor(how arithmetic, p Packed) Packed {
	if how == byWinograd {
		return w.balanced(p)
	}
	return w.inPrecision(p, how == inSingle)
}

func (w *Workspace) multiplyPacked(p product, a, b Packed, c Matrix, tolerance float64) {
	if a.Rows != c.Rows || b.Rows != c.Cols || a.Cols != b.Cols {
		panic("linalg: product of mismatched shapes")
	}
	if c.Rows == 0 || c.Cols == 0 || a.Cols == 0 {
		return
	}
	w.work += p.flops(c.Rows, c.Cols, a.Cols)
	how, panel := inDouble, doublePanel
	switch {
	case allowsSingle(math.Abs(p.alpha)*a.Norm*b.Norm, tolerance):
		how, panel = inSingle, singlePanel
	case suitsWinograd(c.Rows, c.Cols, a.Cols):
		how = byWinograd
	}
	depth, height := evenPart(a.Cols, packedDepth, 4), evenPart(c.Rows, packedPanels*panel, singlePanel)
	for from := 0; from < a.Cols; from += depth {
		mark, depth := w.Mark(), min(depth, a.Cols-from)
		right := w.operandFor(how, b.view(0, from, b.Rows, depth))
		for i := 0; i < c.Rows; i += height {
			mark, height := w.Mark(), min(height, c.Rows-i)
			left := w.operandFor(how, a.view(i, from, height, depth))
			p.packedBlock(how, left, right, c.View(i, 0, height, c.Cols), i)
			w.Release(mark)
		}
		w.Release(mark)
	}
}

// packedBlock runs the micro-kernel over c, whose first row is row top of the whole
// product. While one panel of B is in use, the calls prefetch the next between them.
func (p product) packedBlock(how arithmetic, a, b Packed, c Matrix, top int) {
	k, alpha, panel := a.Cols, p.alpha/a.Scale/b.Scale, b.height()
	height, width := active.rows*panel/doublePanel, active.cols
	if how == byWinograd {
		width = winogradCols
	}
	if p.lower {
		c = c.Columns(0, min(c.Cols, top+c.Rows))
	}
	lefts := make([][]float64, 0, 64)
	for i := 0; i < c.Rows; i += height {
		lefts = append(lefts, a.data[a.offset(i):])
	}
	var upcoming []float64
	for j := 0; j < c.Cols; j += width {
		if j%panel == 0 {
			following := (j + panel) % roundUp(c.Cols, panel)
			upcoming = b.data[b.offset(following):][:doublePanel*k]
		}
		right, cols := b.data[b.offset(j):], min(width, c.Cols-j)
		for index, left := range lefts {
			i := index * height
			if p.lower && top+i+height <= j {
				continue
			}
			rows, block, next := min(height, c.Rows-i), c.Data[i+j*c.Stride:], left
			if len(upcoming) > 0 {
				next, upcoming = upcoming, upcoming[min(k/4*lineValues, len(upcoming)):]
			}
			switch {
			case how == byWinograd:
				winogradBlock(rows, cols, k, left, right, block, c.Stride, alpha)
			case rows == height && cols == width && packedKernel(a.Single, k, left, right, next, block, c.Stride, alpha):
			case how == inSingle:
				singleKernel(rows, cols, k, asSingles(left), asSingles(right), singlePanel, 1, block, c.Stride, alpha, 1)
			default:
				microKernel(rows, cols, k, left, doublePanel, right, doublePanel, 1, block, c.Stride, alpha, 1)
			}
		}
	}
}
