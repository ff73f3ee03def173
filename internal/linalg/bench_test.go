package linalg_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/testkit"
)

func measure(b *testing.B, flops int, kernel func()) {
	for b.Loop() {
		kernel()
	}
	b.ReportMetric(float64(flops)*float64(b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
}

func BenchmarkGemm(b *testing.B) {
	for _, shape := range [][3]int{{960, 960, 960}, {1920, 1920, 1920}, {24, 960, 960}, {24, 960, 12}, {16, 16, 960}, {960, 200, 200}} {
		m, n, k := shape[0], shape[1], shape[2]
		b.Run(fmt.Sprintf("%dx%dx%d", m, n, k), func(b *testing.B) {
			var w linalg.Workspace
			random := testkit.Random(1)
			left, right, c := testkit.RandomMatrix(random, m, k), testkit.RandomMatrix(random, n, k), linalg.NewMatrix(m, n)
			measure(b, 2*m*n*k, func() { w.Gemm(linalg.NT, -1, left, right, 1, c) })
		})
		b.Run(fmt.Sprintf("%dx%dx%d/single", m, n, k), func(b *testing.B) {
			var w linalg.Workspace
			random := testkit.Random(1)
			left, right, c := testkit.RandomMatrix(random, m, k), testkit.RandomMatrix(random, n, k), linalg.NewMatrix(m, n)
			measure(b, 2*m*n*k, func() { w.GemmSingle(linalg.NT, -1, left, right, 1, c) })
		})
	}
}

func BenchmarkGemmPacked(b *testing.B) {
	const n = 1440
	var w linalg.Workspace
	factor, c := testkit.RandomMatrix(testkit.Random(1), n, n), linalg.NewMatrix(n, n)
	for name, tolerance := range map[string]float64{"double": 0, "single": math.Inf(1)} {
		left, right := pack(factor, tolerance > 0), pack(factor, tolerance > 0)
		b.Run(name, func(b *testing.B) { measure(b, 2*n*n*n, func() { w.GemmPacked(-1, left, right, c, tolerance) }) })
	}
}

func BenchmarkFactorisations(b *testing.B) {
	const n, narrow = 960, 96
	var w linalg.Workspace
	source := positiveDefinite(&w, testkit.Random(1), n)
	l, scratch := w.Matrix(n, n), w.Matrix(n, n)
	l.CopyFrom(source)
	w.Potrf(l, 0)
	b.Run("Potrf", func(b *testing.B) {
		measure(b, n*n*n/3, func() { scratch.CopyFrom(source); w.Potrf(scratch, 0) })
	})
	b.Run("Trsm", func(b *testing.B) {
		measure(b, n*n*n, func() { scratch.CopyFrom(source); w.Trsm(l, scratch) })
	})
	b.Run("Syrk", func(b *testing.B) { measure(b, n*n*n, func() { w.Syrk(-1, source, 1, scratch) }) })
	b.Run("QR", func(b *testing.B) {
		measure(b, 4*n*narrow*narrow, func() {
			defer w.Release(w.Mark())
			block, qr := scratch.Columns(0, narrow), w.NewQR(n)
			block.CopyFrom(source.Columns(0, narrow))
			qr.Append(block)
			qr.Basis(block)
		})
	})
}

func BenchmarkPiecewise(b *testing.B) {
	table := linalg.NewPiecewise(func(s float64) float64 { return math.Exp(-math.Sqrt(s)) })
	x, y := testkit.RandomSites(testkit.Random(1), 1, 1024)[0], make([]float64, 1024)
	for b.Loop() {
		clear(y)
		linalg.AddSquaredGaps(y, x, -2, 1)
		table.Apply(y)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(x)), "ns/value")
}
