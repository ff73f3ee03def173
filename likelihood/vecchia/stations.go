package vecchia

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// stations pools the observations that repeat a site, which would otherwise fill
// a conditioning set. Given the field there, their mean weighted by 1/noise is
// sufficient, and has the noise variance 1/Σ(1/noise). So pooling is exact for
// visits to one point, whatever their covariates: kriging is linear in the values.
type stations struct {
	points spatial.Points
	noise  []float64
	// of holds each observation's station, and share its weight in the station's mean.
	of    []int
	share []float64
}

// A cluster of at least leastCluster points counts as one station if the next point
// is isolation times as far away as its own, and the field's semivariance within
// it is at most mostSemivariance of the noise variance.
const (
	leastCluster     = 4
	isolation        = 3
	mostSemivariance = 0.25
)

// unpooled makes each observation a station.
func unpooled(function *covariance.Function, points spatial.Points) stations {
	n := points.Len()
	return stations{points, function.Noise(covariance.Sites(points)), spatial.Identity(n), slices.Repeat([]float64{1}, n)}
}

// pool joins the observations at one point, and then tight clusters of points.
// layout maps to the metric that decides nearness.
func pool(function *covariance.Function, points spatial.Points, layout func(spatial.Points) spatial.Points) stations {
	single := unpooled(function, points)
	if slices.Min(single.noise) <= 0 {
		return single
	}
	s := single.join(function, coincident(points))
	noise := function.Noise(covariance.Sites(s.points))
	groups := clusters(function, s.points, layout(s.points), noise)
	// Pooling a cluster loses a little, which shows beside a block's small error. A block's
	// conditioning set is coreFactor times as large as a point's, and has room for the small ones.
	if function.BlockRadius() > 0 {
		groups = slices.DeleteFunc(groups, func(group []int) bool { return len(group) <= coreFactor })
	}
	return s.join(function, groups)
}

// coincident lists the groups of points with the same position and attributes.
func coincident(points spatial.Points) (groups [][]int) {
	columns := slices.Concat(points.Axes[:points.Dim], points.Attributes)
	compare := func(a, b int) int {
		for _, column := range columns {
			if column[a] != column[b] {
				return cmp.Compare(column[a], column[b])
			}
		}
		return 0
	}
	order := spatial.Identity(points.Len())
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(compare(a, b), a-b) })
	for from, to := 0, 1; from < len(order); from, to = to, to+1 {
		for to < len(order) && compare(order[from], order[to]) == 0 {
			to++
		}
		if to-from > 1 {
			groups = append(groups, order[from:to])
		}
	}
	return groups
}

// clusters lists the tight clusters, each with its most central point first.
func clusters(function *covariance.Function, points, layout spatial.Points, noise []float64) (groups [][]int) {
	if slices.Max(noise) < 1e-6*function.Variance() {
		return nil
	}
	n, tree := points.Len(), spatial.NewTree(layout)
	tried, taken := make([]bool, n), make([]bool, n)
	var w linalg.Workspace
	for i := range n {
		if tried[i] {
			continue
		}
		alike, isolated := alikeAround(&w, function, points, tree, layout.At(i), i, mostSemivariance*noise[i])
		if !isolated {
			alike = alike[:len(alike)/2] // these would only find the same again
		}
		for _, j := range alike {
			tried[j] = true
		}
		alike = slices.DeleteFunc(alike, func(j int) bool { return taken[j] })
		if !isolated || len(alike) < 2 {
			continue
		}
		for _, j := range alike {
			taken[j] = true
		}
		centre := centroids(layout, [][]int{alike}).At(0)
		slices.SortStableFunc(alike, func(a, b int) int {
			return cmp.Compare(layout.At(a).SquaredDistance(centre), layout.At(b).SquaredDistance(centre))
		})
		groups = append(groups, alike)
	}
	return groups
}

