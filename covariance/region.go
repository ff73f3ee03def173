package covariance

import (
	"math"
	"slices"
	"sync"

	"github.com/tilegp/tilegp/internal/spatial"
)

// Region is a set of sites as each term of a [Function] measures it. It tells
// tile methods which blocks are negligible, and which sites speak for the rest.
// Its methods may be called concurrently.
type Region struct {
	function *Function
	images   []image // by term
	factors  factorLimits
}

// image is a set of sites in one term's metric.
type image struct {
	box   spatial.Box
	cover func() spatial.Cover
}

const (
	// A block is checked at no fewer than minProbes sites of each term, and one
	// that needs more than maxProbes is better computed in full.
	minProbes, maxProbes = 8, 48
	// landmarkCount leaves enough for that after an approximation's pivots.
	landmarkCount = 160
	// maxFall is the factor by which a kernel may fall from a site to its probe.
	maxFall = 20
)

// Region takes sites that are not empty.
func (f *Function) Region(sites Sites) *Region {
	r := &Region{function: f, factors: f.factorLimits(sites)}
	for i := range f.terms {
		points := f.terms[i].metric.mapPoints(spatial.Points(sites))
		r.images = append(r.images, image{points.Box(), sync.OnceValue(func() spatial.Cover { return points.Cover(landmarkCount) })})
	}
	return r
}

// Function returns the function that made the region.
func (r *Region) Function() *Function { return r.function }

// Bound is [Function.Between] for the sites of two regions.
func (r *Region) Bound(other *Region) (bound float64, smooth bool) {
	bound, smooth = r.function.between(r.factors, other.factors, func(term int) (a, b spatial.Box) { return r.images[term].box, other.images[term].box })
	return bound, smooth && r.function.positional()
}

// Nearest returns one of the region's outermost sites that is near the other.
func (r *Region) Nearest(other *Region, sites Sites) int {
	metric, centre := &r.function.terms[0].metric, other.images[0].box.Centre()
	landmarks := r.images[0].cover().Landmarks
	nearest, least := landmarks[0], math.Inf(1)
	for _, i := range landmarks[:min(minProbes, len(landmarks))] {
		if gap := metric.mapPoint(spatial.Points(sites).At(i)).SquaredDistance(centre); gap < least {
			nearest, least = i, gap
		}
	}
	return nearest
}

// Probes returns the sites at which to check an interpolation, from the pivots, of
// a smooth block of covariances with the other region; ok is false if a few will
// not do. Covariances below negligible do not matter.
//
// In the metric of every term, each site is so near a probe or a pivot that the
// kernel changes little between them, so no row of the block can be large unseen.
// The probes are the sites farthest from each other that are not at a pivot,
// where the error would vanish.
func (r *Region) Probes(other *Region, pivots []int, negligible float64) (probes []int, ok bool) {
	for i, own := range r.images {
		t := &r.function.terms[i]
		near, far := t.metric.distances(own.box, other.images[i].box)
		if bound, _ := t.kernel.(Bounded).Bound(near, far); bound <= negligible {
			continue
		}
		cover := own.cover()
		enough := slices.IndexFunc(cover.Radii[:min(maxProbes, len(cover.Radii))], func(radius float64) bool {
			return t.resolves(radius, near, far, negligible)
		})
		if enough < 0 {
			return nil, false
		}
		var taken [landmarkCount]bool
		for _, pivot := range pivots {
			taken[cover.Nearest[pivot]] = true
		}
		wanted := max(minProbes, enough+1)
		for m, site := range cover.Landmarks {
			if wanted > 0 && !taken[m] {
				probes, wanted = append(probes, site), wanted-1
			}
		}
		if wanted > 0 && cover.Radii[len(cover.Radii)-1] > 0 {
			return nil, false
		}
	}
	slices.Sort(probes)
	return slices.Compact(probes), true
}

// resolves reports whether the kernel changes little over a step, at all the
// distances from near to far where it is not negligible. The step must not
// reach the singularity at distance 0, nor see the kernel's bound fall by maxFall.
func (t *term) resolves(step, near, far, negligible float64) bool {
	const samples, unknownStep = 8, 0.5
	if step == 0 || step > near {
		return step == 0
	}
	bound := func(distance float64) float64 {
		value, _ := t.kernel.(Bounded).Bound(distance, max(distance, far))
		return value
	}
	if !t.family.builtIn && bound(far) >= bound(near) {
		return step <= unknownStep // a flat bound says nothing, so only the range does
	}
	// Look up to the distance where the kernel becomes negligible, found by bisection.
	reach := far
	if bound(far) <= negligible {
		low := near
		for range 2 * samples {
			if middle := (low + reach) / 2; bound(middle) > negligible {
				low = middle
			} else {
				reach = middle
			}
		}
	}
	for i := range samples + 1 {
		distance := near + max(0, reach-step-near)*float64(i)/samples
		if !(bound(distance) <= maxFall*bound(min(far, distance+step))) {
			return false
		}
	}
	return true
}
