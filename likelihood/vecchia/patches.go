package vecchia

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tilegp/tilegp/internal/spatial"
)

// patch is a box of the metric, whose sites share one conditioning set. Space is halved
// until few stations are around each box, so the boxes depend on the observations alone,
// and a site's prediction does not depend on the other sites.
type patch struct {
	box   spatial.Box
	sites []int32
}

const (
	// overlap is how far a patch reaches beyond each face of its box, as a share of the width.
	overlap = 1.0 / 12
	// A box is halved while more than coreFactor·m stations lie within surroundings times its radius.
	coreFactor, surroundings = 8, 2
	// deepest ends the halving around stations that coincide.
	deepest = 32 * spatial.MaxAxes
	// mostSitesInPatch splits the work of a large one among threads.
	mostSitesInPatch = 1 << 14
)

// bounds returns the cube that is halved: around the stations, with a margin, and
// off centre so that no cut lies in a plane that holds them all.
func (p *Predictor) bounds() (cube spatial.Box) {
	box := p.observations.layout.Box()
	side := 4 * max(box.Diameter(), p.function.BlockRadius(), 1e-100)
	for d, centre := range box.Centre() {
		if d < p.observations.layout.Dim {
			cube.Low[d], cube.High[d] = centre-side/3, centre+2*side/3
		}
	}
	return cube
}

// divide appends the patches in a box that reach some sites. It gives up once there are more than most.
func (w *Patchwork) divide(box spatial.Box, sites []int32, depth, most int) {
	if len(sites) == 0 || len(w.patches) > most {
		return
	}
	if depth == deepest || !w.crowded(box) {
		for some := range slices.Chunk(sites, mostSitesInPatch) {
			w.patches = append(w.patches, patch{box, some})
		}
		return
	}
	axis := depth % w.places.Dim
	cut, margin := box.Centre()[axis], overlap*(box.High[axis]-box.Low[axis])/2
	var below, above []int32
	for _, site := range sites {
		place := w.places.Axes[axis][site]
		if place < cut+margin {
			below = append(below, site)
		}
		if place > cut-margin || place >= cut {
			above = append(above, site)
		}
	}
	lower, upper := box, box
	lower.High[axis], upper.Low[axis] = cut, cut
	w.divide(lower, below, depth+1, most)
	w.divide(upper, above, depth+1, most)
}

// crowded reports whether a box has too many stations around it, and halving it would help.
func (w *Patchwork) crowded(box spatial.Box) bool {
	radius, block := box.Diameter()/2, w.function.BlockRadius()
	count := coreFactor*w.neighbors + 1
	return radius > block/3 && w.countWithin(box.Centre(), surroundings*radius+block, count) == count
}

// countWithin counts the stations within a radius, up to a limit.
func (p *Predictor) countWithin(centre spatial.Point, radius float64, limit int) int {
	for count := min(limit, 256); ; count = min(limit, 2*count) { // a search costs the square of its count
		near := p.nearestStations(centre, count)
		if beyond := slices.IndexFunc(near, func(n spatial.Neighbor) bool { return n.SquaredDistance > radius*radius }); beyond >= 0 {
			return beyond
		}
		if count == limit || len(near) < count {
			return len(near)
		}
	}
}

func (p *Predictor) nearestStations(centre spatial.Point, count int) []spatial.Neighbor {
	all := p.stations.points.Len()
	return p.observations.tree.Nearest(make([]spatial.Neighbor, 0, min(count, all)), centre, all)
}

// weight is 1 well inside the box, and falls smoothly to 0 where the patch ends.
func (p patch) weight(place spatial.Point, dimensions int) float64 {
	weight := 1.0
	for d := range dimensions {
		margin := overlap * (p.box.High[d] - p.box.Low[d])
		if inside := min(place[d]-p.box.Low[d], p.box.High[d]-place[d]); inside < margin {
			t := max(0, (inside+margin)/(2*margin))
			weight *= t * t * (3 - 2*t)
		}
	}
	return weight
}

