package linalg

import "golang.org/x/sys/cpu"

//go:generate go -C asmgen run . -out ../kernels_amd64.s -stubs ../kernels_amd64.go -pkg linalg

// Paths lists the paths that this processor runs, fastest first.
func Paths() []Path {
	const authenticAMD = 'A' | 'u'<<8 | 't'<<16 | 'h'<<24
	x86 := cpu.X86
	switch {
	case !x86.HasAVX2 || !x86.HasFMA || !x86.HasBMI1 || !x86.HasBMI2:
		return []Path{Portable}
	case !x86.HasAVX512F:
		return []Path{AVX2, Portable}
	case vendorWord() == authenticAMD:
		return []Path{AVX512Zen, AVX512, AVX2, Portable}
	}
	return []Path{AVX512, AVX2, Portable}
}

func microKernel(rows, cols, k int, a []float64, aStep int, b []float64, bStep, bGap int, c []float64, cGap int, alpha, beta float64) {
	switch active.lanes {
	case 8:
		gemmAVX512(rows, cols, k, &a[0], aStep, &b[0], bStep, bGap, &c[0], cGap, alpha, beta)
	case 4:
		whole := rows &^ 3
		if whole > 0 {
			gemmAVX2(whole, cols, k, &a[0], aStep, &b[0], bStep, bGap, &c[0], cGap, alpha, beta)
		}
		if whole < rows {
			gemmAVX2(rows-whole, cols, k, &a[whole], aStep, &b[0], bStep, bGap, &c[whole], cGap, alpha, beta)
		}
	default:
		gemmPortable(rows, cols, k, a, aStep, b, bStep, bGap, c, cGap, alpha, beta)
	}
}

func singleKernel(rows, cols, k int, a, b []float32, bStep, bGap int, c []float64, cGap int, alpha, beta float64) {
	switch active.lanes {
	case 8:
		gemmSingleAVX512(rows, cols, k, &a[0], &b[0], bStep, bGap, &c[0], cGap, alpha, beta)
	case 4:
		whole := rows &^ 7
		if whole > 0 {
			gemmSingleAVX2(whole, cols, k, &a[0], &b[0], bStep, bGap, &c[0], cGap, alpha, beta)
		}
		if whole < rows {
			gemmSingleAVX2(rows-whole, cols, k, &a[whole], &b[0], bStep, bGap, &c[whole], cGap, alpha, beta)
		}
	default:
		singlePortable(rows, cols, k, a, b, bStep, bGap, c, cGap, alpha, beta)
	}
}

// packedKernel adds alpha·A·Bᵀ to a whole register block, for factors in panels, and
// reports whether the path has such a kernel. It prefetches 2k values of next.
func packedKernel(single bool, k int, a, b, next, c []float64, cGap int, alpha float64) bool {
	switch {
	case active.lanes == 1:
		return false
	case active.lanes == 8 && single:
		gemmPackedSingleAVX512(k, &a[0], &b[0], &next[0], &c[0], cGap, alpha)
	case active.lanes == 8:
		gemmPackedAVX512(k, &a[0], &b[0], &next[0], &c[0], cGap, alpha)
	case single:
		gemmPackedSingleAVX2(k, &a[0], &b[0], &next[0], &c[0], cGap, alpha)
	default:
		gemmPackedAVX2(k, &a[0], &b[0], &next[0], &c[0], cGap, alpha)
	}
	return true
}

func balancePanel(dst, src []float64, k int) { balanceAVX512(&dst[0], &src[0], k) }

func winogradKernel(pairs int, a, b, c []float64, cGap int, alpha float64) {
	winogradAVX512(pairs, &a[0], &b[0], &c[0], cGap, alpha)
}

