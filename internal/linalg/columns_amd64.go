package linalg

import (
	"slices"
	"unsafe"
)

// columnKind tells apart the columns that take different kernels.
type columnKind uint8

const (
	doubleColumns columnKind = iota
	singleColumns            // with the small ones
	largeColumns             // in single precision, without them
	smallColumns
)

// span returns which of a block's columns are of the kind.
func (k columnKind) span(a *Columns) (from, to int) {
	switch k {
	case doubleColumns:
		return 0, a.Double.Cols
	case singleColumns:
		return a.Double.Cols, a.Cols()
	case largeColumns:
		return a.Double.Cols, a.Cols() - a.Small
	default:
		return a.Cols() - a.Small, a.Cols()
	}
}

// columnList passes A's columns of one kind to a kernel, some at a time. Each entry has
// the address of a column, and that of the matching column of a short matrix.
type columnList struct {
	entries [listLength][2]unsafe.Pointer
	count   int
	kind    columnKind
	row     int // from which the columns are read

	short       unsafe.Pointer
	shortStride int // in bytes
	// blocks are those that remain. The first begins at column first of A, and so many of its columns are done.
	blocks      []Columns
	first, done int
}

// listLength is as many columns as are read together.
const listLength = 32

func listColumns(a []Columns, kind columnKind, short Matrix) columnList {
	return columnList{kind: kind, blocks: a, short: unsafe.Pointer(&short.Data[0]), shortStride: 8 * short.Stride}
}

func (l *columnList) address() *[2]uintptr { return (*[2]uintptr)(unsafe.Pointer(&l.entries)) }

// next lists up to limit further columns, and reports whether there were any.
func (l *columnList) next(limit int) bool {
	for l.count = 0; len(l.blocks) > 0; {
		block := &l.blocks[0]
		from, to := l.kind.span(block)
		for j := from + l.done; j < to; j++ {
			if l.count == limit {
				return true
			}
			entry := &l.entries[l.count]
			if l.kind == doubleColumns {
				entry[0] = unsafe.Pointer(&block.Double.Data[l.row+j*block.Double.Stride])
			} else {
				entry[0] = unsafe.Pointer(&block.Single.Data[l.row+(j-block.Double.Cols)*block.Single.Stride])
			}
			entry[1] = unsafe.Add(l.short, (l.first+j)*l.shortStride)
			l.count, l.done = l.count+1, l.done+1
		}
		l.blocks, l.first, l.done = l.blocks[1:], l.first+block.Cols(), 0
	}
	return l.count > 0
}

// addColumnsVector is AddColumns for the leading rows, and returns their number.
func (w *Workspace) addColumnsVector(c Matrix, a []Columns, t Matrix) int {
	rows := vectorPart(c.Rows)
	if rows == 0 || t.Cols == 0 {
		return 0
	}
	defer w.Release(w.Mark())
	width := evenPart(c.Cols, active.cols, 1)
	for _, kind := range []columnKind{doubleColumns, largeColumns, smallColumns} {
		list := listColumns(a, kind, t)
		if kind == smallColumns && slices.ContainsFunc(a, func(block Columns) bool { return block.Small > 0 }) {
			rounded := SingleIn(w.Floats(SingleValues(t.Rows, t.Cols)), t.Rows, t.Cols)
			rounded.RoundFrom(t)
			list.short, list.shortStride = unsafe.Pointer(&rounded.Data[0]), 4*rounded.Stride
		}
		for list.next(listLength) {
			for j := 0; j < c.Cols; j += width {
				list.add(j, &c.Data[j*c.Stride], c.Stride, rows, min(width, c.Cols-j))
			}
		}
	}
	return rows
}

