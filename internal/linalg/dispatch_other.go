//go:build !amd64 && !arm64

package linalg

// Paths lists the paths that this processor runs, fastest first.
func Paths() []Path { return []Path{Portable} }

func microKernel(rows, cols, k int, a []float64, aStep int, b []float64, bStep, bGap int, c []float64, cGap int, alpha, beta float64) {
	gemmPortable(rows, cols, k, a, aStep, b, bStep, bGap, c, cGap, alpha, beta)
}

func singleKernel(rows, cols, k int, a, b []float32, bStep, bGap int, c []float64, cGap int, alpha, beta float64) {
	singlePortable(rows, cols, k, a, b, bStep, bGap, c, cGap, alpha, beta)
}

// vectorPart is zero on the portable path, so callers never reach these.

func dotVector(x, y []float64) float64 { return dotPortable(x, y) }

func axpyVector(alpha float64, x, y []float64) { axpyPortable(alpha, x, y) }

func addSquaredGapsVector(y, x []float64, origin, scale float64) {
	addSquaredGapsPortable(y, x, origin, scale)
}
