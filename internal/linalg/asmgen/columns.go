package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// storage is the stored type of the columns that a kernel lists.
type storage struct {
	name string
	size uint8
}

var storages = []storage{{"Double", 8}, {"Single", 4}}

// load reads one vector of float64 from stored elements.
func (e storage) load(from Mem, to reg.VecPhysical) {
	if e.size == 4 {
		VCVTPS2PD(from, to)
	} else {
		VMOVUPD(from, to)
	}
}

// entryBytes is the size of an entry of a list: the addresses of a column and of its short vector.
const entryBytes = 16

// The distances of the prefetches, in bytes.
const addAhead, dotsAhead = 256, 640

// addColumns emits C += A·Tᵀ for listed columns of A, in strips of three vectors and then of one.
func (set instructionSet) addColumns(e storage) {
	function("addColumns"+e.name+set.suffix, "func(list *[2]uintptr, count, offset int, c *float64, stride, rows, cols int)",
		"adds each listed column, times cols elements of its short vector from offset on, to the columns of C; rows is a positive multiple of 8.")
	list, count, offset := argument("list"), argument("count"), strideArgument("offset")
	c, stride, rows, cols := argument("c"), strideArgument("stride"), argument("rows"), argument("cols")
	row := GP64()
	XORQ(row, row)
	for columns := 2; columns <= set.columns; columns++ {
		CMPQ(cols, U8(columns))
		JE(LabelRef(blockLabel(blockVectors, columns)))
	}
	for columns := 1; columns <= set.columns; columns++ {
		for _, vectors := range []int{blockVectors, 1} {
			label := blockLabel(vectors, columns)
			eachSum := func(move func(at Mem, sum reg.VecPhysical)) {
				column := GP64()
				LEAQ(Mem{Base: c, Index: row, Scale: 8}, column)
				for j := range columns {
					for v := range vectors {
						move(Mem{Base: column, Disp: v * set.bytes()}, set.vector(j*vectors+v))
					}
					ADDQ(stride, column)
				}
			}

			Label(label)
			CMPQ(rows, U8(vectors*set.lanes))
			JL(LabelRef(label + "done"))
			eachSum(func(at Mem, sum reg.VecPhysical) { VMOVUPD(at, sum) })
			entry, left, source, weights := GP64(), GP64(), GP64(), GP64()
			MOVQ(list, entry)
			MOVQ(count, left)
			Label(label + "loop")
			MOVQ(Mem{Base: entry}, source)
			MOVQ(Mem{Base: entry, Disp: 8}, weights)
			LEAQ(Mem{Base: source, Index: row, Scale: e.size}, source)
			ADDQ(offset, weights)
			for line := 0; line < vectors*set.lanes*int(e.size); line += 64 {
				PREFETCHT0(Mem{Base: source, Disp: addAhead + line})
			}
			for v := range vectors {
				e.load(Mem{Base: source, Disp: v * set.lanes * int(e.size)}, set.spare(v))
			}
			for j := range columns {
				VBROADCASTSD(Mem{Base: weights, Disp: 8 * j}, set.spare(blockVectors))
				for v := range vectors {
					VFMADD231PD(set.spare(v), set.spare(blockVectors), set.vector(j*vectors+v))
				}
			}
			ADDQ(U8(entryBytes), entry)
			countDown(left, 1, label+"loop")
			eachSum(func(at Mem, sum reg.VecPhysical) { VMOVUPD(sum, at) })
			ADDQ(U8(vectors*set.lanes), row)
			SUBQ(U8(vectors*set.lanes), rows)
			JMP(LabelRef(label))
			Label(label + "done")
		}
		finish()
	}
}

