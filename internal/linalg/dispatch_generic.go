//go:build !amd64

package linalg

// These have vector kernels only on amd64.

func packPanels(dst []float64, src Matrix, height int) { packPortable(dst, src, height, 0) }

func transpose(dst, src Matrix) { transposePortable(dst, src) }

func packedKernel(_ bool, _ int, _, _, _, _ []float64, _ int, _ float64) bool { return false }

func narrow(dst []float32, stride int, src Matrix, scale, floor float64) float64 {
	return narrowPortable(dst, stride, src, scale, floor)
}

func widen(dst Matrix, src Single) { widenPortable(dst, src) }

func (p *Piecewise) applyVector(x []float64) int {
	p.applyPortable(x)
	return len(x)
}

func copyShort(_, _ Matrix) bool { return false }

func (*Workspace) addColumnsVector(_ Matrix, _ []Columns, _ Matrix) int { return 0 }

func (*Workspace) dotsVector(_ Matrix, _ Columns, _ []Columns) int { return 0 }

func largestVector([]float64) (index, done int) { return 0, 0 }

// No path here has spare adders, so nothing calls these.

func balancePanel(_, _ []float64, _ int) { panic("linalg: no kernel for Winograd's product") }

func winogradKernel(_ int, _, _, _ []float64, _ int, _ float64) {
	panic("linalg: no kernel for Winograd's product")
}
