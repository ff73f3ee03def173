package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layout of a balanced panel: a column of scales, one of corrections, and the values.
const scalesAt, correctionsAt, valuesAt = 0, panelBytes, 2 * panelBytes

func broadcastConstant(value float64, to reg.VecPhysical) {
	bits := GP64()
	MOVQ(U64(math.Float64bits(value)), bits)
	VPBROADCASTQ(bits, to)
}

// vectorsFrom numbers the registers that hold a column of a panel.
func vectorsFrom(first int) (column [blockVectors]reg.VecPhysical) {
	for v := range column {
		column[v] = avx512.vector(first + v)
	}
	return column
}

func balance() {
	function("balanceAVX512", "func(dst, src *float64, k int)", "is balancePanel.")
	dst, src, k := argument("dst"), argument("src"), argument("k")
	squares, inverse, correction, even, odd := vectorsFrom(0), vectorsFrom(3), vectorsFrom(6), vectorsFrom(9), vectorsFrom(12)
	least, half, one := avx512.vector(15), avx512.vector(16), avx512.vector(17)
	broadcastConstant(0x1p-900, least)
	broadcastConstant(0.5, half)
	broadcastConstant(1, one)
	for v := range blockVectors {
		VMOVAPD(least, squares[v])
		avx512.zero(correction[v])
	}
	from, columns := GP64(), GP64()
	MOVQ(src, from)
	MOVQ(k, columns)
	Label("measure")
	for v := range blockVectors {
		PREFETCHT0(Mem{Base: from, Disp: 64*v + 16*panelBytes})
		VMOVUPD(Mem{Base: from, Disp: 64 * v}, even[v])
		VFMADD231PD(even[v], even[v], squares[v])
	}
	ADDQ(U32(panelBytes), from)
	countDown(columns, 1, "measure")

	for v, scale := range squares {
		VGETEXPPD(scale, scale)
		VMULPD(half, scale, scale)
		VSCALEFPD(scale, one, scale)
		VMOVUPD(scale, Mem{Base: dst, Disp: scalesAt + 64*v})
		VDIVPD(scale, one, inverse[v])
	}
	to := GP64()
	LEAQ(Mem{Base: dst, Disp: valuesAt}, to)
	Label("pair")
	for v := range blockVectors {
		VMULPD(Mem{Base: src, Disp: 64 * v}, inverse[v], even[v])
		avx512.zero(odd[v])
	}
	CMPQ(k, U8(1))
	JE(LabelRef("store"))
	for v := range blockVectors {
		VMULPD(Mem{Base: src, Disp: panelBytes + 64*v}, inverse[v], odd[v])
	}
	Label("store")
	for v := range blockVectors {
		VMOVUPD(even[v], Mem{Base: to, Disp: 64 * v})
		VMOVUPD(odd[v], Mem{Base: to, Disp: panelBytes + 64*v})
		VFNMADD231PD(even[v], odd[v], correction[v])
	}
	ADDQ(U32(2*panelBytes), src)
	ADDQ(U32(2*panelBytes), to)
	countDown(k, 2, "pair")
	for v := range blockVectors {
		VMOVUPD(correction[v], Mem{Base: dst, Disp: correctionsAt + 64*v})
	}
	finish()
}

// winograd emits a 24×6 micro-kernel. Two of a column's three vectors go by
// Winograd's formula and one directly, which gives the adders as many operations as the multipliers.
// It has no loads to spare for prefetching A and B.
func winograd() {
	const columns, paired = 6, 2
	function("winogradAVX512", "func(pairs int, a, b, c *float64, cGap int, alpha float64)",
		"adds alpha·A·Bᵀ to a 24×6 block, for balanced panels.")
	pairs, a, b := argument("pairs"), argument("a"), argument("b")
	c, cGap := argument("c"), strideArgument("cGap")
	sum := func(v, column int) reg.VecPhysical { return avx512.vector(column*blockVectors + v) }
	even, odd := vectorsFrom(18), vectorsFrom(21)
	evenB, oddB, first, second := avx512.vector(24), avx512.vector(25), avx512.vector(26), avx512.vector(27)
	for column := range columns {
		VBROADCASTSD(Mem{Base: b, Disp: correctionsAt + 8*column}, evenB)
		for v := range blockVectors {
			if v < paired {
				VADDPD(Mem{Base: a, Disp: correctionsAt + 64*v}, evenB, sum(v, column))
			} else {
				avx512.zero(sum(v, column))
			}
		}
	}
	left, right := GP64(), GP64()
	LEAQ(Mem{Base: a, Disp: valuesAt}, left)
	LEAQ(Mem{Base: b, Disp: valuesAt}, right)
	prefetchC := blockPrefetcher(c, cGap, pairs, 1, columns, panelBytes)
	Label("pair")
	prefetchC()
	for step, vectors := range [][blockVectors]reg.VecPhysical{even, odd} {
		for v, to := range vectors {
			VMOVUPD(Mem{Base: left, Disp: step*panelBytes + 64*v}, to)
		}
	}
	for column := range columns {
		VBROADCASTSD(Mem{Base: right, Disp: 8 * column}, evenB)
		VBROADCASTSD(Mem{Base: right, Disp: panelBytes + 8*column}, oddB)
		for v := range paired {
			VADDPD(even[v], oddB, first)
			VADDPD(odd[v], evenB, second)
			VFMADD231PD([]reg.VecPhysical{even[paired], odd[paired]}[v], []reg.VecPhysical{evenB, oddB}[v], sum(paired, column))
			VFMADD231PD(first, second, sum(v, column))
		}
	}
	ADDQ(U32(2*panelBytes), left)
	ADDQ(U32(2*panelBytes), right)
	countDown(pairs, 1, "pair")

	alpha, scales := first, even
	VBROADCASTSD(argumentAddress("alpha"), alpha)
	for v := range blockVectors {
		VMULPD(Mem{Base: a, Disp: scalesAt + 64*v}, alpha, scales[v])
	}
	for column := range columns {
		VBROADCASTSD(Mem{Base: b, Disp: scalesAt + 8*column}, evenB)
		for v := range blockVectors {
			at := Mem{Base: c, Disp: 64 * v}
			VMULPD(scales[v], sum(v, column), sum(v, column))
			VFMADD213PD(at, evenB, sum(v, column))
			VMOVUPD(sum(v, column), at)
		}
		ADDQ(cGap, c)
	}
	finish()
}

func vendor() {
	TEXT("vendorWord", NOSPLIT, "func() uint32")
	Doc("vendorWord returns the first four letters of the name of the processor's maker.")
	XORL(reg.EAX, reg.EAX)
	CPUID()
	Store(reg.EBX, ReturnIndex(0))
	RET()
}
