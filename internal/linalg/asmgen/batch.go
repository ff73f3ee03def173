package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// elementBytes is the size of one element of all the matrices of a linalg.Batch. A
// kernel works on as many of them as its vectors hold, so AVX2's is called twice.
const elementBytes = 64

func (set instructionSet) batchKernels() {
	set.solveBatch()
	set.factorCorner()
	set.solveBackBatch()
	set.multiplyBatch()
	set.addSquaredGapsBatch()
	set.dotLanes()
	set.axpyLanes()
	set.multiplyElements()
	set.invertElements()
}

// lengthInBytes loads the count of elements n as a count of bytes.
func lengthInBytes() reg.Register {
	r := argument("n")
	SHLQ(U8(6), r)
	return r
}

func element(base, offset reg.Register, further int) Mem {
	return Mem{Base: base, Index: offset, Scale: 1, Disp: further * elementBytes}
}

// overElements emits body for each offset of an element below end, which may be 0.
func overElements(label string, end reg.Register, body func(offset reg.Register)) {
	offset := GP64()
	XORQ(offset, offset)
	TESTQ(end, end)
	JE(LabelRef(label + "done"))
	Label(label)
	body(offset)
	ADDQ(U8(elementBytes), offset)
	CMPQ(offset, end)
	JL(LabelRef(label))
	Label(label + "done")
}

func fourVectors() [4]reg.Register {
	return [4]reg.Register{argument("x0"), argument("x1"), argument("x2"), argument("x3")}
}

// solveBatch emits forward substitution for four vectors, by two rows of L at a time.
func (set instructionSet) solveBatch() {
	function("solveBatch"+set.suffix, "func(l *float64, n int, x0, x1, x2, x3 *float64)",
		"multiplies four vectors of n > 0 elements, which may be the same, by the inverse of L.")
	row, n, x := argument("l"), lengthInBytes(), fourVectors()
	j, next := GP64(), GP64()
	sum := func(vector, column int) reg.VecPhysical { return set.vector(2*vector + column) }
	upper, lower, solved := set.vector(8), set.vector(9), set.vector(10)
	XORQ(j, j)
	TESTQ(U32(elementBytes), n)
	JE(LabelRef("pair"))
	VMOVUPD(Mem{Base: row}, upper)
	for v := range x {
		VMULPD(Mem{Base: x[v]}, upper, sum(v, 0))
	}
	for v := range x {
		VMOVUPD(sum(v, 0), Mem{Base: x[v]})
	}
	ADDQ(U8(elementBytes), row)
	ADDQ(U8(elementBytes), j)
	JMP(LabelRef("test"))

	Label("pair")
	LEAQ(element(row, j, 1), next)
	for v := range x {
		VMOVUPD(element(x[v], j, 0), sum(v, 0))
		VMOVUPD(element(x[v], j, 1), sum(v, 1))
	}
	overElements("earlier", j, func(k reg.Register) {
		VMOVUPD(element(row, k, 0), upper)
		VMOVUPD(element(next, k, 0), lower)
		for v := range x {
			VMOVUPD(element(x[v], k, 0), solved)
			VFNMADD231PD(upper, solved, sum(v, 0))
			VFNMADD231PD(lower, solved, sum(v, 1))
		}
	})
	VMOVUPD(element(row, j, 0), upper)
	VMOVUPD(element(next, j, 0), lower)
	VMOVUPD(element(next, j, 1), solved)
	for v := range x {
		VMULPD(upper, sum(v, 0), sum(v, 0))
		VFNMADD231PD(lower, sum(v, 0), sum(v, 1))
		VMULPD(solved, sum(v, 1), sum(v, 1))
		VMOVUPD(sum(v, 0), element(x[v], j, 0))
		VMOVUPD(sum(v, 1), element(x[v], j, 1))
	}
	LEAQ(element(next, j, 2), row)
	ADDQ(U32(2*elementBytes), j)
	Label("test")
	CMPQ(j, n)
	JL(LabelRef("pair"))
	finish()
}

// factorCorner emits the Cholesky factor of a 4×4 block on the diagonal, in registers.
func (set instructionSet) factorCorner() {
	function("factorCorner"+set.suffix, "func(n int, x0, x1, x2, x3 *float64)",
		"finishes rows n to n+3 of a factor, whose first n elements are solved.")
	n, x := lengthInBytes(), fourVectors()
	corner := func(i, j int) reg.VecPhysical { return set.vector(i*(i+1)/2 + j) }
	solved := func(i int) reg.VecPhysical { return set.vector(10 + i) }
	for i := range x {
		for j := range i + 1 {
			VMOVUPD(element(x[i], n, j), corner(i, j))
		}
	}
	overElements("earlier", n, func(k reg.Register) {
		for i := range x {
			VMOVUPD(element(x[i], k, 0), solved(i))
			for j := range i + 1 {
				VFNMADD231PD(solved(i), solved(j), corner(i, j))
			}
		}
	})
	one := solved(0)
	broadcast(math.Float64bits(1), one)
	for j := range x {
		VSQRTPD(corner(j, j), corner(j, j))
		VDIVPD(corner(j, j), one, corner(j, j))
		VMOVUPD(corner(j, j), element(x[j], n, j))
		for i := j + 1; i < len(x); i++ {
			VMULPD(corner(j, j), corner(i, j), corner(i, j))
			VMOVUPD(corner(i, j), element(x[i], n, j))
			for k := j + 1; k <= i; k++ {
				VFNMADD231PD(corner(i, j), corner(k, j), corner(i, k))
			}
		}
	}
	finish()
}

