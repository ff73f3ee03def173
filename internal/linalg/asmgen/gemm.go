package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// product holds the registers of the micro-kernel C = alpha·A·B + beta·C.
type product struct {
	instructionSet
	k, a, aStep, b, bStep, bGap, c, cGap reg.Register
	next, nextStep                       reg.Register // walk the part of B that a later call reads
	ragged                               bool         // the last vector of a column is masked
}

// gemm emits one entry point that branches to a register block of each shape.
// AVX2 has no register to spare for a mask, so only its one-vector blocks may
// end in a partial vector.
func (set instructionSet) gemm() {
	function("gemm"+set.suffix,
		"func(rows, cols, k int, a *float64, aStep int, b *float64, bStep, bGap int, c *float64, cGap int, alpha, beta float64)",
		"is the micro-kernel; see gemmPortable.")
	p := product{instructionSet: set}
	rows, cols := argument("rows"), argument("cols")
	set.loadRowMask(rows)
	p.k, p.a, p.aStep = argument("k"), argument("a"), strideArgument("aStep")
	p.b, p.bStep, p.bGap = argument("b"), strideArgument("bStep"), strideArgument("bGap")
	p.c, p.cGap = argument("c"), strideArgument("cGap")
	p.aimPrefetch()
	set.eachBlock(rows, cols, set.lanes, func(vectors, columns int) {
		p.ragged = set.lanes == 8 || vectors == 1
		p.block(vectors, columns)
	})
}

// eachBlock emits the branches to a register block of each shape, and the blocks.
func (set instructionSet) eachBlock(rows, cols reg.Register, vectorRows int, block func(vectors, columns int)) {
	for vectors := blockVectors; vectors > 0; vectors-- {
		shorter := fmt.Sprintf("below%d", vectors)
		if vectors > 1 {
			CMPQ(rows, U8((vectors-1)*vectorRows))
			JLE(LabelRef(shorter))
		}
		for columns := set.columns; columns > 1; columns-- {
			CMPQ(cols, U8(columns))
			JE(LabelRef(blockLabel(vectors, columns)))
		}
		for columns := 1; columns <= set.columns; columns++ {
			block(vectors, columns)
		}
		if vectors > 1 {
			Label(shorter)
		}
	}
}

// aimPrefetch tells from B's steps how it is laid out, and so where its next panel is.
func (p *product) aimPrefetch() {
	p.next, p.nextStep = GP64(), GP64()
	CMPQ(p.bStep, U8(8))
	JE(LabelRef("byColumns"))
	MOVQ(p.bStep, p.nextStep)
	MOVQ(U32(192), p.next) // by rows: a little to the right
	CMPQ(p.bStep, U8(8*p.columns))
	JNE(LabelRef("aimed"))
	MOVQ(p.k, p.next) // packed: straight after
	IMULQ(p.bStep, p.next)
	JMP(LabelRef("aimed"))
	Label("byColumns")
	MOVQ(U32(8*p.columns), p.nextStep)
	IMUL3Q(U32(p.columns), p.bGap, p.next)
	Label("aimed")
	ADDQ(p.b, p.next)
}

func blockLabel(vectors, columns int) string { return fmt.Sprintf("block%dx%d", vectors, columns) }

// maskAVX2 is a register that one-vector blocks leave free.
var maskAVX2 = reg.Y11

// loadRowMask selects the lanes of the last vector that lie inside the block.
func (set instructionSet) loadRowMask(rows reg.Register) {
	last := GP64()
	LEAQ(Mem{Base: rows, Disp: -1}, last)
	ANDQ(U8(set.lanes-1), last)
	if set.lanes == 8 {
		mask := GP32()
		MOVL(U32(2), mask)
		SHLXL(last.As32(), mask, mask)
		DECL(mask)
		KMOVW(mask, reg.K1)
		return
	}
	masks := GLOBL("laneMasks", RODATA|NOPTR)
	for i := range 8 {
		DATA(8*i, I64(i/4-1))
	}
	table := GP64()
	LEAQ(masks, table)
	NEGQ(last)
	VMOVDQU(Mem{Base: table, Index: last, Scale: 8, Disp: 24}, maskAVX2)
}

func (p product) load(from Mem, to reg.VecPhysical, last bool) {
	switch {
	case !last || !p.ragged:
		VMOVUPD(from, to)
	case p.lanes == 8:
		VMOVUPD_Z(from, reg.K1, to)
	default:
		VMASKMOVPD(from, maskAVX2, to)
	}
}

