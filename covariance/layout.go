package covariance

import "github.com/tilegp/tilegp/internal/linalg"

// The built-in kernels differentiate in long vector operations on arrays that hold a
// number for each pair of sites, laid out as a block's data are. Only the methods
// here know that layout: a padded matrix, or a [linalg.Batch] of interleaved sets.

// zeros returns an array of pairs from the block's workspace.
func (b Block) zeros() []float64 {
	data := b.scratch(len(b.matrix.Data))
	clear(data)
	return data
}

// sets returns the number of sets of sites that are interleaved.
func (b Block) sets() int {
	if b.batchOrder > 0 {
		return linalg.Lanes
	}
	return 1
}

// batch views an array of pairs of a block that is one.
func (b Block) batch(data []float64) linalg.Batch {
	return linalg.Batch{Order: b.batchOrder, Data: data}
}

// column returns the pairs of site j in a block that is a matrix.
func (b Block) column(data []float64, j int) []float64 {
	return data[j*b.matrix.Stride:][:b.matrix.Rows]
}

// addProducts adds rows[i]·cols[j] to each pair (i, j).
func (b Block) addProducts(data, rows, cols []float64) {
	if b.batchOrder == 0 {
		for j, factor := range cols {
			linalg.Axpy(factor, rows, b.column(data, j))
		}
		return
	}
	for j := range b.batchOrder {
		linalg.AxpyLanes(linalg.ElementAt(cols, j), rows[:linalg.Lanes*(j+1)], b.batch(data).Row(j))
	}
}

// products returns rows[i]·cols[j] for each pair.
func (b Block) products(rows, cols []float64) []float64 {
	data := b.zeros()
	b.addProducts(data, rows, cols)
	return data
}

// sums returns rows[i] + sign·cols[j] for each pair.
func (b Block) sums(rows []float64, sign float64, cols []float64) []float64 {
	data := b.products(rows, b.repeated(1, len(cols)))
	b.addProducts(data, b.repeated(sign, len(rows)), cols)
	return data
}

func (b Block) repeated(value float64, n int) []float64 {
	values := b.scratch(n)
	for i := range values {
		values[i] = value
	}
	return values
}

// addSquaredGaps adds (scale·(x[i] − x[j]))² to each pair.
func (b Block) addSquaredGaps(data, x []float64, scale float64) {
	if b.batchOrder > 0 {
		b.batch(data).AddSquaredGaps(x, scale)
		return
	}
	for j, origin := range x {
		linalg.AddSquaredGaps(b.column(data, j), x, origin, scale)
	}
}

// addToDiagonal adds values[i] to each pair (i, i).
func (b Block) addToDiagonal(data, values []float64) {
	if b.batchOrder == 0 {
		for i, value := range values {
			b.column(data, i)[i] += value
		}
		return
	}
	for i := range b.batchOrder {
		diagonal := linalg.ElementAt(b.batch(data).Row(i), i)
		for lane, value := range linalg.ElementAt(values, i) {
			diagonal[lane] += value
		}
	}
}

// mapped returns a curve at each of the arguments, in the block's workspace.
func (b Block) mapped(e evaluator, arguments []float64) []float64 {
	values := b.scratch(len(arguments))
	e.Map(values, arguments)
	return values
}

// multiply multiplies each element of dst by that of factors, and returns dst.
func multiply(dst, factors []float64) []float64 {
	linalg.MultiplyElements(dst, factors)
	return dst
}
