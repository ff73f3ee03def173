package tlr

import (
	"math"

	"github.com/tilegp/tilegp/internal/linalg"
)

// The sides of a matrix. A vector of the left side has an element for each row.
const leftSide, rightSide = 0, 1

// residual is a sum S less the crosses X·Yᵀ that have been taken from it. All its terms
// of low rank are held as A·M·Bᵀ, for a block-diagonal M, so that a product passes
// once over A and once over B, however thin the terms are.
type residual struct {
	*sum
	factors [2][]linalg.Columns // the blocks of A and of B; the crosses' come last
	middles []middle
	// The crosses are the blocks from firstCross on, and have so many columns.
	firstCross, crosses int
	// image is the residual times the random vectors of the sketch.
	sketch, image linalg.Matrix
}

// middle is a block of M: the sign times a core, or times the identity if there is none.
type middle struct {
	sign float64
	core linalg.Matrix
}

func (s *sum) residual() *residual {
	const usualBlocks = 4
	terms := len(s.products) + len(s.updates)
	r := &residual{sum: s, firstCross: terms, middles: make([]middle, 0, terms+usualBlocks)}
	for side := range r.factors {
		r.factors[side] = make([]linalg.Columns, 0, terms+usualBlocks)
	}
	for _, p := range s.products {
		r.add(linalg.Columns{Double: p.left}, middle{sign: p.sign}, linalg.Columns{Double: p.right})
	}
	for _, u := range s.updates {
		left, right := u.a.leftColumns(u.core.Rows), u.b.leftColumns(u.core.Cols)
		left.Small = min(left.Single.Cols, left.Cols()-u.large[leftSide])
		right.Small = min(right.Single.Cols, right.Cols()-u.large[rightSide])
		r.add(left, middle{-1, u.core}, right)
	}
	return r
}

func (r *residual) add(left linalg.Columns, m middle, right linalg.Columns) {
	r.factors[leftSide], r.factors[rightSide] = append(r.factors[leftSide], left), append(r.factors[rightSide], right)
	r.middles = append(r.middles, m)
}

// A sketch has few vectors while the rank may be low, and then more, since it also
// bounds the crosses that one pass over the terms can find.
const fewVectors, moreVectors, highRank = 8, 16, 48

// takeCrosses finds X·Yᵀ with S − X·Yᵀ within tolerance, and returns an estimate of
// that Frobenius norm. It is a CUR decomposition, built in blocks: the residual's product
// with a few random vectors measures it and shows which rows matter, and those rows show
// which columns do. A row or column of A·M·Bᵀ takes half the work of a product with a
// vector, and one of a dense block next to none. It fails if it needs more than limit crosses.
func (r *residual) takeCrosses(tolerance float64, limit int, random *sketcher) (estimate float64, ok bool) {
	if r.hasBlock() || r.nearRounding {
		r.drawSketch(moreVectors, random)
	} else {
		r.drawSketch(fewVectors, random)
	}
	for {
		estimate = math.Sqrt(r.image.SquaredNorm() / float64(r.image.Cols))
		if estimate <= tolerance {
			return estimate, true
		}
		if r.nearRounding {
			if !r.project(limit-r.crosses, random) {
				return estimate, false
			}
			continue
		}
		if r.crosses >= highRank && r.image.Cols < moreVectors {
			r.drawSketch(moreVectors, random)
		}
		if !r.eliminate(r.pivotRows(tolerance/2, limit-r.crosses)) {
			return estimate, false
		}
	}
}

func (r *residual) drawSketch(vectors int, random *sketcher) {
	w := r.w
	r.sketch, r.image = w.Matrix(r.cols, vectors), w.Zeros(r.rows, vectors)
	random.fill(r.sketch.Data)
	r.addProduct(r.image, leftSide, r.sketch)
}

// addProduct adds the residual times X to dst for the left side, and its transpose times X for the right.
func (r *residual) addProduct(dst linalg.Matrix, side int, x linalg.Matrix) {
	defer r.w.Release(r.w.Mark())
	r.addBlockProduct(dst, side, x)
	r.addTerms(dst, side, r.w.Dots(linalg.Columns{Double: x}, r.factors[1-side]...))
}

