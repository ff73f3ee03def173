package tasks

import (
	"fmt"
	"slices"
	"sync"

	"github.com/tilegp/tilegp/internal/spatial"
)

// arrangement is a problem under one layout.
type arrangement struct {
	order   func() (observed, sites []int)
	problem func() *Problem
}

// Order returns the positions that the observations, and the prediction sites
// among themselves, are taken from so that tiles are compact under a layout. It
// is the same on every processor. The caller must not change the slices.
func (p *Problem) Order(layout []float64) (observed, sites []int) {
	return p.arrangement(layout).order()
}

// laidOut returns the problem in the order of a layout, if there is one.
func (p *Problem) laidOut(layout []float64) *Problem {
	if len(layout) == 0 {
		return p
	}
	if len(layout) != spatial.MaxAxes*spatial.MaxAxes || p.TileSize < 1 || p.Points.Dim == 0 {
		abortf("a layout needs %d numbers, and a problem with points and a tile size", spatial.MaxAxes*spatial.MaxAxes)
	}
	return p.arrangement(layout).problem()
}

// arrangement is kept for the latest few layouts, since a fit returns to them.
func (p *Problem) arrangement(layout []float64) *arrangement {
	return PerJob(p, fmt.Sprint(layout), func() *arrangement { return p.newArrangement(slices.Clone(layout)) })
}

func (p *Problem) newArrangement(layout []float64) *arrangement {
	a := &arrangement{}
	observations, predictions := p.Points.Slice(0, p.observed()), p.Points.Slice(p.observed(), p.Points.Len())
	a.order = sync.OnceValues(func() (observed, sites []int) {
		return spatial.TileOrder(observations.Transform(layout), p.TileSize), spatial.TileOrder(predictions.Transform(layout), p.TileSize)
	})
	a.problem = sync.OnceValue(func() *Problem {
		observed, sites := a.order()
		arranged := &Problem{Points: observations.Select(observed).Join(predictions.Select(sites)), TileSize: p.TileSize, Inputs: p.Inputs}
		for _, vector := range p.Vectors {
			arranged.Vectors = append(arranged.Vectors, spatial.Gather(vector, observed))
		}
		return arranged
	})
	return a
}
