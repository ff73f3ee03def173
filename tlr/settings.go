package tlr

import (
	"cmp"
	"math"

	"github.com/tilegp/tilegp/internal/fault"
)

// Settings tunes the tile methods. Zero fields take defaults.
type Settings struct {
	// Size is nb, the side of a tile. The default depends only on n and the method.
	Size int `json:"size"`
	// Accuracy bounds a tile's error from compression or mixed precision, in the
	// 2-norm and as a fraction of the variance: 1e-9 by default.
	Accuracy float64 `json:"accuracy,omitempty"`
	// MaxRank keeps tiles of higher rank dense. By default only those that
	// would save no memory are.
	MaxRank int `json:"max_rank,omitempty"`
	// Band is the number of tiles along a diagonal super-tile, for DST: 4 by default.
	Band int `json:"band,omitempty"`
	// Precision is that of a dense factorisation: [Double] by default.
	Precision Precision `json:"precision,omitempty"`
}

// Precision says which floating-point numbers a dense factorisation uses.
type Precision string

// The precisions.
const (
	Double Precision = "double" // float64 throughout
	Mixed  Precision = "mixed"  // float32 for the tiles and products whose norms allow it under the accuracy
)

// Check names a field that is not valid.
func (s Settings) Check() error {
	switch {
	case s.Size < 0 || s.MaxRank < 0 || s.Band < 0:
		return fault.Input("the tile size, the band and the maximum rank must be positive")
	case !(s.Accuracy >= 0 && s.Accuracy < 1):
		return fault.Input("accuracy must lie between 0 and 1, not at %g", s.Accuracy)
	case s.Precision != "" && s.Precision != Double && s.Precision != Mixed:
		return fault.Input("unknown precision %q: choose from %s, %s", s.Precision, Double, Mixed)
	}
	return nil
}

// DefaultAccuracy is the accuracy that Hong et al. recommend for estimation.
const DefaultAccuracy = 1e-9

// Tighter returns the accuracy to try after one that was too coarse to keep a matrix
// positive definite. There is none once compression has met rounding error.
func Tighter(accuracy float64) (tighter float64, exists bool) {
	const tightest = 1e-13
	return max(accuracy/100, tightest), accuracy > 1.5*tightest
}

// SafePivot reports whether a squared pivot, as a fraction of the variance, is far
// enough above the accuracy for its factorisation to mean anything.
func SafePivot(pivot, accuracy float64) bool {
	const margin = 4
	return pivot > margin*accuracy
}

// ForExact returns the settings of a dense factorisation of order n, with their
// defaults. No default depends on threads or workers, so neither does a result.
func (s Settings) ForExact(n int) Settings {
	// Whole register blocks, and tiles enough for every thread.
	size := 24 * int(min(max(8, math.Sqrt(float64(n))/2), 84))
	resolved := Settings{Size: min(cmp.Or(s.Size, size), n)}
	if s.Precision == Mixed {
		resolved.Precision, resolved.Accuracy = Mixed, cmp.Or(s.Accuracy, DefaultAccuracy)
	}
	return resolved
}

// ForTLR is ForExact for low-rank tiles. The default size balances the work on
// the diagonal, which grows with the tiles, against that of the updates, which
// grows with their number.
func (s Settings) ForTLR(n int) Settings {
	// A power of two of tiles is what bisection cuts best.
	tiles := 1 << int(max(0, math.Round(math.Log2(float64(n)/max(200, 3.5*math.Sqrt(float64(n)))))))
	s.Size = min(cmp.Or(s.Size, 8*((n+8*tiles-1)/(8*tiles))), n)
	s.Accuracy, s.Precision = cmp.Or(s.Accuracy, DefaultAccuracy), ""
	return s
}

// ForDST is ForExact for diagonal super-tiles.
func (s Settings) ForDST(n int) Settings {
	return Settings{Size: min(cmp.Or(s.Size, 480), n), Band: min(cmp.Or(s.Band, 4), n)}
}