func narrow(dst []float32, stride int, src Matrix, scale, floor float64) float64 {
	switch active.lanes {
	case 8:
		return narrowAVX512(&dst[0], stride, &src.Data[0], src.Stride, src.Rows, src.Cols, scale, floor)
	case 4:
		return narrowAVX2(&dst[0], stride, &src.Data[0], src.Stride, src.Rows, src.Cols, scale, floor)
	}
	return narrowPortable(dst, stride, src, scale, floor)
}

func packPanels(dst []float64, src Matrix, height int) {
	panels := src.Rows / height
	if active.lanes == 1 || panels == 0 {
		packPortable(dst, src, height, 0)
		return
	}
	switch height {
	case 24:
		packLeftAVX512(&dst[0], &src.Data[0], src.Stride, panels, src.Cols)
	case 8:
		packRightAVX512(&dst[0], &src.Data[0], src.Stride, panels, src.Cols)
	case 12:
		packLeftAVX2(&dst[0], &src.Data[0], src.Stride, panels, src.Cols)
	case 4:
		packRightAVX2(&dst[0], &src.Data[0], src.Stride, panels, src.Cols)
	}
	packPortable(dst, src, height, panels*height)
}

func transpose(dst, src Matrix) {
	if active.lanes == 8 && src.Rows > 0 && src.Cols > 0 {
		transposeAVX512(&dst.Data[0], dst.Stride, &src.Data[0], src.Stride, src.Rows, src.Cols)
		return
	}
	rows, cols := src.Rows&^3, src.Cols&^3
	if active.lanes == 1 || rows == 0 {
		transposePortable(dst, src)
		return
	}
	for j := 0; j < cols; j += 4 {
		transposeAVX2(&dst.Data[j], dst.Stride, &src.Data[j*src.Stride], src.Stride, rows)
	}
	transposePortable(dst.View(cols, 0, src.Cols-cols, rows), src.View(0, cols, rows, src.Cols-cols))
	transposePortable(dst.Columns(rows, src.Rows), src.View(rows, 0, src.Rows-rows, src.Cols))
}

func widen(dst Matrix, src Single) {
	if active.lanes == 1 {
		widenPortable(dst, src)
		return
	}
	widenAVX2(&dst.Data[0], dst.Stride, &src.Data[0], src.Stride, dst.Rows, dst.Cols)
}

// copyShort copies columns too short to be worth a call each, and reports whether it could.
func copyShort(dst, src Matrix) bool {
	if active.lanes == 1 || dst.Rows > 32 || dst.Rows == 0 || dst.Cols == 0 {
		return false
	}
	copyAVX2(&dst.Data[0], dst.Stride, &src.Data[0], src.Stride, dst.Rows, dst.Cols)
	return true
}

func dotVector(x, y []float64) float64 {
	if active.lanes == 8 {
		return dotAVX512(&x[0], &y[0], len(x))
	}
	return dotAVX2(&x[0], &y[0], len(x))
}

func axpyVector(alpha float64, x, y []float64) {
	if active.lanes == 8 {
		axpyAVX512(alpha, &x[0], &y[0], len(x))
	} else {
		axpyAVX2(alpha, &x[0], &y[0], len(x))
	}
}

func addSquaredGapsVector(y, x []float64, origin, scale float64) {
	if active.lanes == 8 {
		addSquaredGapsAVX512(&y[0], &x[0], len(x), origin, scale)
	} else {
		addSquaredGapsAVX2(&y[0], &x[0], len(x), origin, scale)
	}
}

func (p *Piecewise) applyVector(x []float64) int {
	if active.lanes == 8 {
		return piecewiseAVX512(&x[0], len(x), &p.table[pieceMargin], firstPiece, p.limit)
	}
	return piecewiseAVX2(&x[0], len(x), &p.table[pieceMargin], firstPiece, p.limit)
}

// largestVector is Largest for the leading values, and also returns their number.
func largestVector(x []float64) (index, done int) {
	done = vectorPart(len(x)) &^ 15
	if done == 0 {
		return 0, 0
	}
	return largestAVX2(&x[0], done), done
}
