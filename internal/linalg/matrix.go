// Package linalg holds the dense kernels: one packed matrix product
// with a micro-kernel per instruction set, and the factorisations built on it.
//
// Matrices are column-major. Every routine is single-threaded, takes its
// scratch memory from a Workspace, and sums in an order that depends only on
// the shapes and the instruction set. Mismatched shapes are programming errors
// and panic.
package linalg

import "unsafe"

// Matrix is a view of column-major data: element (i, j) is Data[i+j*Stride].
type Matrix struct {
	Rows, Cols, Stride int
	Data               []float64
}

// lineValues is the number of float64 values in a cache line.
const lineValues = 8

// NewMatrix allocates a zero matrix whose columns start on cache lines.
func NewMatrix(rows, cols int) Matrix {
	stride := PaddedStride(rows)
	return Matrix{rows, cols, stride, Aligned(stride * cols)}
}

// Column views a vector as a matrix of one column.
func Column(x []float64) Matrix { return Matrix{len(x), 1, len(x), x} }

// PaddedStride returns a stride of whole cache lines that does not map the
// elements of a row to the same few cache sets.
func PaddedStride(rows int) int {
	stride := roundUp(rows, lineValues)
	if stride > 64 && stride%16 == 0 {
		stride += lineValues
	}
	return stride
}

// Aligned allocates n zeros that start on a cache line.
func Aligned(n int) []float64 {
	data := make([]float64, n+lineValues-1)
	adviseHugePages(data)
	misplaced := int(uintptr(unsafe.Pointer(&data[0])) / 8 % lineValues)
	skip := (lineValues - misplaced) % lineValues
	return data[skip : skip+n : skip+n]
}

// At returns element (i, j).
func (m Matrix) At(i, j int) float64 { return m.Data[i+j*m.Stride] }

// Set writes element (i, j).
func (m Matrix) Set(i, j int, v float64) { m.Data[i+j*m.Stride] = v }

// Col returns column j, sharing its data.
func (m Matrix) Col(j int) []float64 {
	if m.Rows == 0 {
		return nil
	}
	return m.Data[j*m.Stride : j*m.Stride+m.Rows]
}

// View returns the rows×cols block that starts at (i, j), sharing its data.
func (m Matrix) View(i, j, rows, cols int) Matrix {
	if i+rows > m.Rows || j+cols > m.Cols {
		panic("linalg: view outside the matrix")
	}
	if rows == 0 || cols == 0 {
		return Matrix{rows, cols, m.Stride, nil}
	}
	start := i + j*m.Stride
	return Matrix{rows, cols, m.Stride, m.Data[start : start+(cols-1)*m.Stride+rows]}
}

// Columns returns columns from ≤ j < to, sharing their data.
func (m Matrix) Columns(from, to int) Matrix { return m.View(0, from, m.Rows, to-from) }

// Zero clears the matrix.
func (m Matrix) Zero() {
	for j := range m.Cols {
		clear(m.Col(j))
	}
}

// CopyFrom overwrites m with src, which has the same shape.
func (m Matrix) CopyFrom(src Matrix) {
	if m.Rows == src.Rows && m.Cols == src.Cols && copyShort(m, src) {
		return
	}
	for j := range m.Cols {
		copy(m.Col(j), src.Col(j))
	}
}

// TransposeFrom overwrites m with srcᵀ.
func (m Matrix) TransposeFrom(src Matrix) {
	if m.Rows != src.Cols || m.Cols != src.Rows {
		panic("linalg: transpose of mismatched shape")
	}
	// Bands of the source keep the touched lines of both matrices in cache.
	const band = 64
	for i := 0; i < src.Rows; i += band {
		rows := min(band, src.Rows-i)
		transpose(m.View(0, i, m.Rows, rows), src.View(i, 0, rows, src.Cols))
	}
}

func roundUp(n, unit int) int { return (n + unit - 1) / unit * unit }
