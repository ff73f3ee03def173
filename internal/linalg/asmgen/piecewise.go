package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layout of linalg.Piecewise.
const (
	pieceShift  = 51 // a float64's bits above this number its piece
	pieceDegree = 13
	pieceStride = 200 // values between a piece's coefficients
)

// piecewise emits the evaluation of a piecewise polynomial without gathers.
// Neighbouring values mostly fall in neighbouring pieces, so each coefficient
// is one permutation of a window of the table, centred on one lane. Lanes
// outside the window get further passes.
func (set instructionSet) piecewise() {
	function("piecewise"+set.suffix, "func(x *float64, n int, table *float64, first int, limit float64) int",
		"replaces n values, a positive multiple of 8, and returns how many it did before a vector with a piece below first.")
	x, n, table, first := argument("x"), argument("n"), argument("table"), argument("first")
	limitBits := GP64()
	MOVQ(argumentAddress("limit"), limitBits)
	v := windowRegisters{instructionSet: set}
	for i, r := range []*reg.VecPhysical{
		&v.limit, &v.first, &v.one, &v.centre, &v.lanesBound, &v.upperHalf,
		&v.piece, &v.offset, &v.slot, &v.inside, &v.sum, &v.term, &v.result,
	} {
		*r = set.vector(i)
	}
	VBROADCASTSD(argumentAddress("limit"), v.limit)
	VPBROADCASTQ(argumentAddress("first"), v.first)
	broadcast(math.Float64bits(1), v.one)
	broadcast(math.Float64bits(1.5), v.centre)
	broadcast(uint64(set.lanes), v.lanesBound)
	broadcast(1<<32, v.upperHalf)
	set.zero(v.result)
	done, lane, pending, window, finished := GP64(), GP64(), GP64(), GP64(), GP64()
	XORQ(done, done)

	Label("vector")
	VMINPD(Mem{Base: x}, v.limit, v.offset)
	VPSRLQ(U8(pieceShift), v.offset, v.piece)
	v.jumpIfBelowTable("return")
	VPSLLQ(U8(64-pieceShift), v.offset, v.offset)
	VPSRLQ(U8(12), v.offset, v.offset)
	VPADDQ(v.one, v.offset, v.offset)
	VSUBPD(v.centre, v.offset, v.offset)
	MOVQ(U32(1<<set.lanes-1), pending)
	MOVQ(U32(set.lanes/2), lane)

	Label("window")
	MOVQ(Mem{Base: x, Index: lane, Scale: 8}, window)
	CMPQ(window, limitBits)
	CMOVQHI(limitBits, window)
	SHRQ(U8(pieceShift), window)
	SUBQ(U8(set.lanes/2), window)
	slotLow := physical(reg.S128)(int(v.slot.PhysicalIndex()))
	VMOVQ(window, slotLow)
	VPBROADCASTQ(slotLow, v.slot)
	VPSUBQ(v.slot, v.piece, v.slot)
	SUBQ(first, window)
	LEAQ(Mem{Base: table, Index: window, Scale: 8}, window)
	v.evaluate(window, finished)
	ANDNQ(pending, finished, pending)
	JE(LabelRef("store"))
	BSFQ(pending, lane)
	JMP(LabelRef("window"))

	Label("store")
	VMOVUPD(v.result, Mem{Base: x})
	ADDQ(U8(set.bytes()), x)
	ADDQ(U8(set.lanes), done)
	CMPQ(done, n)
	JL(LabelRef("vector"))
	Label("return")
	Store(done, ReturnIndex(0))
	finish()
}

type windowRegisters struct {
	instructionSet
	limit, first, one, centre, lanesBound, upperHalf reg.VecPhysical // constants
	piece, offset, slot, inside, sum, term, result   reg.VecPhysical
}

func broadcast(bits uint64, to reg.VecPhysical) {
	scalar := GP64()
	MOVQ(U64(bits), scalar)
	VMOVQ(scalar, reg.X14)
	VPBROADCASTQ(reg.X14, to)
}

func (v windowRegisters) jumpIfBelowTable(label string) {
	if v.lanes == 8 {
		VPCMPGTQ(v.piece, v.first, reg.K1)
		KORTESTW(reg.K1, reg.K1)
	} else {
		VPCMPGTQ(v.piece, v.first, v.inside)
		VPTEST(v.inside, v.inside)
	}
	JNE(LabelRef(label))
}

// evaluate runs Horner's rule, keeps the lanes whose slot lies in the window
// and sets their bits in finished.
func (v windowRegisters) evaluate(window reg.Register, finished reg.GPVirtual) {
	permute := func(from Mem, to reg.VecPhysical) { VPERMPD(from, v.slot, to) }
	if v.lanes == 8 {
		VPCMPUQ(U8(1), v.lanesBound, v.slot, reg.K1)
		KMOVW(reg.K1, finished.As32())
	} else {
		VPSRLQ(U8(2), v.slot, v.inside)
		v.zero(v.term)
		VPCMPEQQ(v.term, v.inside, v.inside)
		VMOVMSKPD(v.inside, finished.As32())
		// AVX2 permutes 32-bit halves: slot s becomes the pair 2s, 2s+1.
		VPADDQ(v.slot, v.slot, v.slot)
		VPSHUFD(U8(0xA0), v.slot, v.slot)
		VPADDD(v.upperHalf, v.slot, v.slot)
		permute = func(from Mem, to reg.VecPhysical) { VPERMPS(from, v.slot, to) }
	}
	permute(Mem{Base: window, Disp: 8 * pieceStride * pieceDegree}, v.sum)
	for power := pieceDegree - 1; power >= 0; power-- {
		permute(Mem{Base: window, Disp: 8 * pieceStride * power}, v.term)
		VFMADD213PD(v.term, v.offset, v.sum)
	}
	if v.lanes == 8 {
		VMOVAPD(v.sum, reg.K1, v.result)
	} else {
		VBLENDVPD(v.inside, v.sum, v.result, v.result)
	}
}
