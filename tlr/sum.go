package tlr

import (
	"math"

	"github.com/tilegp/tilegp/internal/linalg"
)

// product is sign·left·rightᵀ.
type product struct {
	sign        float64
	left, right linalg.Matrix
}

// update is U·core·Vᵀ, for the leading columns U and V of two low-rank tiles.
type update struct {
	a, b *Tile
	core linalg.Matrix
	// allowance, if positive, is what compressing the core may leave out. U is then
	// first multiplied by axes.
	allowance float64
	axes      linalg.Matrix
	// large counts the leading rows and columns of the core that are not small enough for float32.
	large [2]int
}

// wideCore is the order from which a core is worth compressing. Two tiles of high
// rank meet only at a corner of the cluster between them, so their product has far less.
const wideCore = 32

func (u *update) width() int { return min(u.core.Rows, u.core.Cols) }

// compressCore turns the core to its principal axes, and drops the least.
func (u *update) compressCore(w *linalg.Workspace) {
	if axes, graded, _ := principalPart(w, u.core, u.allowance); axes.Cols < u.width() {
		u.axes, u.core = axes, graded
	}
}

// sum is a tile S that is never formed: a block plus products.
type sum struct {
	w          *linalg.Workspace
	rows, cols int
	block      block
	products   []product
	updates    []update // to subtract
	// nearRounding says that the tolerance is too close to the elements' rounding errors for elimination.
	nearRounding bool
}

// newSum returns a sum of nothing, to be compressed to the kernels' tolerance.
func (k *Kernels) newSum(rows, cols int) sum {
	// Elimination was seen to stall at a fifth of this for each element, in the root mean square.
	const magnifiedRounding = 5e-15
	floor := magnifiedRounding * k.Covariance.Variance() * float64(max(rows, cols))
	return sum{w: k.Workspace, rows: rows, cols: cols, nearRounding: curShare*k.Tolerance < floor}
}

// CompressedGEMM returns the covariance between two clusters minus Σ A[j]·B[j]ᵀ,
// compressed once. The tile stays dense if its rank would save no memory or
// exceed MaxRank. The seed fixes the random samples.
func (k *Kernels) CompressedGEMM(rows, cols *Cluster, a, b []*Tile, seed uint64) *Tile {
	w := k.Workspace
	defer w.Release(w.Mark())
	s := k.newSum(rows.points.Len(), cols.points.Len())
	random := sketcher(seed)
	k.addCovariance(&s, rows, cols, &random)
	k.addUpdates(&s, a, b)
	if tile := k.compress(&s, &random); tile != nil {
		return tile
	}
	tile := k.Pool.New(Shape{Rows: s.rows, Cols: s.cols, Rank: Dense})
	s.form(tile.Matrix())
	return tile
}

// addCovariance adds nothing if the block is negligible, a cross approximation
// if the clusters are well separated, and otherwise the dense block.
func (k *Kernels) addCovariance(s *sum, rows, cols *Cluster, random *sketcher) {
	tolerance := crossShare * k.Tolerance
	bound, smooth := rows.region(k.Covariance).Bound(cols.region(k.Covariance))
	if bound*float64(max(s.rows, s.cols)) <= tolerance {
		return
	}
	if smooth {
		mark := s.w.Mark()
		if left, right, ok := k.crossApproximate(rows, cols, tolerance, random); ok {
			s.products = append(s.products, product{sign: 1, left: left, right: right})
			return
		}
		s.w.Release(mark)
	}
	s.setCovariance(k.Covariance, rows.points, cols.points)
}

// addUpdates adds −Σ A[j]·B[j]ᵀ. What one term leaves of its allowance passes to the others.
func (k *Kernels) addUpdates(s *sum, a, b []*Tile) {
	s.updates = make([]update, 0, len(a))
	budget := skipShare * k.Tolerance
	small := arithmeticShare * k.Tolerance / singleError / math.Sqrt(float64(len(a)))
	for j := range a {
		budget -= k.addUpdate(s, a[j], b[j], budget/float64(len(a)-j), small)
	}
}

