package tlr

import "github.com/tilegp/tilegp/internal/linalg"

// The ranks of a finished dense tile that is stored as the matrix product reads it.
// Its last cache line holds its Frobenius norm, and the scale of its values.
const (
	Packed       = -3 // in float64
	PackedSingle = -4 // in float32
)

// PartUnit is the number of rows at whose multiples a packed tile can be cut.
const PartUnit = linalg.PanelRows

// IsPacked reports whether the rank is [Packed] or [PackedSingle].
func (s Shape) IsPacked() bool { return s.Rank == Packed || s.Rank == PackedSingle }

func (s Shape) packedValues() int { return linalg.PackedValues(s.Rows, s.Cols, s.Rank == PackedSingle) }

func (t *Tile) packed() linalg.Packed {
	if !t.IsPacked() {
		panic("tlr: a packed tile is required")
	}
	values, last := t.Data[:t.packedValues()], t.Data[t.packedValues():]
	p := linalg.PackedIn(values, t.Rows, t.Cols, t.Rank == PackedSingle, last[0])
	p.Scale = last[1]
	return p
}

// SolvePacked returns T·L⁻ᵀ packed, for a dense T, which it overwrites, given the dense
// rows of L that [Kernels.Substitute] has not taken. It multiplies in float32, and stores
// the result so, if each keeps the result's product with Lᵀ within the tolerance of T.
func (k *Kernels) SolvePacked(tile *Tile, rows Triangle) (solved *Tile) {
	l := make([][]linalg.Matrix, len(rows))
	for a, row := range rows {
		for _, part := range row {
			l[a] = append(l[a], part.Matrix())
		}
	}
	var outgrown *Tile
	p := k.Workspace.TrsmPacked(l, tile.Matrix(), k.Tolerance, func(single bool) []float64 {
		shape := Shape{Rows: tile.Rows, Cols: tile.Cols, Rank: Packed}
		if single {
			shape.Rank = PackedSingle
		}
		outgrown, solved = solved, k.Pool.New(shape)
		return solved.Data
	})
	if outgrown != nil {
		k.Pool.Free(outgrown)
	}
	copy(solved.Data[solved.packedValues():], []float64{p.Norm, p.Scale, lineValues - 1: 0})
	return solved
}

// SYRKPacked is [Kernels.SYRKPart] for a packed F, in the precision of [Kernels.GEMM].
// The part begins at multiples of [PartUnit].
func (k *Kernels) SYRKPacked(target *Tile, part Part, f *Tile) {
	rows, cols := f.packed().Slice(part.Row, part.Rows), f.packed().Slice(part.Col, part.Cols)
	if part.Row == part.Col {
		k.Workspace.SyrkPacked(-1, rows, target.Matrix(), k.Tolerance)
		return
	}
	k.Workspace.GemmPacked(-1, rows, cols, target.Matrix(), k.Tolerance)
}

// addPackedProduct is addProduct for a packed B, in float64.
func (k *Kernels) addPackedProduct(form linalg.Form, target linalg.Matrix, sign float64, a linalg.Matrix, b linalg.Packed) {
	w := k.Workspace
	for i, strip := range w.Strips(b) {
		if form == linalg.NT {
			w.Gemm(form, sign/b.Scale, a, strip, 1, target.Columns(i, i+strip.Rows))
		} else {
			w.Gemm(form, sign/b.Scale, a.Columns(i, i+strip.Rows), strip, 1, target)
		}
	}
}

// addPackedRowSquares is [Kernels.AddRowSquares] for a packed tile.
func (k *Kernels) addPackedRowSquares(sums []float64, p linalg.Packed) {
	for i, strip := range k.Workspace.Strips(p) {
		for j := range strip.Cols {
			linalg.AddSquaredGaps(sums[i:], strip.Col(j), 0, 1/p.Scale)
		}
	}
}
