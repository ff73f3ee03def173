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
