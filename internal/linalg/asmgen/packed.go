package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// precision holds the instructions for one type of element.
type precision struct {
	name        string
	bytes       int
	broadcast   func(...Op)
	multiplyAdd func(...Op)
}

var (
	double = precision{"", 8, VBROADCASTSD, VFMADD231PD}
	single = precision{"Single", 4, VBROADCASTSS, VFMADD231PS}
)

// gemmPacked emits the micro-kernel for a whole register block whose factors are
// both in panels. All strides are then constants, and the loop is unrolled.
func (set instructionSet) gemmPacked(p precision) {
	const unrolled, ahead = 4, 8 * panelBytes
	function("gemmPacked"+p.name+set.suffix, "func(k int, a, b, next, c *float64, cGap int, alpha float64)",
		"adds alpha·A·Bᵀ to a whole register block, and prefetches k/4 cache lines from next on.")
	k, a, b, next := argument("k"), argument("a"), argument("b"), argument("next")
	c, cGap := argument("c"), strideArgument("cGap")
	sum := func(v, column int) reg.VecPhysical { return set.vector(column*blockVectors + v) }
	widening := 8 / p.bytes
	for column := range set.columns {
		for v := range blockVectors {
			set.zero(sum(v, column))
		}
	}
	update := func(offset int) {
		for v := range blockVectors {
			VMOVUPD(Mem{Base: a, Disp: offset + v*set.bytes()}, set.spare(v))
			if set.lanes == 8 { // AVX2 has no loads to spare
				PREFETCHT0(Mem{Base: a, Disp: offset + v*set.bytes() + ahead})
			}
		}
		if set.lanes == 8 {
			PREFETCHT0(Mem{Base: b, Disp: offset + ahead})
		}
		for column := range set.columns {
			factor := set.spare(blockVectors)
			p.broadcast(Mem{Base: b, Disp: offset + column*p.bytes}, factor)
			for v := range blockVectors {
				p.multiplyAdd(set.spare(v), factor, sum(v, column))
			}
		}
	}
	updates := func(count int) {
		for i := range count {
			update(i * panelBytes)
		}
		ADDQ(U32(count*panelBytes), a)
		ADDQ(U32(count*panelBytes), b)
		SUBQ(U8(count), k)
	}

	prefetchC := blockPrefetcher(c, cGap, k, unrolled, set.columns, widening*blockVectors*set.bytes())
	Label("round")
	CMPQ(k, U8(unrolled))
	JL(LabelRef("rest"))
	prefetchC()
	PREFETCHT1(Mem{Base: next})
	ADDQ(U8(64), next)
	updates(unrolled)
	JMP(LabelRef("round"))
	Label("rest")
	TESTQ(k, k)
	JE(LabelRef("store"))
	updates(1)
	JMP(LabelRef("rest"))

	Label("store")
	alpha, wide := set.spare(0), set.spare(1)
	VBROADCASTSD(argumentAddress("alpha"), alpha)
	for column := range set.columns {
		for i := range widening * blockVectors {
			at, value := Mem{Base: c, Disp: i * set.bytes()}, sum(i/widening, column)
			if widening > 1 {
				set.widenHalf(value, wide, i%2)
				value = wide
			}
			VFMADD213PD(at, alpha, value)
			VMOVUPD(value, at)
		}
		ADDQ(cGap, c)
	}
	finish()
}

// blockPrefetcher returns a step of a loop that counts down to 0. Its first rounds each
// bring a column of the block to the right of C into the second-level cache, since all at
// once would stall the loads of A. A few rounds before the end it brings C into the first.
func blockPrefetcher(c, cGap, counter reg.Register, step, columns, bytes int) func() {
	const lateRounds = 6
	column, left := GP64(), GP64()
	IMUL3Q(U32(columns), cGap, column)
	ADDQ(c, column)
	MOVQ(U32(columns), left)
	prefetch := func(instruction func(Op), column reg.Register) {
		for offset := 0; offset < bytes; offset += 64 {
			instruction(Mem{Base: column, Disp: offset})
		}
		ADDQ(cGap, column)
	}
	return func() {
		DECQ(left)
		JL(LabelRef("rightFetched"))
		prefetch(PREFETCHT1, column)
		Label("rightFetched")
		own := GP64()
		LEAQ(Mem{Base: counter, Disp: -lateRounds * step}, own)
		CMPQ(own, U8(step))
		JAE(LabelRef("ownFetched"))
		MOVQ(c, own)
		for range columns {
			prefetch(PREFETCHT0, own)
		}
		Label("ownFetched")
	}
}
