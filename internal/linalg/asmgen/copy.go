package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// pack emits a copy of a matrix into panels of the given height. It walks down
// the source's columns, which is the order that memory prefetches.
func (set instructionSet) pack(name string, vectors int) {
	function(name+set.suffix, "func(dst, src *float64, stride, panels, k int)",
		"copies k columns into consecutive panels; panels and k are positive.")
	dst, src, stride, k := argument("dst"), argument("src"), strideArgument("stride"), argument("k")
	height := vectors * set.bytes()
	panelSize := GP64()
	IMUL3Q(U32(height), k, panelSize)
	Label("column")
	from, to, panels := GP64(), GP64(), argument("panels")
	MOVQ(src, from)
	MOVQ(dst, to)
	Label("panel")
	for v := range vectors {
		if offset := v * set.bytes(); offset%64 == 0 {
			PREFETCHT0(Mem{Base: from, Index: stride, Scale: 2, Disp: offset})
		}
		VMOVUPD(Mem{Base: from, Disp: v * set.bytes()}, set.vector(v))
		VMOVUPD(set.vector(v), Mem{Base: to, Disp: v * set.bytes()})
	}
	ADDQ(U32(height), from)
	ADDQ(panelSize, to)
	countDown(panels, 1, "panel")
	ADDQ(stride, src)
	ADDQ(U32(height), dst)
	countDown(k, 1, "column")
	finish()
}

// transpose emits the transposition of four columns, four rows at a time.
func transpose() {
	function("transposeAVX2", "func(dst *float64, dstStride int, src *float64, srcStride, rows int)",
		"writes four columns of src as rows of dst; rows is a positive multiple of 4.")
	dst, dstStride := argument("dst"), strideArgument("dstStride")
	src, srcStride, rows := argument("src"), strideArgument("srcStride"), argument("rows")
	quartet := func(base, stride reg.Register) [4]Mem {
		triple := GP64()
		LEAQ(Mem{Base: stride, Index: stride, Scale: 2}, triple)
		return [4]Mem{
			{Base: base}, {Base: base, Index: stride, Scale: 1},
			{Base: base, Index: stride, Scale: 2}, {Base: base, Index: triple, Scale: 1},
		}
	}
	from, to := quartet(src, srcStride), quartet(dst, dstStride)
	Label("loop")
	for half := range 2 {
		even, odd, row := YMM(), YMM(), YMM()
		VMOVUPD(from[0].Offset(16*half), even.AsX())
		VINSERTF128(U8(1), from[2].Offset(16*half), even, even)
		VMOVUPD(from[1].Offset(16*half), odd.AsX())
		VINSERTF128(U8(1), from[3].Offset(16*half), odd, odd)
		VUNPCKLPD(odd, even, row)
		VMOVUPD(row, to[2*half])
		VUNPCKHPD(odd, even, row)
		VMOVUPD(row, to[2*half+1])
	}
	ADDQ(U8(32), src)
	LEAQ(Mem{Base: dst, Index: dstStride, Scale: 4}, dst)
	countDown(rows, 4, "loop")
	finish()
}

