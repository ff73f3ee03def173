package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// panelBytes is the size of a column of a packed panel, in either precision.
const panelBytes = 192

// halfMasks select the float64 values that belong to the last float32 vector of
// a column, in the two vectors that it widens to.
type halfMasks struct {
	instructionSet
	masks [2]reg.Register
}

// loadHalfMasks uses two vector registers on AVX2 that one-vector blocks leave free.
func (set instructionSet) loadHalfMasks(rows reg.Register) halfMasks {
	last := GP64()
	LEAQ(Mem{Base: rows, Disp: -1}, last)
	ANDQ(U8(2*set.lanes-1), last)
	if set.lanes == 8 {
		mask := GP32()
		MOVL(U32(2), mask)
		SHLXL(last.As32(), mask, mask)
		DECL(mask)
		KMOVW(mask, reg.K1)
		KSHIFTRW(U8(8), reg.K1, reg.K2)
		return halfMasks{set, [2]reg.Register{reg.K1, reg.K2}}
	}
	table := GP64()
	LEAQ(NewDataAddr(NewStaticSymbol("halfMasks"), 0), table)
	NEGQ(last)
	VMOVDQU(Mem{Base: table, Index: last, Scale: 8, Disp: 56}, reg.Y10)
	VMOVDQU(Mem{Base: table, Index: last, Scale: 8, Disp: 88}, reg.Y11)
	return halfMasks{set, [2]reg.Register{reg.Y10, reg.Y11}}
}

func halfMaskTable() {
	GLOBL("halfMasks", RODATA|NOPTR)
	for i := range 16 {
		DATA(8*i, I64(i/8-1))
	}
}

func (h halfMasks) load(from Mem, to reg.VecPhysical, half int, masked bool) {
	switch {
	case !masked:
		VMOVUPD(from, to)
	case h.lanes == 8:
		VMOVUPD_Z(from, h.masks[half], to)
	default:
		VMASKMOVPD(from, h.masks[half], to)
	}
}

func (h halfMasks) store(from reg.VecPhysical, to Mem, half int, masked bool) {
	switch {
	case !masked:
		VMOVUPD(from, to)
	case h.lanes == 8:
		VMOVUPD(from, h.masks[half], to)
	default:
		VMASKMOVPD(from, h.masks[half], to)
	}
}

// lowHalf returns the register of half the width.
func (set instructionSet) lowHalf(v reg.VecPhysical) reg.Register {
	if set.lanes == 8 {
		return v.AsY()
	}
	return v.AsX()
}

// widenHalf converts one half of the float32 values in from.
func (set instructionSet) widenHalf(from, to reg.VecPhysical, half int) {
	switch {
	case half == 0:
		VCVTPS2PD(set.lowHalf(from), to)
		return
	case set.lanes == 8:
		VEXTRACTF64X4(U8(1), from, to.AsY())
	default:
		VEXTRACTF128(U8(1), from, to.AsX())
	}
	VCVTPS2PD(set.lowHalf(to), to)
}

func singleStrideArgument(name string) reg.Register {
	r := argument(name)
	SHLQ(U8(2), r)
	return r
}

// singleProduct holds the registers of the float32 micro-kernel.
type singleProduct struct {
	halfMasks
	k, a, b, bStep, bGap, c, cGap reg.Register
}

// gemmSingle is gemm for float32 factors and a float64 result. A is a packed
// panel, which AVX2 reads in whole vectors.
func (set instructionSet) gemmSingle() {
	function("gemmSingle"+set.suffix,
		"func(rows, cols, k int, a, b *float32, bStep, bGap int, c *float64, cGap int, alpha, beta float64)",
		"is the float32 micro-kernel; see singleKernel.")
	rows, cols := argument("rows"), argument("cols")
	p := singleProduct{halfMasks: set.loadHalfMasks(rows)}
	p.k, p.a, p.b = argument("k"), argument("a"), argument("b")
	p.bStep, p.bGap = singleStrideArgument("bStep"), singleStrideArgument("bGap")
	p.c, p.cGap = argument("c"), strideArgument("cGap")
	set.eachBlock(rows, cols, 2*set.lanes, p.block)
}

