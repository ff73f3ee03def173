package tlr

import (
	"math"

	"github.com/tilegp/tilegp/internal/linalg"
)

// sketcher is a SplitMix64 stream.
type sketcher uint64

func (s *sketcher) next() uint64 {
	*s += 0x9e3779b97f4a7c15
	z := uint64(*s)
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// fill draws uniform values of variance 1. They serve as well as Gaussian ones,
// at a fraction of the cost; signs alone would cancel on duplicate sites.
func (s *sketcher) fill(x []float64) {
	const scale = 1.7320508075688772 / (1 << 31)
	for ; len(x) > 1; x = x[2:] {
		bits := s.next()
		x[0], x[1] = float64(int32(bits))*scale, float64(int32(bits>>32))*scale
	}
	if len(x) == 1 {
		x[0] = float64(int32(s.next())) * scale
	}
}

// testSamples is how many samples must lie in a basis built without them.
const testSamples = 7

// compress returns S as a low-rank tile, or nil if it should stay dense.
func (k *Kernels) compress(s *sum, random *sketcher) *Tile {
	if s.dense.Data == nil && len(s.products) == 0 {
		return k.Pool.New(Shape{Rows: s.rows, Cols: s.cols, Rank: 0})
	}
	w, limit := s.w, k.rankLimit(s.rows, s.cols)
	// A sampled basis is somewhat larger than the rank that it reveals.
	basis, found := s.sampleRange(samplingShare*k.Tolerance, min(s.rows, limit+limit/4+3*testSamples), random)
	if !found {
		return nil
	}
	projection := w.Matrix(basis.Cols, s.cols)
	s.multiply(linalg.NN, w.Transposed(basis), projection)
	return k.truncate(basis, projection, truncateShare*k.Tolerance)
}

// rankLimit is the highest rank at which a tile is not kept dense.
func (k *Kernels) rankLimit(rows, cols int) int {
	limit := rows * cols / (rows + cols + 1)
	if k.MaxRank > 0 {
		return min(limit, k.MaxRank)
	}
	return limit
}

// truncate returns basis·projection as a tile of nearly the least rank that is
// within tolerance in the Frobenius norm, or nil if it should be dense.
func (k *Kernels) truncate(basis, projection linalg.Matrix, tolerance float64) *Tile {
	w, rows, cols := k.Workspace, basis.Rows, projection.Cols
	rotation := principalAxes(w, projection)
	graded := w.Product(linalg.TN, rotation, projection)
	tails := w.Floats(graded.Rows)
	graded.SquaredRowNorms(tails)
	accumulateTails(tails)
	rank, _ := cut(tails, tolerance)
	if rank > k.rankLimit(rows, cols) {
		return nil
	}
	tile := k.Pool.New(Shape{Rows: rows, Cols: cols, Rank: rank})
	w.Gemm(linalg.NN, 1, basis, rotation.Columns(0, rank), 0, tile.u(rank))
	tile.w(rank).CopyFrom(graded.View(0, 0, rank, cols))
	copy(tile.tails(), tails)
	return tile
}

// sampleRange returns an orthonormal Q for which the Frobenius norm of
// S − Q·Qᵀ·S is estimated to be within tolerance. It multiplies S by blocks of
// random vectors and extends one QR factorisation, whose R shows how much of
// each sample lies outside the span of those before it.
func (s *sum) sampleRange(tolerance float64, maxSamples int, random *sketcher) (basis linalg.Matrix, found bool) {
	w := s.w
	qr := w.NewQR(s.rows)
	outside := w.Zeros(maxSamples, 1).Col(0) // squared row norms of R
	for count := s.firstSamples(); qr.Cols() < maxSamples; count = moreSamples(outside[:qr.Cols()], tolerance) {
		count = min(count, maxSamples-qr.Cols())
		samples := w.Matrix(s.rows, count)
		mark := w.Mark()
		sketch, image := w.Matrix(count, s.cols), w.Matrix(count, s.rows)
		random.fill(sketch.Data)
		s.multiply(linalg.NT, sketch, image)
		samples.TransposeFrom(image)
		w.Release(mark)

		qr.Append(samples)
		for j := range count {
			linalg.AddSquaredGaps(outside[:qr.Cols()], samples.Col(j)[:qr.Cols()], 0, 1)
		}
		if size, ok := sufficientBasis(outside[:qr.Cols()], tolerance); ok {
			basis = w.Matrix(s.rows, size)
			qr.Basis(basis)
			return basis, true
		}
	}
	return basis, false
}

// sufficientBasis returns the number of leading samples that span the others.
func sufficientBasis(outside []float64, tolerance float64) (size int, ok bool) {
	total, residual := len(outside), 0.0
	for candidate := total - 1; candidate >= 0; candidate-- {
		residual += outside[candidate]
		tests := total - candidate
		if tests >= testSamples && residual <= tolerance*tolerance*float64(tests) {
			size, ok = candidate, true
		}
	}
	// Products take eight vectors at a time, and more basis only helps.
	return min(total, (size+7)&^7), ok
}

// firstSamples guesses the need: a tile of touching clusters has a high rank.
func (s *sum) firstSamples() int {
	if s.dense.Data != nil {
		return 48
	}
	return 24
}

// moreSamples extrapolates the decay of the residuals down to the tolerance.
func moreSamples(outside []float64, tolerance float64) int {
	total := len(outside)
	late := max(0, total-testSamples)
	early := late / 2
	level := func(i int) float64 { return math.Log(outside[i] / float64(total-i)) }
	need := (level(late) - 2*math.Log(tolerance/2)) / (level(early) - level(late)) * float64(late-early)
	if !(need >= 0 && need < float64(total)) {
		return total
	}
	return (int(need) + 8) &^ 7
}

// principalAxes returns an orthogonal Z for which the rows of Zᵀ·B fall in size
// nearly as B's singular values do: one step of the LR iteration on B·Bᵀ. The
// rows of B are graded already, so squaring loses no small direction, and any
// error costs rank, never accuracy.
func principalAxes(w *linalg.Workspace, b linalg.Matrix) linalg.Matrix {
	n := b.Rows
	axes := w.Matrix(n, n)
	defer w.Release(w.Mark())
	gram := w.Matrix(n, n)
	w.Syrk(1, b, 0, gram)
	qr := w.NewQR(n)
	qr.Append(w.PivotedCholesky(gram, 0))
	qr.Basis(axes)
	return axes
}