// reach bounds the distance from a box's centre to any point of its patch's sites or blocks.
func (w *Patchwork) reach(box spatial.Box) float64 {
	return (0.5+overlap)*box.Diameter() + w.function.BlockRadius()
}

// mostInBlocks bounds the stations that the blocks of one patch may reach.
const mostInBlocks = 3000

// conditioningSet lists the stations nearest to a box's centre, which include all that
// its sites or blocks reach, then some in each direction, and then those nearest to points on
// ever wider spheres. Among the data those are a thinning sample, and in a gap they are
// its rim. It is nil if the blocks reach too many.
func (w *Patchwork) conditioningSet(box spatial.Box) []int32 {
	// A point gives up to this many stations, if their squared distances are within a ratio, as those on a rim are.
	const choices, asNear = 5, 1.4
	const spheres, widening = 3, 1.6
	centre, count := box.Centre(), coreFactor*w.neighbors
	if w.function.BlockRadius() > 0 {
		reached := w.countWithin(centre, w.reach(box), mostInBlocks+1)
		if reached > mostInBlocks {
			return nil
		}
		// A block's error is small, so more matters to it: the ring around those it reaches is as wide as a point's whole disc.
		count = int(math.Pow(math.Sqrt(float64(reached))+math.Sqrt(float64(count)), 2))
	}
	core := w.nearestStations(centre, count)
	set := make([]int32, len(core), len(core)+spheres*w.neighbors)
	for i, near := range core {
		set[i] = int32(near.Index)
	}
	set = append(set, w.fillSectors(centre, core)...)
	// The first sphere lies within the nearest stations, which in a gap may all be on one side.
	radius := max(box.Diameter()/2, math.Sqrt(core[len(core)-1].SquaredDistance)) / math.Sqrt(widening)
	for sphere := range spheres {
		radius *= widening
		for _, direction := range w.directions[sphere%2] {
			probe := centre
			for d := range probe {
				probe[d] += radius * direction[d]
			}
			found := w.nearestStations(probe, choices)
			for _, near := range found {
				if near.SquaredDistance <= asNear*found[0].SquaredDistance && !slices.Contains(set, int32(near.Index)) {
					set = append(set, int32(near.Index))
				}
			}
		}
	}
	return set
}

// fillSectors lists further stations in the directions that the nearest ones leave short, as
// they do at the side of a gap: the nearest of each sector, from among the next 16m.
func (w *Patchwork) fillSectors(centre spatial.Point, core []spatial.Neighbor) (further []int32) {
	const perSector = coreFactor / 2
	counts := make([]int, len(w.directions[0]))
	for rank, near := range w.nearestStations(centre, len(core)+2*coreFactor*w.neighbors) {
		place, sector, nearest := w.observations.layout.At(near.Index), 0, math.Inf(-1)
		for s, direction := range w.directions[0] {
			along := 0.0
			for d, component := range direction {
				along += component * (place[d] - centre[d])
			}
			if along > nearest {
				sector, nearest = s, along
			}
		}
		if counts[sector]++; rank >= len(core) && counts[sector] <= perSector {
			further = append(further, int32(near.Index))
		}
	}
	return further
}

// spreadDirections returns two sets of up to count unit vectors, each of which is spread
// evenly: every vector is the farthest from the earlier ones among some random tries.
func spreadDirections(dimensions, count int) (sets [2][]spatial.Point) {
	const tries = 32
	random := rand.New(rand.NewPCG(1, 1))
	var all []spatial.Point
	for len(all) < 2*count {
		best, widest := spatial.Point{}, -1.0
		for range tries {
			var v spatial.Point
			for d := range dimensions {
				v[d] = random.NormFloat64()
			}
			length, gap := math.Sqrt(v.SquaredDistance(spatial.Point{})), math.Inf(1)
			for d := range dimensions {
				v[d] /= length
			}
			for _, earlier := range all {
				gap = min(gap, v.SquaredDistance(earlier))
			}
			if gap > widest {
				best, widest = v, gap
			}
		}
		all = append(all, best)
	}
	return [2][]spatial.Point{all[:count], all[count:]}
}
