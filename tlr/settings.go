package tlr

import "github.com/tilegp/tilegp/internal/fault"

// Settings tunes the tile methods. Zero fields take defaults.
type Settings struct {
	// Size is nb, the side of a tile. The default depends only on n and the method.
	Size int `json:"size"`
	// Accuracy bounds a compressed tile's error in the 2-norm, as a fraction of
	// the variance: 1e-9 by default.
	Accuracy float64 `json:"accuracy,omitempty"`
	// MaxRank keeps tiles of higher rank dense. By default only those that
	// would save no memory are.
	MaxRank int `json:"max_rank,omitempty"`
	// Band is the number of tiles along a diagonal super-tile, for DST: 4 by default.
	Band int `json:"band,omitempty"`
}

// Check names a field that is not valid.
func (s Settings) Check() error {
	switch {
	case s.Size < 0 || s.MaxRank < 0 || s.Band < 0:
		return fault.Input("the tile size, the band and the maximum rank must be positive")
	case !(s.Accuracy >= 0 && s.Accuracy < 1):
		return fault.Input("accuracy must lie between 0 and 1, not at %g", s.Accuracy)
	}
	return nil
}
