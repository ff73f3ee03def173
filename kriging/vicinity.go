package kriging

import (
	"math"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/sites"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Vicinity is the region within some distance of any observation. It may be used concurrently.
type Vicinity struct {
	observed *sites.Set
	tree     *spatial.Tree
	chord    float64
}

// NewVicinity takes the observations' coordinates, and a radius in units of the distance: km on the sphere.
func NewVicinity(coordinates [][]float64, distance covariance.Distance, radius float64) (*Vicinity, error) {
	const rounding = 1e-12 // so that a site at the very distance is inside
	if !(radius > 0) {
		return nil, fault.Input("the distance from the observations must be positive, not %g", radius)
	}
	observed, err := sites.New(coordinates, distance.Spherical(), nil)
	if err != nil {
		return nil, err
	}
	if distance == covariance.GreatCircle {
		radius = 2 * spatial.EarthRadius * math.Sin(min(math.Pi/2, radius/(2*spatial.EarthRadius)))
	}
	return &Vicinity{observed, spatial.NewTree(observed.Points), radius * (1 + rounding)}, nil
}

// Contains reports which sites lie in it. Any coordinates beyond the observations' do not count.
func (v *Vicinity) Contains(coordinates [][]float64) []bool {
	points := v.observed.Embed(coordinates[:len(v.observed.Coordinates)])
	inside := make([]bool, points.Len())
	for i := range inside {
		_, inside[i] = v.tree.AnyWithin(points.At(i), v.chord, v.observed.Len())
	}
	return inside
}
