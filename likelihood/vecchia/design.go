// Package vecchia approximates a Gaussian density by a product of conditional
// densities, each on a few earlier observations, as in Stein, Chi and Welty
// (2004). Package likelihood drives it; a user of that package needs only [Design].
package vecchia

import (
	"cmp"

	"github.com/tilegp/tilegp/internal/fault"
)

// Order is the sequence in which observations are predicted.
type Order string

// The orderings.
const (
	MaxMin        Order = "maxmin" // each point is the farthest from those before it
	CoordinateSum Order = "sum"    // by the sum of the coordinates, as in the paper
	Random        Order = "random"
	AsGiven       Order = "given"
)

// Design is the paper's D(m, m′), with m′ = Neighbors − Far. Zero fields take defaults.
type Design struct {
	// Neighbors is m, the size of a conditioning set: 30 by default.
	Neighbors int `json:"neighbors"`
	// Far is how many of them are spread evenly over the ranked distances,
	// instead of being the nearest.
	Far int `json:"far"`
	// Block is the number of observations predicted together: 1 by default.
	Block int `json:"block"`
	// Order is MaxMin by default.
	Order Order `json:"order"`
}

// Resolve returns the design with its defaults, or an error that names a bad field.
func (d Design) Resolve() (Design, error) {
	d.Neighbors, d.Block, d.Order = cmp.Or(d.Neighbors, 30), cmp.Or(d.Block, 1), cmp.Or(d.Order, MaxMin)
	switch {
	case d.Neighbors < 1 || d.Block < 1:
		return d, fault.Input("neighbors and block must be at least 1")
	case d.Far < 0 || d.Far > d.Neighbors:
		return d, fault.Input("far counts some of the %d neighbors, so it cannot be %d", d.Neighbors, d.Far)
	case d.Order != MaxMin && d.Order != CoordinateSum && d.Order != Random && d.Order != AsGiven:
		return d, fault.Input("unknown order %q: choose from maxmin, sum, random, given", d.Order)
	}
	return d, nil
}

// Bytes estimates the memory that n observations need, with the given numbers
// of parameters and threads.
func (d Design) Bytes(n, parameters, threads int) int64 {
	conditioning, block := float64(min(d.Neighbors, n)), float64(min(d.Block, n))
	set := min(conditioning+block, float64(n))
	sets := 1 + (float64(n)-set)/block
	return int64(250*float64(n) + 4*set*sets + 8*set*set*float64(3*parameters+8)*min(sets, float64(threads)))
}