func (p singleProduct) block(vectors, columns int) {
	label := blockLabel(vectors, columns)
	Label(label)
	sum := func(v, column int) reg.VecPhysical { return p.vector(column*vectors + v) }
	ahead := GP64()
	MOVQ(p.c, ahead)
	for column := range columns {
		for v := range vectors {
			p.zero(sum(v, column))
		}
		for offset := 0; offset < 2*vectors*p.bytes(); offset += 64 {
			PREFETCHT1(Mem{Base: ahead, Disp: offset})
		}
		ADDQ(p.cGap, ahead)
	}
	element, advance := columnsOf(p.b, p.bGap, columns)
	Label(label + "loop")
	for v := range vectors {
		if from := (Mem{Base: p.a, Disp: v * p.bytes()}); p.lanes == 8 && v == vectors-1 {
			VMOVUPS_Z(from, p.masks[0], p.spare(v))
		} else {
			VMOVUPS(from, p.spare(v))
		}
		if offset := v * p.bytes(); offset%64 == 0 {
			PREFETCHT0(Mem{Base: p.a, Disp: 8*panelBytes + offset})
		}
	}
	PREFETCHT0(Mem{Base: p.b, Index: p.bStep, Scale: 8})
	for column := range columns {
		factor := p.spare(blockVectors)
		VBROADCASTSS(element(column), factor)
		for v := range vectors {
			VFMADD231PS(p.spare(v), factor, sum(v, column))
		}
	}
	ADDQ(U32(panelBytes), p.a)
	advance(p.bStep)
	DECQ(p.k)
	JG(LabelRef(label + "loop"))

	alpha, beta, old, wide := p.spare(0), p.spare(1), p.spare(2), p.spare(3)
	eachEnding(label, alpha, beta, func(overwrite bool) {
		for column := range columns {
			for i := range 2 * vectors {
				at, v, half := Mem{Base: p.c, Disp: i * p.bytes()}, i/2, i%2
				masked := v == vectors-1 && (p.lanes == 8 || vectors == 1)
				p.widenHalf(sum(v, column), wide, half)
				VMULPD(alpha, wide, wide)
				if !overwrite {
					p.load(at, old, half, masked)
					VFMADD231PD(beta, old, wide)
				}
				p.store(wide, at, half, masked)
			}
			ADDQ(p.cGap, p.c)
		}
	})
}

// narrow emits the rounding of a matrix to float32.
func (set instructionSet) narrow() {
	function("narrow"+set.suffix,
		"func(dst *float32, dstStride int, src *float64, srcStride, rows, cols int, scale, floor float64) float64",
		"is narrowPortable for a matrix that is not empty. It may pad each column with zeros to a multiple of 8.")
	dst, dstStride := argument("dst"), singleStrideArgument("dstStride")
	src, srcStride := argument("src"), strideArgument("srcStride")
	rows, cols := argument("rows"), argument("cols")
	masks := set.loadHalfMasks(rows)
	scale, floor, magnitude, size := set.vector(0), set.vector(1), set.vector(2), set.vector(3)
	values := [2]reg.VecPhysical{set.vector(4), set.vector(7)}
	largest := [2]reg.VecPhysical{set.vector(5), set.vector(6)}
	VBROADCASTSD(argumentAddress("scale"), scale)
	VBROADCASTSD(argumentAddress("floor"), floor)
	bits, row, ahead := GP64(), GP64(), GP64()
	MOVQ(U64(math.MaxInt64), bits)
	VMOVQ(bits, magnitude.AsX())
	VBROADCASTSD(magnitude.AsX(), magnitude)
	set.zero(largest[0])
	set.zero(largest[1])
	convert := func(masked bool) {
		const notLess = 5
		for half, value := range values {
			if offset := half * set.bytes(); offset%64 == 0 {
				PREFETCHT0(Mem{Base: ahead, Index: row, Scale: 8, Disp: offset})
			}
			masks.load(Mem{Base: src, Index: row, Scale: 8, Disp: half * set.bytes()}, value, half, masked)
			if set.lanes == 8 {
				VPANDQ(magnitude, value, size)
				VMAXPD(largest[half], size, largest[half])
				VCMPPD(U8(notLess), floor, size, reg.K3)
				VMULPD_Z(scale, value, reg.K3, value)
				VCVTPD2PS(value, value.AsY())
			} else {
				VANDPD(magnitude, value, size)
				VMAXPD(largest[half], size, largest[half])
				VCMPPD(U8(notLess), floor, size, size)
				VANDPD(size, value, value)
				VMULPD(scale, value, value)
				VCVTPD2PSY(value, value.AsX())
			}
			to := Mem{Base: dst, Index: row, Scale: 4}
			if set.lanes == 4 || !masked {
				VMOVUPS(set.lowHalf(value), to.Offset(half*set.bytes()/2))
			} else if half == 1 {
				VINSERTF64X4(U8(1), value.AsY(), values[0], value)
				VMOVUPS(value, masks.masks[0], to)
			}
		}
	}
	SUBQ(U8(2*set.lanes), rows)
	Label("column")
	XORQ(row, row)
	LEAQ(Mem{Base: src, Index: srcStride, Scale: 8}, ahead)
	Label("whole")
	CMPQ(row, rows)
	JGE(LabelRef("last"))
	convert(false)
	ADDQ(U8(2*set.lanes), row)
	JMP(LabelRef("whole"))
	Label("last")
	convert(true)
	ADDQ(dstStride, dst)
	ADDQ(srcStride, src)
	countDown(cols, 1, "column")

	most, other := largest[0], largest[1]
	VMAXPD(other, most, most)
	if set.lanes == 8 {
		VEXTRACTF64X4(U8(1), most, other.AsY())
		VMAXPD(other.AsY(), most.AsY(), most.AsY())
	}
	VEXTRACTF128(U8(1), most.AsY(), other.AsX())
	VMAXPD(other.AsX(), most.AsX(), most.AsX())
	VUNPCKHPD(most.AsX(), most.AsX(), other.AsX())
	VMAXSD(other.AsX(), most.AsX(), most.AsX())
	VZEROUPPER()
	Store(most.AsX(), ReturnIndex(0))
	RET()
}
