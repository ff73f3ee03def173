package linalg

// Paths lists the paths that this processor runs, fastest first.
func Paths() []Path { return []Path{NEON, Portable} }

// gemmNEON is the micro-kernel for a whole 8×4 block; see gemmPortable.
//
//go:noescape
func gemmNEON(k int, a *float64, aStep int, b *float64, bStep, bGap int, c *float64, cGap int, alpha, beta float64)

// gemmSingleNEON is singleKernel for a whole 16×4 block.
//
//go:noescape
func gemmSingleNEON(k int, a, b *float32, bStep, bGap int, c *float64, cGap int, alpha, beta float64)

// The vector kernels take a positive multiple of 8 values.

//go:noescape
func dotNEON(x, y *float64, n int) float64

//go:noescape
func axpyNEON(alpha float64, x, y *float64, n int)

//go:noescape
func addSquaredGapsNEON(y, x *float64, n int, origin, scale float64)

func microKernel(rows, cols, k int, a []float64, aStep int, b []float64, bStep, bGap int, c []float64, cGap int, alpha, beta float64) {
	if rows == 8 && cols == 4 {
		gemmNEON(k, &a[0], aStep, &b[0], bStep, bGap, &c[0], cGap, alpha, beta)
		return
	}
	for j := 0; j < cols; j += 2 {
		for i := 0; i < rows; i += 4 {
			gemmPortable(min(4, rows-i), min(2, cols-j), k, a[i:], aStep, b[j*bGap:], bStep, bGap, c[i+j*cGap:], cGap, alpha, beta)
		}
	}
}

func singleKernel(rows, cols, k int, a, b []float32, bStep, bGap int, c []float64, cGap int, alpha, beta float64) {
	switch {
	case active.lanes == 1:
		singlePortable(rows, cols, k, a, b, bStep, bGap, c, cGap, alpha, beta)
	case rows == 16 && cols == 4:
		gemmSingleNEON(k, &a[0], &b[0], bStep, bGap, &c[0], cGap, alpha, beta)
	default:
		// The factors are padded to whole blocks, and C is not.
		var values [16 * 4]float64
		block, part := Matrix{rows, cols, 16, values[:]}, Matrix{rows, cols, cGap, c}
		block.CopyFrom(part)
		gemmSingleNEON(k, &a[0], &b[0], bStep, bGap, &values[0], 16, alpha, beta)
		part.CopyFrom(block)
	}
}

func dotVector(x, y []float64) float64 { return dotNEON(&x[0], &y[0], len(x)) }

func axpyVector(alpha float64, x, y []float64) { axpyNEON(alpha, &x[0], &y[0], len(x)) }

func addSquaredGapsVector(y, x []float64, origin, scale float64) {
	addSquaredGapsNEON(&y[0], &x[0], len(x), origin, scale)
}
