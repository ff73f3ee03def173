package kriging

import (
	"math"
	"math/rand/v2"

	"github.com/tilegp/tilegp/internal/fault"
)

// Layout is a way to place sites in the unit square.
type Layout string

// The layouts. Grid and Jittered use the cells of the smallest square grid that
// has n of them, and a random choice of the cells if n is not a square.
const (
	Grid     Layout = "grid"     // the cells' centres
	Jittered Layout = "jittered" // moved by up to 0.4 of a cell, as in the TLR paper
	Random   Layout = "random"   // uniform
)

const maxSites = 100_000_000

// Streams of the generator, so that the sites and the field are independent.
const (
	siteStream = iota + 1
	noiseStream
	splitStream
)

// Sites returns the x and the y coordinates of n sites.
func Sites(layout Layout, n int, seed uint64) ([][]float64, error) {
	if layout != Grid && layout != Jittered && layout != Random {
		return nil, fault.Input("unknown layout %q: choose from jittered, grid, random", layout)
	}
	if n < 1 || n > maxSites {
		return nil, fault.Input("the number of sites must be between 1 and %d, not %d", maxSites, n)
	}
	random := rand.New(rand.NewPCG(seed, siteStream))
	side := int(math.Ceil(math.Sqrt(float64(n))))
	place := func(cell int) float64 {
		switch layout {
		case Random:
			return random.Float64()
		case Jittered:
			return (float64(cell) + 0.1 + 0.8*random.Float64()) / float64(side)
		}
		return (float64(cell) + 0.5) / float64(side)
	}
	x, y := make([]float64, 0, n), make([]float64, 0, n)
	for cell := 0; len(x) < n; cell++ {
		if random.IntN(side*side-cell) < n-len(x) {
			x, y = append(x, place(cell/side)), append(y, place(cell%side))
		}
	}
	return [][]float64{x, y}, nil
}