func (set instructionSet) solveBackBatch() {
	function("solveBackBatch"+set.suffix, "func(last *float64, n int, x *float64)",
		"multiplies a vector of n > 0 elements by the inverse of Lᵀ, given the last row of L.")
	row, i, x := argument("last"), lengthInBytes(), argument("x")
	solved, rest := set.vector(0), set.vector(1)
	Label("row")
	SUBQ(U8(elementBytes), i)
	VMOVUPD(element(x, i, 0), solved)
	VMULPD(element(row, i, 0), solved, solved)
	VMOVUPD(solved, element(x, i, 0))
	overElements("earlier", i, func(k reg.Register) {
		VMOVUPD(element(x, k, 0), rest)
		VFNMADD231PD(element(row, k, 0), solved, rest)
		VMOVUPD(rest, element(x, k, 0))
	})
	SUBQ(i, row)
	TESTQ(i, i)
	JG(LabelRef("row"))
	finish()
}

// overRows emits body for each of the n > 0 rows of a batch, with the offset of its diagonal.
func overRows(row, n reg.Register, body func(i reg.Register)) {
	overElements("row", n, func(i reg.Register) {
		body(i)
		LEAQ(element(row, i, 1), row)
	})
}

func (set instructionSet) multiplyBatch() {
	function("multiplyBatch"+set.suffix, "func(y, a *float64, n int, x *float64)", "overwrites y with A·x, for a symmetric A.")
	y, row, n, x := argument("y"), argument("a"), lengthInBytes(), argument("x")
	own, sum, entry := set.vector(0), set.vector(1), set.vector(2)
	overRows(row, n, func(i reg.Register) {
		VMOVUPD(element(x, i, 0), own)
		VMULPD(element(row, i, 0), own, sum)
		overElements("earlier", i, func(k reg.Register) {
			VMOVUPD(element(row, k, 0), entry)
			VFMADD231PD(element(x, k, 0), entry, sum)
			VFMADD213PD(element(y, k, 0), own, entry)
			VMOVUPD(entry, element(y, k, 0))
		})
		VMOVUPD(sum, element(y, i, 0))
	})
	finish()
}

func (set instructionSet) addSquaredGapsBatch() {
	function("addSquaredGapsBatch"+set.suffix, "func(a *float64, n int, x *float64, scale float64)",
		"adds (scale·(x[i]−x[j]))² to element (i, j) of A.")
	row, n, x := argument("a"), lengthInBytes(), argument("x")
	own, scale, gap := set.vector(0), set.vector(1), set.vector(2)
	VBROADCASTSD(argumentAddress("scale"), scale)
	overRows(row, n, func(i reg.Register) {
		VMOVUPD(element(x, i, 0), own)
		overElements("earlier", i, func(k reg.Register) {
			VSUBPD(element(x, k, 0), own, gap)
			VMULPD(scale, gap, gap)
			VFMADD213PD(element(row, k, 0), gap, gap)
			VMOVUPD(gap, element(row, k, 0))
		})
	})
	finish()
}

func (set instructionSet) dotLanes() {
	function("dotLanes"+set.suffix, "func(dot, x, y *float64, n int)", "overwrites one element with x·y.")
	dot, x, y, n := argument("dot"), argument("x"), argument("y"), lengthInBytes()
	sum, entry := set.vector(0), set.vector(1)
	set.zero(sum)
	overElements("each", n, func(k reg.Register) {
		VMOVUPD(element(x, k, 0), entry)
		VFMADD231PD(element(y, k, 0), entry, sum)
	})
	VMOVUPD(sum, Mem{Base: dot})
	finish()
}

func (set instructionSet) axpyLanes() {
	function("axpyLanes"+set.suffix, "func(alpha, x, y *float64, n int)", "adds alpha·x to y, where alpha is one element.")
	x, y, n := argument("x"), argument("y"), lengthInBytes()
	alpha, sum := set.vector(0), set.vector(1)
	VMOVUPD(Mem{Base: argument("alpha")}, alpha)
	overElements("each", n, func(k reg.Register) {
		VMOVUPD(element(y, k, 0), sum)
		VFMADD231PD(element(x, k, 0), alpha, sum)
		VMOVUPD(sum, element(y, k, 0))
	})
	finish()
}

func (set instructionSet) multiplyElements() {
	function("multiplyElements"+set.suffix, "func(y, x *float64, n int)", "multiplies each y[i] by x[i]; n is a multiple of 8.")
	x, y, n := argument("x"), argument("y"), argument("n")
	product := set.vector(0)
	set.streamLoop(n, x, y, func(offset, _ int) {
		VMOVUPD(Mem{Base: y, Disp: offset}, product)
		VMULPD(Mem{Base: x, Disp: offset}, product, product)
		VMOVUPD(product, Mem{Base: y, Disp: offset})
	})
	finish()
}

func (set instructionSet) invertElements() {
	function("invertElements"+set.suffix, "func(x *float64, n int, shift float64)", "replaces each x[i] by 1/(x[i]+shift); n is a positive multiple of 8.")
	x, n := argument("x"), argument("n")
	one, shift, value := set.vector(0), set.vector(1), set.vector(2)
	broadcast(math.Float64bits(1), one)
	VBROADCASTSD(argumentAddress("shift"), shift)
	Label("vector")
	VADDPD(Mem{Base: x}, shift, value)
	VDIVPD(value, one, value)
	VMOVUPD(value, Mem{Base: x})
	ADDQ(U8(set.bytes()), x)
	countDown(n, set.lanes, "vector")
	finish()
}
