//go:build !amd64

package linalg

// A batch has vector kernels only on amd64.

func factorFourRows(a Batch, i int) { factorRowsPortable(a, i, i+4) }

func solveBatch(l Batch, n int, vectors [][]float64) {
	for _, x := range vectors {
		solveBatchPortable(l, n, x)
	}
}

func solveBackBatch(l Batch, x []float64) { solveBackBatchPortable(l, x) }

func multiplyBatch(y []float64, a Batch, x []float64) { multiplyBatchPortable(y, a, x) }

func addSquaredGapsBatch(a Batch, x []float64, scale float64) {
	addSquaredGapsBatchPortable(a, x, scale)
}

func dotLanes(x, y []float64) Element { return dotLanesPortable(x, y) }

func axpyLanes(alpha *Element, x, y []float64) { axpyLanesPortable(alpha, x, y) }

func multiplyElementsVector(_, _ []float64) (done int) { return 0 }

func invertElementsVector(_ []float64, _ float64) (done int) { return 0 }

func (p *Piecewise) mapVector(_, _ []float64) (done int, complete bool) { return 0, true }