// addTerms adds A·M·Tᵀ to dst for the left side, and B·Mᵀ·Tᵀ for the right.
func (r *residual) addTerms(dst linalg.Matrix, side int, t linalg.Matrix) {
	w, form := r.w, [...]linalg.Form{leftSide: linalg.NT, rightSide: linalg.NN}[side]
	weights, from, to := w.Matrix(t.Rows, linalg.TotalCols(r.factors[side])), 0, 0
	for i, m := range r.middles {
		given, wanted := r.factors[1-side][i].Cols(), r.factors[side][i].Cols()
		source, target := t.Columns(from, from+given), weights.Columns(to, to+wanted)
		if m.core.Data != nil {
			w.Gemm(form, m.sign, source, m.core, 0, target)
		} else {
			target.CopyFrom(source)
			linalg.Scale(m.sign, target.Data)
		}
		from, to = from+given, to+wanted
	}
	w.AddColumns(dst, r.factors[side], weights)
}

// slices overwrites dst with the listed columns of the residual for the left side,
// and with its listed rows for the right.
func (r *residual) slices(dst linalg.Matrix, side int, indices []int) {
	defer r.w.Release(r.w.Mark())
	r.blockSlices(dst, side, indices)
	r.addTerms(dst, side, r.w.SelectRows(r.factors[1-side], indices))
}

// pivotRows returns up to most pivots of Gaussian elimination on the image. It
// stops early at a vector that the pivots so far explain to within enough.
func (r *residual) pivotRows(enough float64, most int) []int {
	w := r.w
	defer w.Release(w.Mark())
	image, pivots := w.Matrix(r.rows, r.image.Cols), make([]int, 0, moreVectors)
	image.CopyFrom(r.image)
	for j := 0; j < image.Cols && len(pivots) < most; j++ {
		column := image.Col(j)
		if !(math.Sqrt(linalg.Dot(column, column)) > enough) {
			if len(pivots) > 0 {
				break
			}
			continue
		}
		pivot := linalg.Largest(column)
		for later := j + 1; later < image.Cols; later++ {
			linalg.Axpy(-image.At(pivot, later)/column[pivot], column, image.Col(later))
		}
		pivots = append(pivots, pivot)
	}
	return pivots
}

// eliminate takes a cross through each of the rows and its largest element, and reports
// whether any was not empty. Y is the rows' LU factor, so no element of it exceeds 1.
// With J its pivots, X is the residual's columns J times Y(J)⁻ᵀ.
func (r *residual) eliminate(rows []int) bool {
	if len(rows) == 0 {
		return false
	}
	w := r.w
	x, y, pivots := w.Matrix(r.rows, len(rows)), w.Matrix(r.cols, len(rows)), make([]int, 0, moreVectors)
	defer w.Release(w.Mark())
	r.slices(y, rightSide, rows)
	for j := range rows {
		row := y.Col(j)
		pivot := linalg.Largest(row)
		if !(math.Abs(row[pivot]) > linalg.Negligible) {
			break
		}
		linalg.Scale(1/row[pivot], row)
		for later := j + 1; later < len(rows); later++ {
			linalg.Axpy(-y.At(pivot, later), row, y.Col(later))
		}
		pivots = append(pivots, pivot)
	}
	if len(pivots) == 0 {
		return false
	}
	x, y = x.Columns(0, len(pivots)), y.Columns(0, len(pivots))
	r.slices(x, leftSide, pivots)
	for j, pivot := range pivots {
		for earlier := range j {
			linalg.Axpy(-y.At(pivot, earlier), x.Col(earlier), x.Col(j))
		}
	}
	r.addCrosses(x, y)
	weights := w.Dots(linalg.Columns{Double: r.sketch}, linalg.Columns{Double: y})
	linalg.Scale(-1, weights.Data)
	w.AddColumns(r.image, []linalg.Columns{{Double: x}}, weights)
	return true
}

// project takes up to most crosses Q·QᵀR of the residual R, for an orthonormal basis Q of its image, and
// reports whether it could take any. That is several times the work of eliminate, but magnifies no rounding error.
func (r *residual) project(most int, random *sketcher) bool {
	w, count := r.w, min(most, r.image.Cols)
	if count == 0 {
		return false
	}
	x, y := w.Matrix(r.rows, count), w.Zeros(r.cols, count)
	mark, qr := w.Mark(), w.NewQR(r.rows)
	qr.Append(r.image.Columns(0, count))
	qr.Basis(x)
	w.Release(mark)
	r.addProduct(y, rightSide, x)
	r.addCrosses(x, y)
	r.drawSketch(moreVectors, random)
	return true
}

func (r *residual) addCrosses(x, y linalg.Matrix) {
	r.add(linalg.Columns{Double: x}, middle{sign: -1}, linalg.Columns{Double: y})
	r.crosses += x.Cols
}

// crossFactor returns the blocks of X or of Y.
func (r *residual) crossFactor(side int) []linalg.Columns { return r.factors[side][r.firstCross:] }
