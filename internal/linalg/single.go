package linalg

import "unsafe"

// Single is a column-major matrix stored in single precision.
type Single struct {
	Rows, Cols, Stride int
	Data               []float32
}

// SingleValues returns how many float64 values a Single takes the room of. That
// includes a margin, since columns are read four elements at a time.
func SingleValues(rows, cols int) int {
	if rows*cols == 0 {
		return 0
	}
	return roundUp((PaddedStride(rows)*cols+4)/2, lineValues)
}

// SingleIn views storage of SingleValues elements.
func SingleIn(storage []float64, rows, cols int) Single {
	return Single{rows, cols, PaddedStride(rows), unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(storage))), 2*SingleValues(rows, cols))}
}

// RoundFrom overwrites s with src, which has the same shape.
func (s Single) RoundFrom(src Matrix) {
	if s.Rows > 0 && s.Cols > 0 {
		narrow(s.Data, s.Stride, src, 1, 0)
	}
}

// From returns s with element (i, j) as its first, for [Single.Widen].
func (s Single) From(i, j int) Single {
	s.Data = s.Data[min(i+j*s.Stride, len(s.Data)):]
	return s
}

// Widen overwrites dst with the leading block of s. It may also overwrite the
// three elements below each column, which must be padding or yet to be filled.
func (s Single) Widen(dst Matrix) {
	if dst.Rows > 0 && dst.Cols > 0 {
		widen(dst, s)
	}
}

func widenPortable(dst Matrix, src Single) {
	for j := range dst.Cols {
		column := dst.Col(j)
		for i, v := range src.Data[j*src.Stride:][:dst.Rows] {
			column[i] = float64(v)
		}
	}
}
