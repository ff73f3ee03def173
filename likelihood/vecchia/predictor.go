package vecchia

import (
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Predictor conditions new sites on observations. The sites are taken in max-min
// order, each given its m nearest observations, up to m more from the rims of the
// gaps, and its m nearest earlier sites. The first sites, which the others inherit
// their errors from, get several times as many observations, as do those
// of a smooth field, whose nearest observations do not screen off the others.
// Repeated visits to a station count as one observation.
type Predictor struct {
	function     *covariance.Function
	stations     stations
	layout       func(spatial.Points) spatial.Points
	observations subset
	neighbors    int
	threads      int
}

// subset is some observations, in the metric that decides nearness.
type subset struct {
	members []int
	layout  spatial.Points
	tree    *spatial.Tree
}

func (s subset) choose(members []int) subset {
	layout := s.layout.Select(members)
	return subset{members, layout, spatial.NewTree(layout)}
}

// NewPredictor indexes the observations' sites.
func NewPredictor(function *covariance.Function, points spatial.Points, neighbors, threads int) *Predictor {
	p := &Predictor{function: function, neighbors: min(neighbors, max(points.Len(), mostNearest)), threads: threads}
	p.layout, _ = function.ForNeighbours(covariance.Sites(points))
	if points.Len() > neighbors {
		p.stations = pool(function, points, p.layout)
	} else {
		p.stations = unpooled(function, points)
	}
	p.observations = subset{layout: p.layout(p.stations.points)}.choose(spatial.Identity(p.stations.points.Len()))
	return p
}

// levels returns all the observations, and then ever sparser samples of the rim:
// those that are nearest to some site. A site's nearest observations in a gap are
// a clump on one side, and the rim surrounds it.
func (p *Predictor) levels(sites spatial.Points) []subset {
	all, onRim, found := p.observations, make([]bool, p.stations.points.Len()), make([]spatial.Neighbor, 1)
	for i := range sites.Len() {
		onRim[all.tree.Nearest(found[:0], sites.At(i), len(onRim))[0].Index] = true
	}
	rim := slices.DeleteFunc(spatial.Identity(len(onRim)), func(i int) bool { return !onRim[i] })
	rim = spatial.Gather(rim, spatial.TileOrder(all.layout.Select(rim), 1)) // any stride is now an even sample
	levels := []subset{all}
	for _, stride := range []int{1, 4, 16} {
		var members []int
		for i := 0; i < len(rim); i += stride {
			members = append(members, rim[i])
		}
		levels = append(levels, all.choose(members))
	}
	return levels
}

// observationsFor lists those that a site is conditioned on: the nearest, and then about onRim from the rim.
func observationsFor(site spatial.Point, levels []subset, nearest, onRim int, found []spatial.Neighbor) []int32 {
	set, count := make([]int32, 0, nearest+2*onRim), nearest
	for depth, level := range levels {
		if depth == 1 {
			count = (onRim + 2) / 3
		}
		for _, near := range level.tree.Nearest(found[:0:count], site, len(level.members)) {
			if index := int32(level.members[near.Index]); depth == 0 || !slices.Contains(set, index) {
				set = append(set, index)
			}
		}
	}
	return set
}

// countFor returns how many of its nearest observations the i-th of n sites gets.
// The sets shrink about as fast as keeps the work on each doubling of i the same.
func (p *Predictor) countFor(i, n int) int {
	const most = 480
	count := float64(p.neighbors) * math.Pow(float64(max(n, 2048))/float64(4*i+4), 0.4)
	return min(max(p.neighbors, min(int(count), most)), p.stations.points.Len())
}