func (l *columnList) add(offset int, c *float64, stride, rows, cols int) {
	switch wide := active.lanes == 8; {
	case wide && l.kind == doubleColumns:
		addColumnsDoubleAVX512(l.address(), l.count, offset, c, stride, rows, cols)
	case wide && l.kind == largeColumns:
		addColumnsSingleAVX512(l.address(), l.count, offset, c, stride, rows, cols)
	case wide:
		addColumnsSmallAVX512(l.address(), l.count, offset, c, stride, rows, cols)
	case l.kind == doubleColumns:
		addColumnsDoubleAVX2(l.address(), l.count, offset, c, stride, rows, cols)
	case l.kind == largeColumns:
		addColumnsSingleAVX2(l.address(), l.count, offset, c, stride, rows, cols)
	default:
		addColumnsSmallAVX2(l.address(), l.count, offset, c, stride, rows, cols)
	}
}

// dotsVector adds Bᵀ·A over the leading rows to C, and returns their number. A passes
// by one block of B at a time, which stays in the second-level cache.
func (w *Workspace) dotsVector(c Matrix, b Columns, a []Columns) int {
	const blockCols, blockRows = 24, 2048
	rows := vectorPart(b.Rows())
	if rows == 0 {
		return 0
	}
	sums, depth := w.Floats(active.rows*active.cols), evenPart(rows, blockRows, lineValues)
	for from := 0; from < rows; from += depth {
		for first := 0; first < b.Cols(); {
			end := b.Cols()
			if first < b.Double.Cols {
				end = b.Double.Cols
			}
			end = first + evenPart(end-first, blockCols, 1)
			addDots(c.View(first, 0, end-first, c.Cols), b.Range(first, end), a, from, min(depth, rows-from), sums)
			first = end
		}
	}
	return rows
}

// addDots adds Bᵀ·A over some rows to C, for a B of one precision.
func addDots(c Matrix, b Columns, a []Columns, from, rows int, sums []float64) {
	listed, width := 4, 6 // the register block
	if active.lanes == 4 {
		listed, width = 3, 4
	}
	width = evenPart(c.Rows, width, 1)
	for _, kind := range []columnKind{doubleColumns, singleColumns} {
		list := listColumns(a, kind, c)
		list.row = from
		for list.next(listed) {
			for j := 0; j < c.Rows; j += width {
				if cols := min(width, c.Rows-j); b.Single.Cols > 0 {
					list.dotsWithSingle(j, (*byte)(unsafe.Pointer(&b.Single.Data[from+j*b.Single.Stride])), b.Single.Stride, rows, cols, &sums[0])
				} else {
					list.dotsWithDouble(j, (*byte)(unsafe.Pointer(&b.Double.Data[from+j*b.Double.Stride])), b.Double.Stride, rows, cols, &sums[0])
				}
			}
		}
	}
}

func (l *columnList) dotsWithDouble(offset int, b *byte, stride, rows, cols int, sums *float64) {
	switch {
	case active.lanes == 8 && l.kind == singleColumns:
		dotsDoubleSingleAVX512(l.address(), l.count, offset, b, stride, rows, cols, sums)
	case active.lanes == 8:
		dotsDoubleDoubleAVX512(l.address(), l.count, offset, b, stride, rows, cols, sums)
	case l.kind == singleColumns:
		dotsDoubleSingleAVX2(l.address(), l.count, offset, b, stride, rows, cols, sums)
	default:
		dotsDoubleDoubleAVX2(l.address(), l.count, offset, b, stride, rows, cols, sums)
	}
}

func (l *columnList) dotsWithSingle(offset int, b *byte, stride, rows, cols int, sums *float64) {
	switch {
	case active.lanes == 8 && l.kind == singleColumns:
		dotsSingleSingleAVX512(l.address(), l.count, offset, b, stride, rows, cols, sums)
	case active.lanes == 8:
		dotsSingleDoubleAVX512(l.address(), l.count, offset, b, stride, rows, cols, sums)
	case l.kind == singleColumns:
		dotsSingleSingleAVX2(l.address(), l.count, offset, b, stride, rows, cols, sums)
	default:
		dotsSingleDoubleAVX2(l.address(), l.count, offset, b, stride, rows, cols, sums)
	}
}