// addSmallColumns is addColumns in float32, for short vectors of float32. Each sum is added to C in float64.
func (set instructionSet) addSmallColumns() {
	function("addColumnsSmall"+set.suffix, "func(list *[2]uintptr, count, offset int, c *float64, stride, rows, cols int)",
		"is addColumnsSingle"+set.suffix+" with short vectors and products in single precision.")
	list, count, offset := argument("list"), argument("count"), argument("offset")
	c, stride, rows, cols := argument("c"), strideArgument("stride"), argument("rows"), argument("cols")
	row := GP64()
	XORQ(row, row)
	SHLQ(U8(2), offset)
	type strip struct {
		instructionSet
		vectors int
	}
	strips := []strip{{set, blockVectors}, {set, 1}}
	if set.lanes == 8 {
		strips = append(strips, strip{avx2, 1})
	}
	for columns := 2; columns <= set.columns; columns++ {
		CMPQ(cols, U8(columns))
		JE(LabelRef(blockLabel(blockVectors, columns) + set.suffix))
	}
	for columns := 1; columns <= set.columns; columns++ {
		for _, s := range strips {
			label, height := blockLabel(s.vectors, columns)+s.suffix, 2*s.lanes*s.vectors
			spare := func(index int) reg.VecPhysical { return s.vector(s.vectors*columns + index) }
			Label(label)
			CMPQ(rows, U8(height))
			JL(LabelRef(label + "done"))
			for sum := range s.vectors * columns {
				s.zero(s.vector(sum))
			}
			entry, left, source, weights := GP64(), GP64(), GP64(), GP64()
			MOVQ(list, entry)
			MOVQ(count, left)
			Label(label + "loop")
			MOVQ(Mem{Base: entry}, source)
			MOVQ(Mem{Base: entry, Disp: 8}, weights)
			LEAQ(Mem{Base: source, Index: row, Scale: 4}, source)
			ADDQ(offset, weights)
			for line := 0; line < 4*height; line += 64 {
				PREFETCHT0(Mem{Base: source, Disp: addAhead + line})
			}
			for v := range s.vectors {
				VMOVUPS(Mem{Base: source, Disp: v * s.bytes()}, spare(v))
			}
			for j := range columns {
				VBROADCASTSS(Mem{Base: weights, Disp: 4 * j}, spare(blockVectors))
				for v := range s.vectors {
					VFMADD231PS(spare(v), spare(blockVectors), s.vector(j*s.vectors+v))
				}
			}
			ADDQ(U8(entryBytes), entry)
			countDown(left, 1, label+"loop")
			column := GP64()
			LEAQ(Mem{Base: c, Index: row, Scale: 8}, column)
			for j := range columns {
				for v := range s.vectors {
					s.addWidened(s.vector(j*s.vectors+v), spare(0), Mem{Base: column, Disp: 2 * v * s.bytes()})
				}
				ADDQ(stride, column)
			}
			ADDQ(U8(height), row)
			SUBQ(U8(height), rows)
			JMP(LabelRef(label))
			Label(label + "done")
		}
		finish()
	}
}

// addWidened adds a vector of float32, which it destroys, to two of float64 in memory.
func (set instructionSet) addWidened(singles, spare reg.VecPhysical, to Mem) {
	half := singles.AsX()
	if set.lanes == 8 {
		half = singles.AsY()
	}
	for upper := range 2 {
		switch {
		case upper == 0:
		case set.lanes == 8:
			VEXTRACTF64X4(U8(1), singles, half)
		default:
			VEXTRACTF128(U8(1), singles, half)
		}
		VCVTPS2PD(half, spare)
		VADDPD(to.Offset(upper*set.bytes()), spare, spare)
		VMOVUPD(spare, to.Offset(upper*set.bytes()))
	}
}

