package linalg

import (
	"math"
	"slices"
)

// The pieces are the halves of each binade, so a value's exponent and first
// mantissa bit are its piece's number. asmgen repeats this layout.
const (
	pieceShift  = 51
	pieceDegree = 13
	pieceStride = 200
	pieceMargin = 4 // unused slots at each end, which the kernels' windows cover
	firstPiece  = 2 * (1023 - 64)
	pieceCount  = pieceStride - 2*pieceMargin
)

// Negligible is the size below which a Piecewise rounds its function to zero.
const Negligible = 1e-19

// Piecewise evaluates a function of a non-negative argument through
// polynomials, with vector instructions. For a function of size 1 that is
// analytic on the positive axis and does not oscillate, the error is a few
// units of 1e-16.
type Piecewise struct {
	table    []float64 // coefficient d of piece p is at d·pieceStride+pieceMargin+p
	rows     []float64 // the same by pieces, for Map
	limit    float64   // the end of the last piece
	vanishes bool      // the function is Negligible from limit on
	exact    func(float64) float64
	atZero   float64
}

// NewPiecewise tabulates f from 2⁻⁶⁴ up to 2³¹, or to where it stays Negligible.
// Arguments outside the table are passed to f itself.
func NewPiecewise(f func(float64) float64) *Piecewise {
	p := &Piecewise{table: Aligned((pieceDegree + 1) * pieceStride), exact: f, atZero: f(0)}
	pieces := pieceCount - 1
	for pieces > 0 && math.Abs(f(pieceStart(pieces-1))) < Negligible {
		pieces, p.vanishes = pieces-1, true
	}
	p.limit = pieceStart(pieces)
	for piece := range pieces {
		for power, coefficient := range interpolate(f, pieceStart(piece), pieceStart(piece+1)) {
			p.table[power*pieceStride+pieceMargin+piece] = coefficient
		}
	}
	p.arrangeRows(pieces)
	return p
}

func pieceStart(piece int) float64 {
	return math.Float64frombits(uint64(firstPiece+piece) << pieceShift)
}

type polynomial [pieceDegree + 1]float64

// chebyshev holds T_d at each interpolation node, and T_d(2t) in powers of t.
var chebyshev = func() (c struct{ atNodes, powers [pieceDegree + 1]polynomial }) {
	c.powers[0][0], c.powers[1][1] = 1, 2
	for d := range c.atNodes {
		for node := range c.atNodes[d] {
			c.atNodes[d][node] = math.Cos(math.Pi * float64(d) * (float64(node) + 0.5) / (pieceDegree + 1))
		}
		for power := 0; d >= 2 && power <= d; power++ {
			c.powers[d][power] = -c.powers[d-2][power]
			if power > 0 {
				c.powers[d][power] += 4 * c.powers[d-1][power-1]
			}
		}
	}
	return c
}()

// interpolate returns f's Chebyshev interpolant on [low, high] in powers of
// the offset from the middle, as a fraction of the width.
func interpolate(f func(float64) float64, low, high float64) polynomial {
	var values, result polynomial
	middle := (low + high) / 2
	result[0] = f(middle)
	for node, x := range chebyshev.atNodes[1] {
		values[node] = f(middle+x*(high-low)/2) - result[0]
	}
	var correction polynomial
	for d := range values {
		weight := dotPortable(values[:], chebyshev.atNodes[d][:]) * 2 / (pieceDegree + 1)
		if d == 0 {
			weight /= 2
		}
		axpyPortable(weight, chebyshev.powers[d][:], correction[:])
	}
	axpyPortable(1, correction[:], result[:])
	return result
}

// Apply replaces each x[i], which is neither negative nor NaN, with f(x[i]).
func (p *Piecewise) Apply(x []float64) {
	if !p.vanishes && slices.ContainsFunc(x, func(v float64) bool { return v >= p.limit }) {
		p.applyPortable(x)
		return
	}
	for n := vectorPart(len(x)); n > 0; n = vectorPart(len(x)) {
		done := p.applyVector(x[:n])
		if done < n {
			p.applyPortable(x[done : done+active.lanes])
			done += active.lanes
		}
		x = x[done:]
	}
	p.applyPortable(x)
}

func (p *Piecewise) applyPortable(x []float64) {
	for i, v := range x {
		x[i] = p.At(v)
	}
}

// At returns f(x) for one value.
func (p *Piecewise) At(x float64) float64 {
	if x >= p.limit && p.vanishes {
		return 0
	}
	if x == 0 {
		return p.atZero
	}
	bits := math.Float64bits(x)
	piece := int(bits>>pieceShift) - firstPiece
	if piece < 0 || x >= p.limit {
		return p.exact(x)
	}
	offset := math.Float64frombits(bits<<(64-pieceShift)>>12|math.Float64bits(1)) - 1.5
	coefficients, sum := p.table[pieceMargin+piece:], 0.0
	for power := pieceDegree; power >= 0; power-- {
		sum = sum*offset + coefficients[power*pieceStride]
	}
	return sum
}
