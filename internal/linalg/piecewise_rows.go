package linalg

import "math"

// rowLength is the room for one piece's coefficients in [Piecewise.rows]. asmgen repeats the layout.
const rowLength = 16

// arrangeRows copies the table piece by piece. Before the pieces come a row for the
// argument 0 and one for those below the table, and after them one for those beyond
// it. Where the table has no answer, the row is NaN.
func (p *Piecewise) arrangeRows(pieces int) {
	p.rows = Aligned((pieces + 3) * rowLength)
	p.rows[0], p.rows[rowLength] = p.atZero, math.NaN()
	for piece := range pieces {
		for power := range pieceDegree + 1 {
			p.rows[(piece+2)*rowLength+power] = p.table[power*pieceStride+pieceMargin+piece]
		}
	}
	if !p.vanishes {
		p.rows[(pieces+2)*rowLength] = math.NaN()
	}
}

// Map overwrites y[i] with f(x[i]); the two do not overlap. Unlike [Piecewise.Apply],
// it is as quick for zeros, and for neighbouring values of very different sizes.
func (p *Piecewise) Map(y, x []float64) {
	done, complete := p.mapVector(y, x)
	for i := 0; !complete && i < done; i++ {
		if math.IsNaN(y[i]) {
			y[i] = p.At(x[i])
		}
	}
	for i := done; i < len(x); i++ {
		y[i] = p.At(x[i])
	}
}
