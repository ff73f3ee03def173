package covariance

import (
	"fmt"
	"math"

	"github.com/tilegp/tilegp/internal/spatial"
)

// Between bounds the size of the covariance between the points of two boxes.
// smooth reports that it is an analytic function there, with singularities far
// enough away that a few rows and columns speak for the rest.
func (f *Function) Between(a, b spatial.Box) (bound float64, smooth bool) {
	const separation = 0.2
	smooth = true
	for i := range f.terms {
		t := &f.terms[i]
		kernel, bounded := t.kernel.(Bounded)
		if !bounded {
			return math.Inf(1), false
		}
		left, right := t.metric.mapBox(a), t.metric.mapBox(b)
		gap, size := left.Gap(right), max(left.Diameter(), right.Diameter())
		farthest := gap + 2*size
		if t.metric.onArcs {
			farthest *= math.Pi / 2
		}
		share, analytic := kernel.Bound(gap, farthest)
		bound += share
		nearAntipode := t.metric.onArcs && left.Gap(right.Mirror()) < separation*size
		if share > 0 && (!(gap > separation*size) || !analytic || nearAntipode) {
			smooth = false
		}
	}
	return bound, smooth
}

// Isotropic returns a map to a metric in which the term with the most axes
// is roughly isotropic, for choosing neighbours. The metric is rounded, so that
// nearby parameters share it; key tells metrics apart.
func (f *Function) Isotropic() (transform func(spatial.Points) spatial.Points, key string) {
	var m Metric
	for i := range f.terms {
		if t := &f.terms[i]; t.metric.axisCount() > m.axisCount() {
			m = t.metric
		}
	}
	m = m.rounded()
	return m.mapPoints, fmt.Sprintf("%g %.3f", m.scales, m.cos)
}
