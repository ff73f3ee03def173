package linalg

// Workspace is one thread's scratch memory: a stack that grows to its largest
// need and then allocates no more. The zero value is ready to use.
type Workspace struct {
	chunks [][]float64
	top    Mark
	work   float64
}

// Mark is a position in a Workspace.
type Mark struct{ chunk, used int }

// smallestChunk is the first allocation, in values; later ones double it.
const smallestChunk = 1 << 15

// Flops counts the operations of all matrix products so far.
func (w *Workspace) Flops() float64 { return w.work }

// Mark returns the current position, for Release.
func (w *Workspace) Mark() Mark { return w.top }

// Release frees everything taken since the mark.
func (w *Workspace) Release(mark Mark) { w.top = mark }

// Floats takes n cache-aligned values with arbitrary contents.
func (w *Workspace) Floats(n int) []float64 {
	need := roundUp(n, lineValues)
	for {
		if w.top.chunk == len(w.chunks) {
			w.chunks = append(w.chunks, nil)
		}
		// An empty chunk that is too small is replaced, so that rising needs leave none idle.
		if chunk := &w.chunks[w.top.chunk]; w.top.used == 0 && len(*chunk) < max(1, need) {
			*chunk = Aligned(max(need, len(*chunk)+len(*chunk)/4, smallestChunk<<min(w.top.chunk, 6)))
		}
		if free := w.chunks[w.top.chunk][w.top.used:]; len(free) >= need {
			w.top.used += need
			return free[:n:n]
		}
		w.top = Mark{chunk: w.top.chunk + 1}
	}
}

// Matrix takes a matrix with arbitrary contents.
func (w *Workspace) Matrix(rows, cols int) Matrix {
	stride := PaddedStride(rows)
	return Matrix{rows, cols, stride, w.Floats(stride * cols)}
}

// Zeros takes a zero matrix.
func (w *Workspace) Zeros(rows, cols int) Matrix {
	m := w.Matrix(rows, cols)
	clear(m.Data)
	return m
}

// Transposed takes a matrix that holds srcᵀ.
func (w *Workspace) Transposed(src Matrix) Matrix {
	m := w.Matrix(src.Cols, src.Rows)
	m.TransposeFrom(src)
	return m
}

// Product takes a matrix that holds op(A)·op(B).
func (w *Workspace) Product(form Form, a, b Matrix) Matrix {
	rows, cols := a.Rows, b.Cols
	if form.transposesA() {
		rows = a.Cols
	}
	if form.transposesB() {
		cols = b.Rows
	}
	c := w.Matrix(rows, cols)
	w.Gemm(form, 1, a, b, 0, c)
	return c
}
