package linalg

import (
	"math"
	"unsafe"
)

// singlePanel is the number of rows in a packed panel of float32 values.
const singlePanel = 48

// singleFloor is the size below which a scaled element is taken as zero, because
// subnormal products are slow.
const singleFloor = 0x1p-63

// GemmSingle is [Workspace.Gemm] with the factors rounded to float32, at up to
// twice the speed. Runs of at most 320 products are summed in float32, and those
// sums are added to C in float64. So an element's error is typically a few times
// 6e-8·|alpha|·‖a‖·‖b‖, for its row a of op(A) and column b of op(B). Factors
// are scaled into float32's range, and elements below 2⁻³⁹ of their factor's largest
// may count as zero.
func (w *Workspace) GemmSingle(form Form, alpha float64, a, b Matrix, beta float64, c Matrix) {
	w.multiplySingle(product{form: form, alpha: alpha, beta: beta}, a, b, c)
}

// SyrkSingle is [Workspace.Syrk] in the precision of [Workspace.GemmSingle].
func (w *Workspace) SyrkSingle(alpha float64, a Matrix, beta float64, c Matrix) {
	w.multiplySingle(product{form: NT, alpha: alpha, beta: beta, lower: true}, a, a, c)
}

// singleOperand is a block of a factor, times scale, in float32. Element p of
// its row or column i is data[i/singlePanel·panel + i%singlePanel·gap + p·step].
type singleOperand struct {
	data             []float32
	panel, step, gap int
	scale            float64
}

func (o singleOperand) from(i int) []float32 {
	return o.data[i/singlePanel*o.panel+i%singlePanel*o.gap:]
}

func (w *Workspace) multiplySingle(p product, a, b, c Matrix) {
	rows, cols, k := c.Rows, c.Cols, p.form.depth(a, b, c)
	if rows == 0 || cols == 0 {
		return
	}
	if k == 0 {
		c.scale(p.beta)
		return
	}
	w.work += p.flops(rows, cols, k)
	depth := evenPart(k, blockDepth, 1)
	height := evenPart(rows, 2*blockRows, singlePanel)
	for from := 0; from < k; from += depth {
		mark, depth := w.Mark(), min(depth, k-from)
		var right singleOperand
		if p.form.transposesB() {
			right = w.narrowRows(b.Columns(from, from+depth))
		} else {
			right = w.narrowColumns(b.View(from, 0, depth, cols))
		}
		for i := 0; i < rows; i += height {
			mark, height := w.Mark(), min(height, rows-i)
			var left singleOperand
			if p.form.transposesA() {
				left = w.narrowTransposed(a.View(from, i, depth, height))
			} else {
				left = w.narrowRows(a.View(i, from, height, depth))
			}
			p.singleBlock(left, right, depth, c.View(i, 0, height, cols), i)
			w.Release(mark)
		}
		w.Release(mark)
		p.beta = 1
	}
}

// singleBlock runs singleKernel over c, whose first row is row top of the whole
// product. That is the micro-kernel for a block of twice the rows, with A in a panel.
func (p product) singleBlock(a, b singleOperand, k int, c Matrix, top int) {
	height, width, alpha := 2*active.rows, active.cols, p.alpha/a.scale/b.scale
	for j := 0; j < c.Cols; j += width {
		right := b.from(j)
		for i := 0; i < c.Rows; i += height {
			if p.lower && top+i+height <= j {
				continue
			}
			singleKernel(min(height, c.Rows-i), min(width, c.Cols-j), k, a.from(i), right, b.step, b.gap,
				c.Data[i+j*c.Stride:], c.Stride, alpha, p.beta)
		}
	}
}

// narrowRows packs the rows of m into panels.
func (w *Workspace) narrowRows(m Matrix) singleOperand {
	data := w.singles(roundUp(m.Rows, singlePanel) * m.Cols)
	scale := inSingleRange(func(scale, floor float64) float64 { return narrowPanels(data, m, scale, floor) })
	return singleOperand{data, singlePanel * m.Cols, singlePanel, 1, scale}
}

// narrowPanels is narrowPortable into panels, each stored column after column.
func narrowPanels(dst []float32, m Matrix, scale, floor float64) (largest float64) {
	for i := 0; i < m.Rows; i += singlePanel {
		largest = max(largest, narrow(dst[i*m.Cols:], singlePanel, m.View(i, 0, min(singlePanel, m.Rows-i), m.Cols), scale, floor))
	}
	return largest
}

// narrowTransposed packs the columns of m into panels.
func (w *Workspace) narrowTransposed(m Matrix) singleOperand {
	const band = 64 // rows of m that pass through the first-level cache together
	data := w.singles(roundUp(m.Cols, singlePanel) * m.Rows)
	defer w.Release(w.Mark())
	scratch := w.Floats(singlePanel * band)
	scale := inSingleRange(func(scale, floor float64) (largest float64) {
		for i := 0; i < m.Cols; i += singlePanel {
			for p := 0; p < m.Rows; p += band {
				part := Matrix{min(singlePanel, m.Cols-i), min(band, m.Rows-p), singlePanel, scratch}
				transpose(part, m.View(p, i, part.Cols, part.Rows))
				largest = max(largest, narrow(data[i*m.Rows+p*singlePanel:], singlePanel, part, scale, floor))
			}
		}
		return largest
	})
	return singleOperand{data, singlePanel * m.Rows, singlePanel, 1, scale}
}

// narrowColumns keeps m by columns, padded to whole register blocks.
func (w *Workspace) narrowColumns(m Matrix) singleOperand {
	stride := 2 * PaddedStride((m.Rows+1)/2)
	data := w.singles(stride * roundUp(m.Cols, active.cols))
	scale := inSingleRange(func(scale, floor float64) float64 { return narrow(data, stride, m, scale, floor) })
	return singleOperand{data, singlePanel * stride, 1, stride, scale}
}

// inSingleRange calls a conversion to float32 with a power of two, which it
// returns, that puts the largest element between 2⁻²⁴ and 2⁴⁸. Sums of products
// then cannot overflow. The first guess suits all but extreme units.
func inSingleRange(convert func(scale, floor float64) (largest float64)) float64 {
	const guess = 0x1p24
	largest := convert(guess, singleFloor/guess)
	if scaled := guess * largest; largest == 0 || 0x1p-24 <= scaled && scaled <= 0x1p48 {
		return guess
	}
	_, exponent := math.Frexp(largest)
	scale := math.Ldexp(1, min(-exponent, 1000))
	convert(scale, singleFloor/scale)
	return scale
}

// singles takes n cache-aligned float32 values with arbitrary contents.
func (w *Workspace) singles(n int) []float32 { return asSingles(w.Floats((n + 1) / 2)) }

func asSingles(storage []float64) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(storage))), 2*len(storage))
}
