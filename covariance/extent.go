package covariance

import (
	"math"
	"strings"

	"github.com/tilegp/tilegp/internal/spatial"
)

// Extent bounds a set of sites in the metric of each term of a [Function].
type Extent struct {
	boxes   []spatial.Box
	factors factorLimits
}

// Extent takes sites that are not empty.
func (f *Function) Extent(sites Sites) Extent {
	points, e := spatial.Points(sites), Extent{make([]spatial.Box, len(f.terms)), f.factorLimits(sites)}
	plain := points.Box()
	for i := range f.terms {
		if metric := &f.terms[i].metric; metric.rotated {
			e.boxes[i] = metric.mapPoints(points).Box()
		} else {
			e.boxes[i] = metric.mapBox(plain)
		}
	}
	return e
}

// Union returns the extent of both sets.
func (e Extent) Union(other Extent) Extent {
	union := Extent{make([]spatial.Box, len(e.boxes)), e.factors.union(other.factors)}
	for i, box := range e.boxes {
		union.boxes[i] = box.Union(other.boxes[i])
	}
	return union
}

// Scale returns the largest of the sites' [Function.Scales].
func (e Extent) Scale() float64 { return e.factors.scale }

// Across bounds the size of the covariance between the sites of two extents, and reports
// whether a few sites of each of the [Function.Classes], spread over the second, speak for
// the rest. In each term that is not negligible, the covariance must be analytic, the
// extent no wider than about its distance, and the kernel must not fall far from a site
// to the nearest of the few, at any of the sites' ranges.
func (f *Function) Across(a, b Extent, negligible float64) (bound float64, sampled bool) {
	const opening, unknownStep = 1.5, 0.5
	// The few are spread in the leading metric, so of a sum's other terms they may miss a whole side.
	share, fall := 1.0, float64(maxFall)
	if len(f.terms) == 1 {
		share, fall = 0.5, maxFall*maxFall
	}
	bound, sampled = f.between(a.factors, b.factors, func(term int) (left, right spatial.Box) { return a.boxes[term], b.boxes[term] })
	negligible /= a.factors.scale * b.factors.scale
	both := a.factors.union(b.factors)
	for i := 0; sampled && i < len(f.terms); i++ {
		t, width := &f.terms[i], b.boxes[i].Diameter()
		near, far := t.metric.distances(a.boxes[i], b.boxes[i])
		for stretch := both.stretch; sampled && stretch >= both.leastStretch; stretch /= math.Sqrt2 {
			nearest, _ := t.kernel.(Bounded).Bound(near/stretch, far/stretch)
			if nearest <= negligible {
				break
			}
			further, _ := t.kernel.(Bounded).Bound((near+share*width)/stretch, far/stretch)
			flat := !t.family.builtIn && further >= nearest // such a bound says nothing, so only the range does
			sampled = width <= opening*near && nearest <= fall*further && (!flat || share*width <= unknownStep)
		}
	}
	return bound, sampled
}

// Analytic reports that the model is known to be analytic between any two sites that
// are apart, whatever its parameters, and not to oscillate. Its distant blocks then have small ranks.
func (m Model) Analytic() bool {
	limited := strings.Contains(m.Kernel, ":") // such a term has no distance between some sites
	return !limited && !m.anyTerm(func(f Family) bool { return !f.builtIn || f.Compact || f.Oscillates || f.spaceTime })
}
