package linalg

import (
	"iter"
	"math"
)

// doublePanel is the number of rows in a packed panel of float64 values. A
// panel's column takes the room of so many in either precision.
const doublePanel = singlePanel / 2

// PanelRows is a number of rows that make whole panels in either precision.
const PanelRows = singlePanel

// Packed is a matrix in the order that the micro-kernels read, so that it enters
// any number of products, on either side, without being copied. It consists of
// panels of 24 rows in float64 or 48 in float32, each stored column after column.
// That is the same on every instruction set.
type Packed struct {
	Rows, Cols int
	Single     bool
	// Norm is at least the Frobenius norm.
	Norm float64
	// Scale is the power of two by which the stored values are the larger.
	Scale float64

	data     []float64
	panelGap int // in data
}

// PackedValues returns how many float64 values a Packed takes the room of.
func PackedValues(rows, cols int, single bool) int {
	height := Packed{Single: single}.height()
	return (rows + height - 1) / height * doublePanel * cols
}

// PackedIn views storage of PackedValues elements, for a matrix whose Frobenius norm is at most norm.
func PackedIn(storage []float64, rows, cols int, single bool, norm float64) Packed {
	p := Packed{Rows: rows, Cols: cols, Single: single, Norm: norm, Scale: 1, data: storage, panelGap: doublePanel * cols}
	if single {
		_, exponent := math.Frexp(norm)
		p.Scale = math.Ldexp(1, min(24-exponent, 500))
	}
	return p
}

// packed takes a Packed with arbitrary contents.
func (w *Workspace) packed(rows, cols int, single bool, norm float64) Packed {
	return PackedIn(w.Floats(PackedValues(rows, cols, single)), rows, cols, single, norm)
}

func (p Packed) height() int {
	if p.Single {
		return singlePanel
	}
	return doublePanel
}

// view returns the rows×cols block at (i, j), where i begins a panel.
func (p Packed) view(i, j, rows, cols int) Packed {
	p.Rows, p.Cols, p.data = rows, cols, p.data[i/p.height()*p.panelGap+j*doublePanel:]
	return p
}

// Slice returns count rows from row first on, which is a multiple of [PanelRows].
func (p Packed) Slice(first, count int) Packed {
	if first%PanelRows != 0 || first+count > p.Rows {
		panic("linalg: slice across a panel")
	}
	return p.view(first, 0, count, p.Cols)
}

// offset locates row i of the first column, which is even if the values are float32.
func (p Packed) offset(i int) int {
	if p.Single {
		return i/singlePanel*p.panelGap + i%singlePanel/2
	}
	return i/doublePanel*p.panelGap + i%doublePanel
}

// strip views up to 24 float64 rows, from a multiple of 24 on.
func (p Packed) strip(i int) Matrix {
	return Matrix{min(doublePanel, p.Rows-i), p.Cols, doublePanel, p.data[p.offset(i):]}
}

// roundRows overwrites the rows of a float32 p from i on with those of src, within one panel.
func (p Packed) roundRows(i int, src Matrix) {
	narrow(asSingles(p.data[p.offset(i):]), singlePanel, src, p.Scale, singleFloor/p.Scale)
}

// widenRows overwrites dst, whose stride is padded, with the stored values of a
// float32 p from row i on, within one panel.
func (p Packed) widenRows(dst Matrix, i int) {
	Single{singlePanel, p.Cols, singlePanel, asSingles(p.data[p.offset(i):])}.Widen(dst)
}

// CopyFrom overwrites p with src, which has the same shape.
func (p Packed) CopyFrom(src Matrix) {
	if p.Single {
		for i := 0; i < p.Rows; i += singlePanel {
			p.roundRows(i, src.View(i, 0, min(singlePanel, p.Rows-i), p.Cols))
		}
		return
	}
	// A few columns at a time are read in the order that memory prefetches.
	const band = 8
	for j := 0; j < p.Cols; j += band {
		part := p.view(0, j, p.Rows, min(band, p.Cols-j))
		for i := 0; i < p.Rows; i += doublePanel {
			strip := part.strip(i)
			strip.CopyFrom(src.View(i, j, strip.Rows, strip.Cols))
		}
	}
}

// inPrecision returns p, or a copy of it from the workspace in the other precision.
func (w *Workspace) inPrecision(p Packed, single bool) Packed {
	if p.Single == single {
		return p
	}
	converted := w.packed(p.Rows, p.Cols, single, p.Norm*p.Scale)
	for i := 0; i < p.Rows; i += doublePanel {
		if single {
			converted.roundRows(i, p.strip(i))
		} else {
			p.widenRows(converted.strip(i), i)
		}
	}
	converted.Norm, converted.Scale = p.Norm, converted.Scale*p.Scale
	return converted
}

// Strips yields p a few rows at a time, with the index of the first, as matrices
// that hold p.Scale times its values. Each lasts until the next.
func (w *Workspace) Strips(p Packed) iter.Seq2[int, Matrix] {
	return func(yield func(int, Matrix) bool) {
		defer w.Release(w.Mark())
		var widened Matrix
		if p.Single {
			widened = w.Matrix(singlePanel, p.Cols)
		}
		for i := 0; i < p.Rows; i += p.height() {
			strip := p.strip(i)
			if p.Single {
				strip = widened.View(0, 0, min(singlePanel, p.Rows-i), p.Cols)
				p.widenRows(strip, i)
			}
			if !yield(i, strip) {
				return
			}
		}
	}
}