// transposeBlocks emits the transposition of a whole matrix, in blocks of 8×8 that are masked at its edges.
func transposeBlocks() {
	function("transposeAVX512", "func(dst *float64, dstStride int, src *float64, srcStride, rows, cols int)",
		"writes the columns of src, which is not empty, as rows of dst.")
	dst, dstStride, src, srcStride := argument("dst"), strideArgument("dstStride"), argument("src"), strideArgument("srcStride")
	cols, vector := argument("cols"), avx512.vector
	setMask := func(count reg.Register, mask reg.OpmaskPhysical) {
		lanes, bits := GP64(), GP64()
		MOVQ(U32(8), lanes)
		CMPQ(count, lanes)
		CMOVQLT(count, lanes)
		MOVQ(U32(0xff), bits)
		BZHIQ(lanes, bits, bits)
		KMOVW(bits.As32(), mask)
	}
	// eachLine moves as many of eight vectors as count says.
	eachLine := func(done string, base, stride, count reg.Register, move func(at Mem, index int)) {
		line := GP64()
		MOVQ(base, line)
		for index := range 7 {
			move(Mem{Base: line}, index)
			CMPQ(count, U8(index+1))
			JE(LabelRef(done))
			ADDQ(stride, line)
		}
		move(Mem{Base: line}, 7)
		Label(done)
	}
	Label("columns")
	setMask(cols, reg.K2)
	from, to, rows := GP64(), GP64(), argument("rows")
	MOVQ(src, from)
	MOVQ(dst, to)
	Label("block")
	setMask(rows, reg.K1)
	eachLine("loaded", from, srcStride, cols, func(at Mem, index int) { VMOVUPD_Z(at, reg.K1, vector(index)) })
	for i := 0; i < 8; i += 2 {
		VUNPCKLPD(vector(i+1), vector(i), vector(8+i))
		VUNPCKHPD(vector(i+1), vector(i), vector(9+i))
	}
	const evenPairs, oddPairs = 0b10001000, 0b11011101
	for _, i := range []int{0, 1, 4, 5} {
		VSHUFF64X2(U8(evenPairs), vector(10+i), vector(8+i), vector(i))
		VSHUFF64X2(U8(oddPairs), vector(10+i), vector(8+i), vector(i+2))
	}
	for i := range 4 {
		VSHUFF64X2(U8(evenPairs), vector(4+i), vector(i), vector(8+i))
		VSHUFF64X2(U8(oddPairs), vector(4+i), vector(i), vector(12+i))
	}
	eachLine("stored", to, dstStride, rows, func(at Mem, index int) { VMOVUPD(vector(8+index), reg.K2, at) })
	ADDQ(U8(64), from)
	LEAQ(Mem{Base: to, Index: dstStride, Scale: 8}, to)
	countDown(rows, 8, "block")
	ADDQ(U8(64), dst)
	LEAQ(Mem{Base: src, Index: srcStride, Scale: 8}, src)
	countDown(cols, 8, "columns")
	finish()
}

// eachColumn emits a loop over the columns of two matrices. body gets the index of a row, from 0.
func eachColumn(sourceShift uint8, body func(dst, src, row, rows reg.Register)) {
	dst, dstStride, src, srcStride := argument("dst"), strideArgument("dstStride"), argument("src"), argument("srcStride")
	rows, cols, row := argument("rows"), argument("cols"), GP64()
	SHLQ(U8(sourceShift), srcStride)
	Label("column")
	XORQ(row, row)
	body(dst, src, row, rows)
	ADDQ(dstStride, dst)
	ADDQ(srcStride, src)
	countDown(cols, 1, "column")
	finish()
}

func widen() {
	function("widenAVX2", "func(dst *float64, dstStride int, src *float32, srcStride, rows, cols int)",
		"converts a matrix that is not empty, with its rows rounded up to a multiple of 4.")
	eachColumn(2, func(dst, src, row, rows reg.Register) {
		values := YMM()
		Label("four")
		PREFETCHT0(Mem{Base: src, Index: row, Scale: 4, Disp: 2048})
		VCVTPS2PD(Mem{Base: src, Index: row, Scale: 4}, values)
		VMOVUPD(values, Mem{Base: dst, Index: row, Scale: 8})
		ADDQ(U8(4), row)
		CMPQ(row, rows)
		JL(LabelRef("four"))
	})
}

func copyColumns() {
	function("copyAVX2", "func(dst *float64, dstStride int, src *float64, srcStride, rows, cols int)", "copies a matrix that is not empty.")
	eachColumn(3, func(dst, src, row, rows reg.Register) {
		values, value, next := YMM(), GP64(), GP64()
		PREFETCHT0(Mem{Base: src, Disp: 2048})
		Label("four")
		LEAQ(Mem{Base: row, Disp: 4}, next)
		CMPQ(next, rows)
		JG(LabelRef("one"))
		VMOVUPD(Mem{Base: src, Index: row, Scale: 8}, values)
		VMOVUPD(values, Mem{Base: dst, Index: row, Scale: 8})
		MOVQ(next, row)
		JMP(LabelRef("four"))
		Label("one")
		CMPQ(row, rows)
		JGE(LabelRef("copied"))
		MOVQ(Mem{Base: src, Index: row, Scale: 8}, value)
		MOVQ(value, Mem{Base: dst, Index: row, Scale: 8})
		INCQ(row)
		JMP(LabelRef("one"))
		Label("copied")
	})
}