// dots emits C += Bᵀ·A for a few listed columns of A. Each block leaves its vectors of
// partial sums in memory, and one loop adds up their lanes.
func (set instructionSet) dots(e, ofB storage) {
	function("dots"+ofB.name+e.name+set.suffix, "func(list *[2]uintptr, count, offset int, b *byte, stride, rows, cols int, sums *float64)",
		"adds the products of each listed column with the cols columns of B to its short vector, from offset on; rows is a positive multiple of 8.")
	mostListed, mostColumns := 4, 6
	if set.lanes == 4 {
		mostListed, mostColumns = 3, 4
	}
	count, cols := argument("count"), argument("cols")
	for listed := 1; listed <= mostListed; listed++ {
		more := fmt.Sprintf("above%d", listed)
		if listed < mostListed {
			CMPQ(count, U8(listed))
			JG(LabelRef(more))
		}
		for columns := 2; columns <= mostColumns; columns++ {
			CMPQ(cols, U8(columns))
			JE(LabelRef(blockLabel(listed, columns)))
		}
		for columns := 1; columns <= mostColumns; columns++ {
			set.dotBlock(e, ofB, listed, columns)
			JMP(LabelRef("reduce"))
		}
		if listed < mostListed {
			Label(more)
		}
	}

	Label("reduce")
	entry, entries, sums, offset := argument("list"), argument("count"), argument("sums"), strideArgument("offset")
	Label("entry")
	to, left := GP64(), argument("cols")
	MOVQ(Mem{Base: entry, Disp: 8}, to)
	ADDQ(offset, to)
	Label("sum")
	VMOVUPD(Mem{Base: sums}, reg.Y0)
	if set.lanes == 8 {
		VADDPD(Mem{Base: sums, Disp: 32}, reg.Y0, reg.Y0)
	}
	VEXTRACTF128(U8(1), reg.Y0, reg.X1)
	VADDPD(reg.X1, reg.X0, reg.X0)
	VUNPCKHPD(reg.X0, reg.X0, reg.X1)
	VADDSD(reg.X1, reg.X0, reg.X0)
	VADDSD(Mem{Base: to}, reg.X0, reg.X0)
	VMOVSD(reg.X0, Mem{Base: to})
	ADDQ(U8(set.bytes()), sums)
	ADDQ(U8(8), to)
	countDown(left, 1, "sum")
	ADDQ(U8(entryBytes), entry)
	countDown(entries, 1, "entry")
	finish()
}

func (set instructionSet) dotBlock(e, ofB storage, listed, columns int) {
	label, blockSize := blockLabel(listed, columns), listed*columns
	Label(label)
	list, sources := argument("list"), make([]reg.Register, listed)
	for i := range sources {
		sources[i] = GP64()
		MOVQ(Mem{Base: list, Disp: i * entryBytes}, sources[i])
	}
	b, stride, rows, row, upper := argument("b"), argument("stride"), argument("rows"), GP64(), GP64()
	IMUL3Q(U32(ofB.size), stride, stride)
	LEAQ(Mem{Base: b, Index: stride, Scale: 2}, upper)
	ADDQ(stride, upper)
	XORQ(row, row)
	for sum := range blockSize {
		set.zero(set.vector(sum))
	}
	Label(label + "loop")
	for i, source := range sources {
		PREFETCHT0(Mem{Base: source, Index: row, Scale: e.size, Disp: dotsAhead})
		e.load(Mem{Base: source, Index: row, Scale: e.size}, set.vector(blockSize+i))
	}
	for j := range columns {
		at, factor := Mem{Base: []reg.Register{b, upper}[j/3]}, set.vector(blockSize+listed)
		if j%3 > 0 {
			at.Index, at.Scale = stride, uint8(j%3)
		}
		if ofB.size == 4 { // a finished tile's, and so seldom in cache
			PREFETCHT0(at.Offset(dotsAhead))
		}
		ofB.load(at, factor)
		for i := range listed {
			VFMADD231PD(set.vector(blockSize+i), factor, set.vector(i*columns+j))
		}
	}
	ADDQ(U8(set.lanes*int(ofB.size)), b)
	ADDQ(U8(set.lanes*int(ofB.size)), upper)
	ADDQ(U8(set.lanes), row)
	CMPQ(row, rows)
	JL(LabelRef(label + "loop"))
	sums := argument("sums")
	for sum := range blockSize {
		VMOVUPD(set.vector(sum), Mem{Base: sums, Disp: sum * set.bytes()})
	}
}
