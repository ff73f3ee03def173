package linalg

import "unsafe"

// columnList gives a kernel some columns of one precision. Each entry has the address
// of a column, and that of the matching column of a short matrix.
type columnList struct {
	entries [listLength][2]unsafe.Pointer
	count   int
	single  bool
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
				entry[0] = unsafe.Pointer(&block.Single.Data[at.next*block.Single.Stride])
			} else {
				entry[0] = unsafe.Pointer(&block.Double.Data[at.next*block.Double.Stride])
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

// dotsVector overwrites C with Bᵀ·A over the leading rows, and returns their number.
func (w *Workspace) dotsVector(c, b Matrix, a []Columns) int {
	rows := vectorPart(b.Rows)
	if rows == 0 {
		return 0
	}
	listed, width := 4, 6 // the register block
	if active.lanes == 4 {
		listed, width = 3, 4
	}
	sums := &w.Floats(listed * width * active.lanes)[0]
	width = evenPart(b.Cols, width, 1)
	for _, single := range []bool{false, true} {
		list, at := columnList{single: single}, columnCursor{blocks: a}
		for list.fill(&at, c, listed) {
			for j := 0; j < b.Cols; j += width {
				src, cols := &b.Data[j*b.Stride], min(width, b.Cols-j)
				switch {
				case active.lanes == 8 && single:
					dotsSingleAVX512(list.address(), list.count, j, src, b.Stride, rows, cols, sums)
				case active.lanes == 8:
					dotsDoubleAVX512(list.address(), list.count, j, src, b.Stride, rows, cols, sums)
				case single:
					dotsSingleAVX2(list.address(), list.count, j, src, b.Stride, rows, cols, sums)
				default:
					dotsDoubleAVX2(list.address(), list.count, j, src, b.Stride, rows, cols, sums)
				}
			}
		}
	}
	return rows
}
