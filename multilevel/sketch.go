package multilevel

import (
	"math"

	"github.com/tilegp/tilegp/internal/linalg"
)

// sketch is a sparse random matrix Ω with a row for each site, for which ‖y·Ω‖ ≈ ‖y‖.
// Its columns form three segments to fit and one of probes, and a row has one
// random entry in each. A row is a function of its site, so the terms of a sum
// may be sketched apart, and at other parameters the same Ω returns.
type sketch struct {
	segment int // columns in each of those to fit
	attempt int
	seed    uint64
}

const (
	fitSegments  = 3
	probeColumns = 16
	// oversampling is the excess of the columns to fit over the box's sites.
	oversampling = 16
)

// destination says which segments a site enters.
type destination int

const (
	toFit destination = 1 << iota
	toProbes
	toBoth = toFit | toProbes
)

// newSketch is wider at each attempt.
func newSketch(sites, box, attempt int) sketch {
	columns := (sites + oversampling) * (2 + attempt) / 2
	return sketch{(columns + fitSegments - 1) / fitSegments, attempt, mix(uint64(box)<<8 | uint64(attempt))}
}

func (s sketch) fitColumns() int { return fitSegments * s.segment }

func (s sketch) columns() int { return s.fitColumns() + probeColumns }

// add adds src·W·Ω to dst, where src has a column for each of the sites, in any
// order. W is the diagonal matrix of the weights, or the identity if they are nil.
func (s sketch) add(dst, src linalg.Matrix, sites, weights []float64, to destination) {
	for j, site := range sites {
		first := mix(s.seed + uint64(site))
		second := mix(first)
		weight, column := 1.0, src.Col(j)
		bits := [fitSegments + 1]uint32{uint32(first), uint32(first >> 32), uint32(second), uint32(second >> 32)}
		if weights != nil {
			weight = weights[j]
		}
		for segment := 0; to&toFit != 0 && segment < fitSegments; segment++ {
			at, value := entry(bits[segment], s.segment)
			linalg.Axpy(value*weight/math.Sqrt(fitSegments), column, dst.Col(segment*s.segment+at))
		}
		if to&toProbes != 0 {
			at, value := entry(bits[fitSegments], probeColumns)
			linalg.Axpy(value*weight, column, dst.Col(s.fitColumns()+at))
		}
	}
}

// entry turns 32 random bits into a place below n, and a value of mean 0 and variance
// 1. Its size varies, or the columns of two sites that coincide would often cancel.
func entry(bits uint32, n int) (at int, value float64) {
	const rootMeanSquare = 1.0408 // of sizes from ½ to 1½
	size := 0.5 + float64(bits>>21)/(1<<11)
	return int(bits&(1<<20-1)) * n >> 20, size * float64(int(bits>>19&2)-1) / rootMeanSquare
}

// mix is the SplitMix64 hash.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
