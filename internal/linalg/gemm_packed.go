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

func (w *Workspace) multiplyPacked(p product, a, b Packed, c Matrix, tolerance float64) {
	if a.Rows != c.Rows || b.Rows != c.Cols || a.Cols != b.Cols {
		panic("linalg: product of mismatched shapes")
	}
	if c.Rows == 0 || c.Cols == 0 || a.Cols == 0 {
		return
	}
	w.work += p.flops(c.Rows, c.Cols, a.Cols)
	single := allowsSingle(math.Abs(p.alpha)*a.Norm*b.Norm, tolerance)
	depth := evenPart(a.Cols, packedDepth, 4)
	height := evenPart(c.Rows, packedPanels*Packed{Single: single}.height(), singlePanel)
	for from := 0; from < a.Cols; from += depth {
		mark, depth := w.Mark(), min(depth, a.Cols-from)
		right := w.inPrecision(b.view(0, from, b.Rows, depth), single)
		for i := 0; i < c.Rows; i += height {
			mark, height := w.Mark(), min(height, c.Rows-i)
			left := w.inPrecision(a.view(i, from, height, depth), single)
			p.packedBlock(left, right, c.View(i, 0, height, c.Cols), i)
			w.Release(mark)
		}
		w.Release(mark)
	}
}

// packedBlock runs the micro-kernel over c, whose first row is row top of the whole
// product. While one panel of B is in use, the calls prefetch the next between them.
func (p product) packedBlock(a, b Packed, c Matrix, top int) {
	k, alpha := a.Cols, p.alpha/a.Scale/b.Scale
	height, width, panel := active.rows*a.height()/doublePanel, active.cols, b.height()
	cols := c.Cols
	if p.lower {
		cols = min(cols, top+c.Rows)
	}
	var next, end int
	for j := 0; j < cols; j += width {
		if j%panel == 0 {
			next = 0
			if j+panel < cols {
				next = b.offset(j + panel)
			}
			end = next + doublePanel*k - 1
		}
		right := b.data[b.offset(j):]
		for i := 0; i < c.Rows; i += height {
			if p.lower && top+i+height <= j {
				continue
			}
			left, block := a.data[a.offset(i):], c.Data[i+j*c.Stride:]
			rows, cols := min(height, c.Rows-i), min(width, c.Cols-j)
			ahead := b.data[min(next, end):]
			if next > end {
				ahead = left
			}
			next += k / 4 * lineValues
			switch {
			case rows == height && cols == width && packedKernel(a.Single, k, left, right, ahead, block, c.Stride, alpha):
			case a.Single:
				singleKernel(rows, cols, k, asSingles(left), asSingles(right), singlePanel, 1, block, c.Stride, alpha, 1)
			default:
				microKernel(rows, cols, k, left, doublePanel, right, doublePanel, 1, block, c.Stride, alpha, 1)
			}
		}
	}
}