func (p product) store(from reg.VecPhysical, to Mem, last bool) {
	switch {
	case !last || !p.ragged:
		VMOVUPD(from, to)
	case p.lanes == 8:
		VMOVUPD(from, reg.K1, to)
	default:
		VMASKMOVPD(from, maskAVX2, to)
	}
}

// spare numbers the registers above the accumulators.
func (set instructionSet) spare(index int) reg.VecPhysical {
	return set.vector(blockVectors*set.columns + index)
}

func (p product) block(vectors, columns int) {
	label := blockLabel(vectors, columns)
	Label(label)
	sum := func(v, column int) reg.VecPhysical { return p.vector(column*vectors + v) }
	ahead := GP64()
	MOVQ(p.c, ahead)
	for column := range columns {
		for v := range vectors {
			p.zero(sum(v, column))
			if offset := v * p.bytes(); offset%64 == 0 {
				PREFETCHT0(Mem{Base: ahead, Disp: offset})
			}
		}
		ADDQ(p.cGap, ahead)
	}
	p.accumulate(label, vectors, columns, sum)

	alpha, beta, old := p.spare(0), p.spare(1), p.spare(2)
	eachEnding(label, alpha, beta, func(overwrite bool) {
		for column := range columns {
			for v := range vectors {
				at, last := Mem{Base: p.c, Disp: v * p.bytes()}, v == vectors-1
				VMULPD(alpha, sum(v, column), sum(v, column))
				if !overwrite {
					p.load(at, old, last)
					VFMADD231PD(beta, old, sum(v, column))
				}
				p.store(sum(v, column), at, last)
			}
			ADDQ(p.cGap, p.c)
		}
	})
}

// eachEnding loads alpha and beta, and emits a block's stores twice: for a beta
// of zero, which overwrites C, and for any other.
func eachEnding(label string, alpha, beta reg.VecPhysical, stores func(overwrite bool)) {
	VBROADCASTSD(argumentAddress("alpha"), alpha)
	VBROADCASTSD(argumentAddress("beta"), beta)
	betaBits := GP64()
	MOVQ(argumentAddress("beta"), betaBits)
	TESTQ(betaBits, betaBits)
	JE(LabelRef(label + "overwrite"))
	for _, overwrite := range []bool{false, true} {
		if overwrite {
			Label(label + "overwrite")
		}
		stores(overwrite)
		finish()
	}
}

// columnsOf addresses a row of B, whose elements are gap apart, and moves on to the next.
func columnsOf(b, gap reg.Register, columns int) (element func(column int) Mem, advance func(step reg.Register)) {
	tripleGap, upper := GP64(), GP64()
	if columns > 3 {
		LEAQ(Mem{Base: gap, Index: gap, Scale: 2}, tripleGap)
	}
	if columns > 4 {
		LEAQ(Mem{Base: b, Index: gap, Scale: 4}, upper)
	}
	element = func(column int) Mem {
		base := []reg.Register{b, upper}[column/4]
		return []Mem{
			{Base: base},
			{Base: base, Index: gap, Scale: 1},
			{Base: base, Index: gap, Scale: 2},
			{Base: base, Index: tripleGap, Scale: 1},
		}[column%4]
	}
	advance = func(step reg.Register) {
		ADDQ(step, b)
		if columns > 4 {
			ADDQ(step, upper)
		}
	}
	return element, advance
}

// accumulate emits the loop of k rank-one updates.
func (p product) accumulate(label string, vectors, columns int, sum func(v, column int) reg.VecPhysical) {
	element, advance := columnsOf(p.b, p.bGap, columns)
	Label(label + "loop")
	for v := range vectors {
		p.load(Mem{Base: p.a, Disp: v * p.bytes()}, p.spare(v), v == vectors-1)
		if offset := v * p.bytes(); offset%64 == 0 {
			PREFETCHT0(Mem{Base: p.a, Index: p.aStep, Scale: 8, Disp: offset})
		}
	}
	for column := range columns {
		factor := p.spare(blockVectors)
		VBROADCASTSD(element(column), factor)
		for v := range vectors {
			VFMADD231PD(p.spare(v), factor, sum(v, column))
		}
	}
	PREFETCHT1(Mem{Base: p.next})
	ADDQ(p.nextStep, p.next)
	ADDQ(p.aStep, p.a)
	advance(p.bStep)
	DECQ(p.k)
	JG(LabelRef(label + "loop"))
}
