package tlr

import "github.com/tilegp/tilegp/internal/linalg"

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
}

// wideCore is the order from which a core is worth compressing. Two tiles of high
// rank meet only at a corner of the cluster between them, so their product has far less.
const wideCore = 32

func (u *update) width() int { return min(u.core.Rows, u.core.Cols) }

// compressCore turns the core to its principal axes, and drops the least.
func (u *update) compressCore(w *linalg.Workspace) {
	axes := principalAxes(w, u.core)
	graded, tails := w.Product(linalg.TN, axes, u.core), w.Floats(u.core.Rows)
	graded.SquaredRowNorms(tails)
	accumulateTails(tails)
	if rank, _ := cut(tails, u.allowance); rank < u.width() {
		u.axes, u.core = axes.Columns(0, rank), graded.View(0, 0, rank, graded.Cols)
	}
}

// sum is a tile S that is never formed: an optional dense part plus products.
type sum struct {
	w          *linalg.Workspace
	rows, cols int
	dense      linalg.Matrix
	products   []product
	updates    []update // to subtract, until they are gathered
}

// CompressedGEMM returns the covariance between two clusters minus Σ A[j]·B[j]ᵀ,
// compressed once. The tile stays dense if its rank would save no memory or
// exceed MaxRank. The seed fixes the random samples.
func (k *Kernels) CompressedGEMM(rows, cols *Cluster, a, b []*Tile, seed uint64) *Tile {
	w := k.Workspace
	defer w.Release(w.Mark())
	s := sum{w: w, rows: rows.points.Len(), cols: cols.points.Len()}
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
	s.dense = s.w.Matrix(s.rows, s.cols)
	k.Covariance.Fill(s.w, s.dense, rows.points, cols.points)
}

// addUpdates adds −Σ A[j]·B[j]ᵀ. What one term leaves of its allowance passes to the others.
func (k *Kernels) addUpdates(s *sum, a, b []*Tile) {
	s.updates = make([]update, 0, len(a))
	budget := skipShare * k.Tolerance
	for j := range a {
		budget -= k.addUpdate(s, a[j], b[j], budget/float64(len(a)-j))
	}
	s.gatherUpdates()
}

// addUpdate adds −A·Bᵀ without the directions that matter less than allowance,
// and returns a bound on what it left out.
func (k *Kernels) addUpdate(s *sum, a, b *Tile, allowance float64) float64 {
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
	s.w.Gemm(linalg.NT, 1, a.right(s.w, rankA), b.right(s.w, rankB), 0, core)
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
	core = core.View(0, 0, rankA, rankB)
	for j := range rankB {
		tails[j] = linalg.Dot(core.Col(j), core.Col(j))
	}
	accumulateTails(tails[:rankB])
	rankB, droppedB = cut(tails[:rankB], part)
	spent += droppedA + droppedB
	u := update{a: a, b: b, core: core.Columns(0, rankB)}
	if u.width() >= wideCore {
		u.allowance, spent = allowance-spent, allowance
	}
	if rankB > 0 {
		s.updates = append(s.updates, u)
	}
	return spent
}

// gatherUpdates lays the updates side by side as one product. Most have a rank of
// two or three, and taken singly would each pass over the samples for little work.
func (s *sum) gatherUpdates() {
	w, width := s.w, 0
	for i := range s.updates {
		u := &s.updates[i]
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
	for _, u := range s.updates {
		mark, to := w.Mark(), from+u.width()
		left, right := all.left.Columns(from, to), all.right.Columns(from, to)
		switch {
		case u.axes.Rows > 0:
			w.Gemm(linalg.NN, 1, u.a.left(w, u.axes.Rows), u.axes, 0, left)
			w.Gemm(linalg.NT, 1, u.b.left(w, u.core.Cols), u.core, 0, right)
		case u.core.Cols <= u.core.Rows:
			w.Gemm(linalg.NN, 1, u.a.left(w, u.core.Rows), u.core, 0, left)
			u.b.copyLeft(right)
		default:
			u.a.copyLeft(left)
			w.Gemm(linalg.NT, 1, u.b.left(w, u.core.Cols), u.core, 0, right)
		}
		w.Release(mark)
		from = to
	}
	s.products = append(s.products, all)
}

// multiply overwrites dst with X·S (form NN) or X·Sᵀ (form NT), for a wide X.
func (s *sum) multiply(form linalg.Form, x, dst linalg.Matrix) {
	w, keep := s.w, 0.0
	if s.dense.Data != nil {
		w.Gemm(form, 1, x, s.dense, 0, dst)
		keep = 1
	}
	for _, p := range s.products {
		mark := w.Mark()
		if form == linalg.NT {
			p.left, p.right = p.right, p.left
		}
		w.Gemm(linalg.NT, p.sign, w.Product(linalg.NN, x, p.left), p.right, keep, dst)
		w.Release(mark)
		keep = 1
	}
}

// form overwrites dst with S.
func (s *sum) form(dst linalg.Matrix) {
	if s.dense.Data != nil {
		dst.CopyFrom(s.dense)
	} else {
		dst.Zero()
	}
	s.addTo(dst)
}

// addTo adds the products to dst.
func (s *sum) addTo(dst linalg.Matrix) {
	for _, p := range s.products {
		s.w.Gemm(linalg.NT, p.sign, p.left, p.right, 1, dst)
	}
}
