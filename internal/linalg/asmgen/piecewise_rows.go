package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layout of linalg.Piecewise's rows.
const (
	rowLength = 16
	rowShift  = 7 // a row's number becomes its offset in bytes
)

// piecewiseRows emits the evaluation of a piecewise polynomial at values in any
// order, without a branch. With L lanes, each value's row of coefficients is folded
// by Horner's rule in t^L to one vector. The L vectors are transposed, and Horner's
// rule in t finishes all the values together.
func (set instructionSet) piecewiseRows() {
	name := "piecewiseRows" + set.suffix
	TEXT(name, 0, "func(y, x *float64, n int, rows *float64, low, high float64) (unordered int)") // its frame may need a larger stack
	Pragma("noescape")
	Doc(name + " maps n values, a positive multiple of 8. Zero takes row 0; others are held between low, in row 1, and high. It returns 0 unless a result is NaN.")
	y, x, n, rows := argument("y"), argument("x"), argument("n"), argument("rows")
	var low, high, rowZero, one, centre, zero, check, offset reg.VecPhysical
	for i, r := range []*reg.VecPhysical{&low, &high, &rowZero, &one, &centre, &zero, &check, &offset} {
		*r = set.vector(2*set.lanes + i)
	}
	broadcast(1, one)
	VBROADCASTSD(argumentAddress("low"), low)
	VPSRLQ(U8(pieceShift), low, rowZero)
	VPSUBQ(one, rowZero, rowZero)
	broadcast(math.Float64bits(1), one)
	broadcast(math.Float64bits(1.5), centre)
	VBROADCASTSD(argumentAddress("high"), high)
	set.zero(zero)
	set.zero(check)
	// A first loop leaves each value's t in y, and its row and t^L on the stack, a few
	// vectors at a time. So the second loop's loads wait for nothing.
	const held = 32
	places, row, end, at := GP64(), GP64(), GP64(), GP64()
	LEAQ(AllocLocal((2*held+1)*set.bytes()).Offset(set.bytes()-1), places)
	ANDQ(I8(-set.bytes()), places)
	here := func(base reg.Register) Mem { return Mem{Base: base, Index: at, Scale: 8} }
	powers := here(places).Offset(held * set.bytes())
	nextVector := func(label string) {
		ADDQ(U8(set.lanes), at)
		CMPQ(at, end)
		JL(LabelRef(label))
	}

	Label("group")
	MOVQ(U32(held*set.lanes), end)
	CMPQ(n, end)
	CMOVQLT(n, end)
	XORQ(at, at)
	Label("locate")
	value, place, power := set.vector(0), set.vector(1), set.vector(set.lanes)
	VMOVUPD(here(x), value)
	VMAXPD(low, value, offset)
	VMINPD(high, offset, offset)
	VPSRLQ(U8(pieceShift), offset, place)
	VPSUBQ(rowZero, place, place)
	const notEqual = 4
	if set.lanes == 8 {
		VCMPPD(U8(notEqual), zero, value, reg.K1)
		VPSLLQ_Z(U8(rowShift), place, reg.K1, place)
	} else {
		VCMPPD(U8(notEqual), zero, value, value)
		VPSLLQ(U8(rowShift), place, place)
		VANDPD(value, place, place)
	}
	VMOVUPD(place, here(places))
	VPSLLQ(U8(64-pieceShift), offset, offset)
	VPSRLQ(U8(12), offset, offset)
	VPADDQ(one, offset, offset)
	VSUBPD(centre, offset, offset)
	VMULPD(offset, offset, power)
	for exponent := 2; exponent < set.lanes; exponent *= 2 {
		VMULPD(power, power, power)
	}
	VMOVUPD(power, powers)
	VMOVUPD(offset, here(y))
	nextVector("locate")

	XORQ(at, at)
	Label("evaluate")
	VMOVUPD(here(y), offset)
	for lane := range set.lanes {
		part := func(first int) Mem { return Mem{Base: rows, Index: row, Scale: 1, Disp: 8 * first} }
		MOVQ(here(places).Offset(8*lane), row)
		VBROADCASTSD(powers.Offset(8*lane), power)
		VMOVUPD(part(rowLength-set.lanes), set.vector(lane))
		for first := rowLength - 2*set.lanes; first >= 0; first -= set.lanes {
			VFMADD213PD(part(first), power, set.vector(lane))
		}
	}
	coefficients := set.transposeRegisters()
	sum := coefficients[set.lanes-1]
	for d := set.lanes - 2; d >= 0; d-- {
		VFMADD213PD(coefficients[d], offset, sum)
	}
	VMOVUPD(sum, here(y))
	VFMADD231PD(zero, sum, check)
	nextVector("evaluate")
	ADDQ(U32(held*set.bytes()), x)
	ADDQ(U32(held*set.bytes()), y)
	countDown(n, held*set.lanes, "group")

	const unordered = 3
	lanes := GP64()
	if set.lanes == 8 {
		VCMPPD(U8(unordered), check, check, reg.K1)
		KMOVW(reg.K1, lanes.As32())
	} else {
		VCMPPD(U8(unordered), check, check, check)
		VMOVMSKPD(check, lanes.As32())
	}
	Store(lanes, ReturnIndex(0))
	finish()
}

// transposeRegisters transposes the square in the first L registers, with the help of the next L.
func (set instructionSet) transposeRegisters() (rows []reg.VecPhysical) {
	var spare []reg.VecPhysical
	for i := range set.lanes {
		rows, spare = append(rows, set.vector(i)), append(spare, set.vector(set.lanes+i))
	}
	for gap := 1; gap < set.lanes; gap *= 2 {
		for i := range rows {
			if i&gap != 0 {
				continue
			}
			a, b, even, odd := rows[i], rows[i+gap], spare[i], spare[i+gap]
			switch {
			case gap == 1:
				VUNPCKLPD(b, a, even)
				VUNPCKHPD(b, a, odd)
			case set.lanes == 4:
				VPERM2F128(U8(0x20), b, a, even)
				VPERM2F128(U8(0x31), b, a, odd)
			default:
				VSHUFF64X2(U8(0x88), b, a, even)
				VSHUFF64X2(U8(0xDD), b, a, odd)
			}
		}
		rows, spare = spare, rows
	}
	return rows
}