// alikeAround lists the points nearest to one, until their semivariance with it
// exceeds a limit or they make an isolated cluster. The point lies at origin in the tree.
func alikeAround(w *linalg.Workspace, function *covariance.Function, points spatial.Points, tree *spatial.Tree,
	origin spatial.Point, own int, limit float64,
) (alike []int, isolated bool) {
	for count := leastCluster + 1; ; count *= 4 {
		near := tree.Nearest(make([]spatial.Neighbor, 0, count), origin, points.Len())
		alike = alike[:0]
		for k, neighbor := range near {
			if k >= leastCluster && neighbor.SquaredDistance > isolation*isolation*near[k-1].SquaredDistance {
				return alike, true
			}
			if neighbor.Index != own && semivariance(w, function, points, own, neighbor.Index) > limit {
				return alike, false
			}
			alike = append(alike, neighbor.Index)
		}
		if len(near) < count {
			return alike, false
		}
	}
}

// semivariance returns half the variance of the field's difference between two points.
func semivariance(w *linalg.Workspace, function *covariance.Function, points spatial.Points, a, b int) float64 {
	defer w.Release(w.Mark())
	pair, k := gatherSites(w, points, []int32{int32(a), int32(b)}, 2), w.Matrix(2, 2)
	function.Fill(w, k, pair, pair)
	return max(0, (k.At(0, 0)+k.At(1, 1))/2-k.At(1, 0))
}

// join pools each group of stations at its first. The mean semivariance between
// that and the others counts as further noise, which errs on the wide side.
func (s stations) join(function *covariance.Function, groups [][]int) stations {
	if groups == nil {
		return s
	}
	n := s.points.Len()
	first, share, noise := spatial.Identity(n), slices.Repeat([]float64{1}, n), slices.Clone(s.noise)
	var w linalg.Workspace
	for _, group := range groups {
		precision, spread := 0.0, 0.0
		for _, j := range group {
			precision += 1 / s.noise[j]
		}
		for _, j := range group {
			first[j], share[j] = group[0], 1/s.noise[j]/precision
			spread += share[j] * semivariance(&w, function, s.points, group[0], j)
		}
		noise[group[0]] = 1/precision + spread
	}
	kept, place := []int{}, make([]int, n)
	for j := range n {
		if first[j] == j {
			place[j], kept = len(kept), append(kept, j)
		}
	}
	joined := stations{s.points.Select(kept), spatial.Gather(noise, kept), make([]int, len(s.of)), make([]float64, len(s.of))}
	for i, j := range s.of {
		joined.of[i], joined.share[i] = place[first[j]], s.share[i]*share[j]
	}
	return joined
}

// means returns each station's mean of the observations' values.
func (s stations) means(values []float64) []float64 {
	means := make([]float64, s.points.Len())
	for i, station := range s.of {
		means[station] += s.share[i] * values[i]
	}
	return means
}

// spread turns weights on the stations into weights on the observations.
func (s stations) spread(weights []float64) []float64 {
	each := make([]float64, len(s.of))
	for i, station := range s.of {
		each[i] = s.share[i] * weights[station]
	}
	return each
}

// Crowded reports whether repeated visits take up much of the conditioning sets of a
// likelihood, which does not pool them: whether a quarter of a sample of the points
// have a quarter of their neighbours within a fiftieth of an even spacing. Points along
// a track are as close, but four times the distance then holds over twice as many.
func Crowded(sites covariance.Sites, neighbors int) bool {
	const sample = 32
	points := spatial.Points(sites)
	n, crowded := points.Len(), 0
	if n <= neighbors+1 {
		return false
	}
	radius, squares := points.Box().Diameter()/math.Sqrt(float64(n))/50, make([]float64, n)
	within := func(distance float64) int {
		return floats.Count(func(square float64) bool { return square <= distance*distance }, squares)
	}
	for i := range sample {
		points.SquaredDistances(squares, points.At(i*n/sample), 1)
		if near := within(radius); near > max(3, neighbors/4) && within(4*radius) <= 2*near {
			crowded++
		}
	}
	return crowded >= sample/4
}
