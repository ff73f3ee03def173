package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// streamLoop emits body for each vector of n values, a multiple of 8, advancing
// both pointers. The body's second argument rotates over four chains.
func (set instructionSet) streamLoop(n, x, y reg.Register, body func(offset, chain int)) {
	for _, pass := range []struct {
		label  string
		values int
	}{{"wide", 4 * set.lanes}, {"narrow", set.lanes}} {
		Label(pass.label)
		CMPQ(n, U8(pass.values))
		JL(LabelRef(pass.label + "done"))
		for chain := range pass.values / set.lanes {
			body(chain*set.bytes(), chain)
		}
		ADDQ(U32(8*pass.values), x)
		ADDQ(U32(8*pass.values), y)
		SUBQ(U8(pass.values), n)
		JMP(LabelRef(pass.label))
		Label(pass.label + "done")
	}
}

func (set instructionSet) dot() {
	function("dot"+set.suffix, "func(x, y *float64, n int) float64", "returns x·y; n is a multiple of 8.")
	x, y, n := argument("x"), argument("y"), argument("n")
	for chain := range 4 {
		set.zero(set.vector(chain))
	}
	set.streamLoop(n, x, y, func(offset, chain int) {
		VMOVUPD(Mem{Base: x, Disp: offset}, set.vector(4))
		VFMADD231PD(Mem{Base: y, Disp: offset}, set.vector(4), set.vector(chain))
	})
	VADDPD(set.vector(1), set.vector(0), set.vector(0))
	VADDPD(set.vector(3), set.vector(2), set.vector(2))
	VADDPD(set.vector(2), set.vector(0), set.vector(0))
	if set.lanes == 8 {
		VEXTRACTF64X4(U8(1), reg.Z0, reg.Y1)
		VADDPD(reg.Y1, reg.Y0, reg.Y0)
	}
	VEXTRACTF128(U8(1), reg.Y0, reg.X1)
	VADDPD(reg.X1, reg.X0, reg.X0)
	VHADDPD(reg.X0, reg.X0, reg.X0)
	VZEROUPPER()
	Store(reg.X0, ReturnIndex(0))
	RET()
}

func (set instructionSet) axpy() {
	function("axpy"+set.suffix, "func(alpha float64, x, y *float64, n int)", "adds alpha·x to y; n is a multiple of 8.")
	x, y, n := argument("x"), argument("y"), argument("n")
	alpha, sum := set.vector(0), set.vector(1)
	VBROADCASTSD(argumentAddress("alpha"), alpha)
	set.streamLoop(n, x, y, func(offset, _ int) {
		VMOVUPD(Mem{Base: y, Disp: offset}, sum)
		VFMADD231PD(Mem{Base: x, Disp: offset}, alpha, sum)
		VMOVUPD(sum, Mem{Base: y, Disp: offset})
	})
	finish()
}

func (set instructionSet) addSquaredGaps() {
	function("addSquaredGaps"+set.suffix, "func(y, x *float64, n int, origin, scale float64)",
		"adds (scale·(x−origin))² to y; n is a multiple of 8.")
	x, y, n := argument("x"), argument("y"), argument("n")
	origin, scale, gap := set.vector(0), set.vector(1), set.vector(2)
	VBROADCASTSD(argumentAddress("origin"), origin)
	VBROADCASTSD(argumentAddress("scale"), scale)
	set.streamLoop(n, x, y, func(offset, _ int) {
		VSUBPD(Mem{Base: x, Disp: offset}, origin, gap)
		VMULPD(scale, gap, gap)
		VFMADD213PD(Mem{Base: y, Disp: offset}, gap, gap)
		VMOVUPD(gap, Mem{Base: y, Disp: offset})
	})
	finish()
}

// largest emits two passes: one for the largest magnitude, and one for where it first stands.
func largest() {
	function("largestAVX2", "func(x *float64, n int) int", "is Largest for a positive multiple of 16 values.")
	x, n, i, bits := argument("x"), argument("n"), GP64(), GP64()
	mask, size, peaks := YMM(), YMM(), []reg.VecVirtual{YMM(), YMM(), YMM(), YMM()}
	VPCMPEQQ(reg.Y0, reg.Y0, mask)
	VPSRLQ(U8(1), mask, mask)
	for _, peak := range peaks {
		VXORPD(peak, peak, peak)
	}
	XORQ(i, i)
	Label("measure")
	for chain, peak := range peaks {
		VANDPD(Mem{Base: x, Index: i, Scale: 8, Disp: 32 * chain}, mask, size)
		VMAXPD(peak, size, peak) // keeps the peak if the size is NaN
	}
	ADDQ(U8(16), i)
	CMPQ(i, n)
	JL(LabelRef("measure"))
	peak := peaks[0]
	for _, other := range peaks[1:] {
		VMAXPD(other, peak, peak)
	}
	for _, swap := range []uint8{0b01001110, 0b10110001} {
		VPERMPD(U8(swap), peak, size)
		VMAXPD(size, peak, peak)
	}
	XORQ(i, i)
	Label("find")
	VANDPD(Mem{Base: x, Index: i, Scale: 8}, mask, size)
	VCMPPD(U8(0), size, peak, size)
	VMOVMSKPD(size, bits.As32())
	TZCNTQ(bits, bits)
	JCC(LabelRef("found"))
	ADDQ(U8(4), i)
	CMPQ(i, n)
	JL(LabelRef("find"))
	XORQ(i, i)
	XORQ(bits, bits)
	Label("found")
	ADDQ(bits, i)
	VZEROUPPER()
	Store(i, ReturnIndex(0))
	RET()
}