// addUpdate adds −A·Bᵀ without the directions that matter less than allowance,
// and returns a bound on what it left out. Those within small may be multiplied in float32.
func (k *Kernels) addUpdate(s *sum, a, b *Tile, allowance, small float64) float64 {
	if a.Rank == 0 || b.Rank == 0 {
		return 0
	}
	if a.Rank == Dense || b.Rank == Dense {
		left, right := k.factors(a, b)
		s.products = append(s.products, product{sign: -1, left: left, right: right})
		return 0
	}
	normA, normB := a.tails()[0], b.tails()[0]
	if normA*normB <= allowance {
		return normA * normB
	}
	// First by the norms of the two factors, then by the core itself.
	rankA, droppedA := cut(a.tails(), allowance/(4*normB))
	rankB, droppedB := cut(b.tails(), allowance/(4*normA))
	spent := droppedA*normB + droppedB*normA
	core := s.w.Matrix(rankA, rankB)
	defer s.w.Release(s.w.Mark())
	coreOf(s.w, core, a, b)
	tails := s.w.Floats(max(rankA, rankB))
	core.SquaredRowNorms(tails[:rankA])
	accumulateTails(tails[:rankA])
	if tails[0] <= allowance-spent {
		return spent + tails[0]
	}
	// Its rows and its columns share what is left, with its compression if it is wide.
	part := (allowance - spent) / 2
	if min(rankA, rankB) >= wideCore {
		part /= 2
	}
	rankA, droppedA = cut(tails[:rankA], part)
	largeA, _ := cut(tails[:rankA], small)
	core = core.View(0, 0, rankA, rankB)
	for j := range rankB {
		tails[j] = linalg.Dot(core.Col(j), core.Col(j))
	}
	accumulateTails(tails[:rankB])
	rankB, droppedB = cut(tails[:rankB], part)
	largeB, _ := cut(tails[:rankB], small)
	spent += droppedA + droppedB
	u := update{a: a, b: b, core: core.Columns(0, rankB), large: [2]int{largeA, largeB}}
	if u.width() >= wideCore {
		u.allowance, spent = allowance-spent, allowance
	}
	if rankB > 0 {
		s.updates = append(s.updates, u)
	}
	return spent
}

// gatherUpdates multiplies the updates out, and lays them side by side as one product.
func (s *sum) gatherUpdates() {
	w, updates, width := s.w, s.updates, 0
	s.updates = nil
	for i := range updates {
		u := &updates[i]
		if u.allowance > 0 {
			u.compressCore(w)
		}
		width += u.width()
	}
	if width == 0 {
		return
	}
	all := product{-1, w.Matrix(s.rows, width), w.Matrix(s.cols, width)}
	from := 0
	for _, u := range updates {
		mark, to := w.Mark(), from+u.width()
		left, right := all.left.Columns(from, to), all.right.Columns(from, to)
		switch {
		case u.axes.Rows > 0:
			w.Gemm(linalg.NN, 1, u.a.left(w, u.axes.Rows), u.axes, 0, left)
			w.Gemm(linalg.NT, 1, u.b.left(w, u.core.Cols), u.core, 0, right)
		case u.core.Cols <= u.core.Rows:
			w.Gemm(linalg.NN, 1, u.a.left(w, u.core.Rows), u.core, 0, left)
			u.b.leftColumns(right.Cols).CopyRows(right, 0)
		default:
			u.a.leftColumns(left.Cols).CopyRows(left, 0)
			w.Gemm(linalg.NT, 1, u.b.left(w, u.core.Cols), u.core, 0, right)
		}
		w.Release(mark)
		from = to
	}
	s.products = append(s.products, all)
}

// form overwrites dst with S.
func (s *sum) form(dst linalg.Matrix) {
	s.copyBlock(dst)
	s.addTo(dst)
}

// addTo adds the products and the updates to dst.
func (s *sum) addTo(dst linalg.Matrix) {
	s.gatherUpdates()
	for _, p := range s.products {
		s.w.Gemm(linalg.NT, p.sign, p.left, p.right, 1, dst)
	}
}
