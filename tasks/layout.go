package tasks

import (
	"slices"
	"sync"

	"github.com/tilegp/tilegp/internal/spatial"
)

// layouts keeps a problem in its latest few orders, since a fit returns to them.
type layouts struct {
	sync.Mutex
	recent []*arrangement
}

// keptLayouts covers a difference stencil that straddles two roundings of the metric.
const keptLayouts = 4

// arrangement is a problem under one layout.
type arrangement struct {
	layout  []float64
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

func (p *Problem) arrangement(layout []float64) *arrangement {
	l := &p.layouts
	l.Lock()
	defer l.Unlock()
	if i := slices.IndexFunc(l.recent, func(a *arrangement) bool { return slices.Equal(a.layout, layout) }); i >= 0 {
		return l.recent[i]
	}
	a := &arrangement{layout: slices.Clone(layout)}
	observations, predictions := p.Points.Slice(0, p.observed()), p.Points.Slice(p.observed(), p.Points.Len())
	a.order = sync.OnceValues(func() (observed, sites []int) {
		return spatial.TileOrder(observations.Transform(a.layout), p.TileSize), spatial.TileOrder(predictions.Transform(a.layout), p.TileSize)
	})
	a.problem = sync.OnceValue(func() *Problem {
		observed, sites := a.order()
		arranged := &Problem{Points: observations.Select(observed).Join(predictions.Select(sites)), TileSize: p.TileSize, Inputs: p.Inputs}
		for _, vector := range p.Vectors {
			arranged.Vectors = append(arranged.Vectors, spatial.Gather(vector, observed))
		}
		return arranged
	})
	l.recent = append(l.recent[max(0, len(l.recent)+1-keptLayouts):], a)
	return a
}
