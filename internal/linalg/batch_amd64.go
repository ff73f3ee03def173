package linalg

// halves are the first lanes of the two calls that an AVX2 kernel needs for a batch.
var halves = [2]int{0, Lanes / 2}

func factorFourRows(a Batch, i int) {
	if active.lanes == 1 {
		factorRowsPortable(a, i, i+4)
		return
	}
	x := [][]float64{a.Row(i), a.Row(i + 1), a.Row(i + 2), a.Row(i + 3)}
	if i > 0 {
		solveBatch(a, i, x)
	}
	if active.lanes == 8 {
		factorCornerAVX512(i, &x[0][0], &x[1][0], &x[2][0], &x[3][0])
		return
	}
	for _, h := range halves {
		factorCornerAVX2(i, &x[0][h], &x[1][h], &x[2][h], &x[3][h])
	}
}

// solveBatch substitutes one to four vectors with the first n rows of a factor.
func solveBatch(l Batch, n int, vectors [][]float64) {
	x := func(v, lane int) *float64 { return &vectors[min(v, len(vectors)-1)][:Lanes*n][lane] }
	switch active.lanes {
	case 8:
		solveBatchAVX512(&l.Data[0], n, x(0, 0), x(1, 0), x(2, 0), x(3, 0))
	case 4:
		for _, h := range halves {
			solveBatchAVX2(&l.Data[h], n, x(0, h), x(1, h), x(2, h), x(3, h))
		}
	default:
		for _, vector := range vectors {
			solveBatchPortable(l, n, vector)
		}
	}
}

func solveBackBatch(l Batch, x []float64) {
	last := l.Row(l.Order - 1)
	switch active.lanes {
	case 8:
		solveBackBatchAVX512(&last[0], l.Order, &x[0])
	case 4:
		for _, h := range halves {
			solveBackBatchAVX2(&last[h], l.Order, &x[h])
		}
	default:
		solveBackBatchPortable(l, x)
	}
}

func multiplyBatch(y []float64, a Batch, x []float64) {
	switch active.lanes {
	case 8:
		multiplyBatchAVX512(&y[0], &a.Data[0], a.Order, &x[0])
	case 4:
		for _, h := range halves {
			multiplyBatchAVX2(&y[h], &a.Data[h], a.Order, &x[h])
		}
	default:
		multiplyBatchPortable(y, a, x)
	}
}

func addSquaredGapsBatch(a Batch, x []float64, scale float64) {
	switch active.lanes {
	case 8:
		addSquaredGapsBatchAVX512(&a.Data[0], a.Order, &x[0], scale)
	case 4:
		for _, h := range halves {
			addSquaredGapsBatchAVX2(&a.Data[h], a.Order, &x[h], scale)
		}
	default:
		addSquaredGapsBatchPortable(a, x, scale)
	}
}

func dotLanes(x, y []float64) (dot Element) {
	switch active.lanes {
	case 8:
		dotLanesAVX512(&dot[0], &x[0], &y[0], len(x)/Lanes)
	case 4:
		for _, h := range halves {
			dotLanesAVX2(&dot[h], &x[h], &y[h], len(x)/Lanes)
		}
	default:
		return dotLanesPortable(x, y)
	}
	return dot
}

func axpyLanes(alpha *Element, x, y []float64) {
	switch active.lanes {
	case 8:
		axpyLanesAVX512(&alpha[0], &x[0], &y[0], len(x)/Lanes)
	case 4:
		for _, h := range halves {
			axpyLanesAVX2(&alpha[h], &x[h], &y[h], len(x)/Lanes)
		}
	default:
		axpyLanesPortable(alpha, x, y)
	}
}

func multiplyElementsVector(y, x []float64) (done int) {
	switch done = vectorPart(len(y)); {
	case done == 0:
	case active.lanes == 8:
		multiplyElementsAVX512(&y[0], &x[0], done)
	default:
		multiplyElementsAVX2(&y[0], &x[0], done)
	}
	return done
}

func invertElementsVector(x []float64, shift float64) (done int) {
	switch done = vectorPart(len(x)); {
	case done == 0:
	case active.lanes == 8:
		invertElementsAVX512(&x[0], done, shift)
	default:
		invertElementsAVX2(&x[0], done, shift)
	}
	return done
}

// mapVector maps the first values, and reports whether the table had them all.
func (p *Piecewise) mapVector(y, x []float64) (done int, complete bool) {
	switch done = vectorPart(len(x)); {
	case done == 0:
		return 0, true
	case active.lanes == 8:
		return done, piecewiseRowsAVX512(&y[:done][0], &x[0], done, &p.rows[0], pieceStart(-1), p.limit) == 0
	}
	return done, piecewiseRowsAVX2(&y[:done][0], &x[0], done, &p.rows[0], pieceStart(-1), p.limit) == 0
}
