package linalg

import "math"

// roundingError is above the root mean square of the relative error of a float32.
const roundingError = 3e-8

// TrsmPacked overwrites B, which is not empty, with X = B·L⁻ᵀ, and returns X packed.
// L is given by rows of blocks, each as far as the diagonal. If its first rows are
// left out, B must hold their columns of X already, and X is stored in float64.
//
// It asks storage for room of [PackedValues] elements: in float32 if the tolerance is
// positive, and again in float64 if X turns out too large for that. Rounding X, and
// float32 products, each move X·Lᵀ from B by less than the tolerance in the 2-norm.
func (w *Workspace) TrsmPacked(l [][]Matrix, b Matrix, tolerance float64, storage func(single bool) []float64) Packed {
	s, done := packedSolve{w: w, b: b, tolerance: tolerance, storage: storage}, b.Cols
	for _, row := range l {
		done -= row[0].Rows
	}
	single := tolerance > 0 && done == 0
	// No X that stays in float32 has a larger norm than this.
	s.x = PackedIn(storage(single), b.Rows, b.Cols, single, tolerance/roundingError/math.Abs(l[0][0].At(0, 0)))
	if done > 0 {
		s.x.view(0, 0, b.Rows, done).CopyFrom(b.Columns(0, done))
		s.squares = b.Columns(0, done).SquaredNorm()
	}
	for _, row := range l {
		from, before := 0, s.squares
		for _, block := range row[:len(row)-1] {
			s.subtract(block, done, from, before)
			from += block.Cols
		}
		s.solve(row[len(row)-1], done)
		done += row[0].Rows
	}
	s.x.Norm = math.Sqrt(s.squares)
	return s.x
}

type packedSolve struct {
	w         *Workspace
	b         Matrix
	x         Packed
	tolerance float64
	storage   func(single bool) []float64
	// The squared norm of X so far, and the largest of L's diagonal blocks so far.
	squares, diagonal float64
}

// solve finds the columns of X from first on, for a diagonal block of L, and returns their
// squared norm. With that in halves, X₁ = B₁·L₁₁⁻ᵀ and X₂ = (B₂ − X₁·L₂₁ᵀ)·L₂₂⁻ᵀ.
func (s *packedSolve) solve(l Matrix, first int) float64 {
	const leaf = 2 * singlePanel
	n := l.Cols
	if n <= leaf {
		return s.substitute(l, first)
	}
	half := roundUp(n/2, singlePanel)
	squares := s.solve(l.View(0, 0, half, half), first)
	s.subtract(l.View(half, 0, n-half, half), first+half, first, squares)
	return squares + s.solve(l.View(half, half, n-half, n-half), first+half)
}

// subtract applies the block of L at (i, j) to B, given a bound on the squared norm of the columns of X that it multiplies.
func (s *packedSolve) subtract(block Matrix, i, j int, squares float64) {
	defer s.w.Release(s.w.Mark())
	left := s.x.view(0, j, s.x.Rows, block.Cols)
	left.Norm = math.Sqrt(squares)
	// The products' errors add in squares, and each has the share of its part of L.
	tolerance, norm := s.tolerance*math.Sqrt(float64(2*block.Rows*block.Cols))/float64(s.b.Cols), math.Inf(1)
	if tolerance > 0 {
		norm = math.Sqrt(block.SquaredNorm())
	}
	right := s.w.packed(block.Rows, block.Cols, allowsSingle(left.Norm*norm, tolerance), norm)
	right.CopyFrom(block)
	s.w.GemmPacked(-1, left, right, s.b.Columns(i, i+block.Rows), tolerance)
}

// substitute is solve for a few columns. Later columns are computed from these as
// they are stored, so a rounding error is multiplied by this block of L alone.
func (s *packedSolve) substitute(l Matrix, first int) float64 {
	columns := s.b.Columns(first, first+l.Cols)
	s.w.substitute(l, columns)
	squares, triangle := columns.SquaredNorm(), 0.0
	for j := range l.Cols {
		triangle += Dot(l.Col(j)[j:], l.Col(j)[j:])
	}
	s.squares, s.diagonal = s.squares+squares, max(s.diagonal, triangle)
	if s.x.Single && !(roundingError*math.Sqrt(s.squares*s.diagonal) < s.tolerance) {
		s.widen(first)
	}
	s.x.view(0, first, s.x.Rows, l.Cols).CopyFrom(columns)
	return squares
}

// widen moves the first columns of X to storage in float64.
func (s *packedSolve) widen(columns int) {
	rounded := s.x.view(0, 0, s.x.Rows, columns)
	s.x = PackedIn(s.storage(false), s.x.Rows, s.x.Cols, false, 0)
	for i := 0; i < s.x.Rows; i += doublePanel {
		strip := s.x.strip(i).Columns(0, columns)
		rounded.widenRows(strip, i)
		strip.scale(1 / rounded.Scale)
	}
}
