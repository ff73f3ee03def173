// Command asmgen writes the amd64 kernels of package linalg. It is a module of
// its own so that avo stays out of the product's dependencies.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// instructionSet describes the vector unit a kernel is emitted for.
type instructionSet struct {
	suffix  string
	lanes   int // float64 values in a register
	columns int // width of the register block of the matrix product
	vector  func(index int) reg.VecPhysical
}

var (
	avx512 = instructionSet{"AVX512", 8, 8, physical(reg.S512)}
	avx2   = instructionSet{"AVX2", 4, 4, physical(reg.S256)}
)

// blockVectors is the height of the register block, in vectors.
const blockVectors = 3

func main() {
	halfMaskTable()
	for _, set := range []instructionSet{avx512, avx2} {
		set.gemm()
		set.gemmSingle()
		set.gemmPacked(double)
		set.gemmPacked(single)
		set.narrow()
		set.pack("packLeft", blockVectors)
		set.pack("packRight", 1)
		set.dot()
		set.axpy()
		set.addSquaredGaps()
		set.piecewise()
		set.piecewiseRows()
		set.batchKernels()
		set.addSmallColumns()
		for _, e := range storages {
			set.addColumns(e)
			for _, ofB := range storages {
				set.dots(e, ofB)
			}
		}
	}
	largest()
	balance()
	winograd()
	vendor()
	transpose()
	transposeBlocks()
	widen()
	copyColumns()
	Generate()
}

func physical(size reg.Spec) func(int) reg.VecPhysical {
	return func(index int) reg.VecPhysical {
		return reg.LookupPhysical(reg.KindVector, reg.Index(index), size).(reg.VecPhysical)
	}
}

func (set instructionSet) bytes() int { return 8 * set.lanes }

func (set instructionSet) zero(v reg.VecPhysical) {
	if set.lanes == 8 {
		VPXORQ(v, v, v)
	} else {
		VXORPD(v, v, v)
	}
}

func function(name, signature, doc string) {
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
	Doc(name + " " + doc)
}

func argument(name string) reg.Register { return Load(Param(name), GP64()) }

// strideArgument loads a count of float64 values as a count of bytes.
func strideArgument(name string) reg.Register {
	r := argument(name)
	SHLQ(U8(3), r)
	return r
}

func argumentAddress(name string) Mem {
	component, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return component.Addr
}

// countDown closes a loop that runs while the counter is positive.
func countDown(counter reg.Register, step int, label string) {
	SUBQ(U32(step), counter)
	JG(LabelRef(label))
}

func finish() {
	VZEROUPPER()
	RET()
}
