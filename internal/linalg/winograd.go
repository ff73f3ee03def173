package linalg

// Winograd's inner product (1968) trades half of the multiplications for additions:
//
//	a·b = Σ (a₂ₚ + b₂ₚ₊₁)·(a₂ₚ₊₁ + b₂ₚ) − Σ a₂ₚ·a₂ₚ₊₁ − Σ b₂ₚ·b₂ₚ₊₁.
//
// The last two sums belong to one row each, so they cost nothing in a matrix product.
// It pays on a processor whose vector adders work beside its multipliers. Its rounding
// error grows as (‖a‖ + ‖b‖)², so each row is first scaled, by a power of two, to a
// length between 1 and 2. The error is then a small multiple of 2⁻⁵³·‖a‖·‖b‖, which is
// the usual product's bound, whatever the rows' units.

// winogradCols is the width of its register block, and balancedHead the number of
// columns that a balanced panel has before its values.
const winogradCols, balancedHead = 6, 2

// suitsWinograd reports whether a product is large enough to repay balancing its factors.
func suitsWinograd(rows, cols, k int) bool {
	const fewestRows, shortest = 192, 96
	return active.adders && min(rows, cols) >= fewestRows && k >= shortest
}

// balanced returns a copy of p in float64, from the workspace, with balancePanel applied
// to each panel. That writes a column of the rows' scales and one of their −Σ a₂ₚ·a₂ₚ₊₁,
// and then the scaled rows, padded with a zero to an even length.
func (w *Workspace) balanced(p Packed) Packed {
	p = w.inPrecision(p, false)
	balanced := w.packed(p.Rows, balancedHead+roundUp(p.Cols, 2), false, p.Norm)
	for i := 0; i < p.Rows; i += doublePanel {
		balancePanel(balanced.data[balanced.offset(i):], p.data[p.offset(i):], p.Cols)
	}
	balanced.Scale = p.Scale
	return balanced
}

// winogradBlock adds alpha·A·Bᵀ to a register block or a part of one, for balanced panels of k columns.
func winogradBlock(rows, cols, k int, a, b, c []float64, cGap int, alpha float64) {
	pairs := (k - balancedHead) / 2
	if rows == doublePanel && cols == winogradCols {
		winogradKernel(pairs, a, b, c, cGap, alpha)
		return
	}
	var values [doublePanel * winogradCols]float64
	whole, part := Matrix{rows, cols, doublePanel, values[:]}, Matrix{rows, cols, cGap, c}
	whole.CopyFrom(part)
	winogradKernel(pairs, a, b, values[:], doublePanel, alpha)
	part.CopyFrom(whole)
}
