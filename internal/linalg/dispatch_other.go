//go:build !amd64

package linalg

// Paths lists the paths that this processor runs, fastest first.
func Paths() []Path { return []Path{Portable} }

func microKernel(rows, cols, k int, a []float64, aStep int, b []float64, bStep, bGap int, c []float64, cGap int, alpha, beta float64) {
	gemmPortable(rows, cols, k, a, aStep, b, bStep, bGap, c, cGap, alpha, beta)
}

func packPanels(dst []float64, src Matrix, height int) { packPortable(dst, src, height, 0) }

func transpose(dst, src Matrix) { transposePortable(dst, src) }

// vectorPart is zero without vector kernels, so callers never reach the
// functions below; each is its portable twin.
func vectorPart(int) int { return 0 }

func dotVector(x, y []float64) float64 { return dotPortable(x, y) }

func axpyVector(alpha float64, x, y []float64) { axpyPortable(alpha, x, y) }

func addSquaredGapsVector(y, x []float64, origin, scale float64) {
	addSquaredGapsPortable(y, x, origin, scale)
}

func (p *Piecewise) applyVector(x []float64) int {
	p.applyPortable(x)
	return len(x)
}
