package linalg

import "unsafe"

// columnList gives a kernel some columns of one precision. Each entry has the address
// of a column, and that of the matching column of a short matrix.
type columnList struct {
	entries [listLength][2]unsafe.Pointer
	count   int
	single  bool
	row     int // from which the columns are listed
}

// listLength is as many columns as are read together.
const listLength = 24

func (l *columnList) address() *[2]uintptr { return (*[2]uintptr)(unsafe.Pointer(&l.entries)) }

// fill lists up to limit of A's columns of the list's precision, from the cursor on, and
// reports whether there were any.
func (l *columnList) fill(at *columnCursor, short Matrix, limit int) bool {
	for l.count = 0; len(at.blocks) > 0; {
		block := &at.blocks[0]
		first, cols := at.first, block.Double.Cols
		if l.single {
			first, cols = first+cols, block.Single.Cols
		}
		for ; at.next < cols; at.next++ {
			if l.count == limit {
				return true
			}
			entry := &l.entries[l.count]
			if l.single {
				entry[0] = unsafe.Pointer(&block.Single.Data[l.row+at.next*block.Single.Stride])
			} else {
				entry[0] = unsafe.Pointer(&block.Double.Data[l.row+at.next*block.Double.Stride])
			}
			entry[1] = unsafe.Pointer(&short.Data[(first+at.next)*short.Stride])
			l.count++
		}
		at.blocks, at.first, at.next = at.blocks[1:], at.first+block.Cols(), 0
	}
	return l.count > 0
}

// columnCursor is a place among blocks of columns: the index of the first block's first
// column in the whole, and how many of that block's have been listed.
type columnCursor struct {
	blocks      []Columns
	first, next int
}

// addColumnsVector is AddColumns for the leading rows, and returns their number.
func addColumnsVector(c Matrix, a []Columns, t Matrix) int {
	rows := vectorPart(c.Rows)
	if rows == 0 {
		return 0
	}
	width := evenPart(c.Cols, active.cols, 1)
	for _, single := range []bool{false, true} {
		list, at := columnList{single: single}, columnCursor{blocks: a}
		for list.fill(&at, t, listLength) {
			for j := 0; j < c.Cols; j += width {
				dst, cols := &c.Data[j*c.Stride], min(width, c.Cols-j)
				switch {
				case active.lanes == 8 && single:
					addColumnsSingleAVX512(list.address(), list.count, j, dst, c.Stride, rows, cols)
				case active.lanes == 8:
					addColumnsDoubleAVX512(list.address(), list.count, j, dst, c.Stride, rows, cols)
				case single:
					addColumnsSingleAVX2(list.address(), list.count, j, dst, c.Stride, rows, cols)
				default:
					addColumnsDoubleAVX2(list.address(), list.count, j, dst, c.Stride, rows, cols)
				}
			}
		}
	}
	return rows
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
	for _, single := range []bool{false, true} {
		list, at := columnList{single: single, row: from}, columnCursor{blocks: a}
		for list.fill(&at, c, listed) {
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
	case active.lanes == 8 && l.single:
		dotsDoubleSingleAVX512(l.address(), l.count, offset, b, stride, rows, cols, sums)
	case active.lanes == 8:
		dotsDoubleDoubleAVX512(l.address(), l.count, offset, b, stride, rows, cols, sums)
	case l.single:
		dotsDoubleSingleAVX2(l.address(), l.count, offset, b, stride, rows, cols, sums)
	default:
		dotsDoubleDoubleAVX2(l.address(), l.count, offset, b, stride, rows, cols, sums)
	}
}

func (l *columnList) dotsWithSingle(offset int, b *byte, stride, rows, cols int, sums *float64) {
	switch {
	case active.lanes == 8 && l.single:
		dotsSingleSingleAVX512(l.address(), l.count, offset, b, stride, rows, cols, sums)
	case active.lanes == 8:
		dotsSingleDoubleAVX512(l.address(), l.count, offset, b, stride, rows, cols, sums)
	case l.single:
		dotsSingleSingleAVX2(l.address(), l.count, offset, b, stride, rows, cols, sums)
	default:
		dotsSingleDoubleAVX2(l.address(), l.count, offset, b, stride, rows, cols, sums)
	}
}
