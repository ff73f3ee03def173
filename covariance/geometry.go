package covariance

import (
	"fmt"
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/spatial"
)

// Between bounds the size of the covariance between the points of two boxes.
// smooth reports that it is an analytic function there, with singularities far
// enough away that a few rows and columns speak for the rest. Boxes do not bound
// a model with covariates: [Region.Bound] does.
func (f *Function) Between(a, b spatial.Box) (bound float64, smooth bool) {
	if f.scale != nil || f.stretch != nil {
		return math.Inf(1), false
	}
	bound, smooth = f.between(unitFactors, unitFactors, func(term int) (left, right spatial.Box) {
		return f.terms[term].metric.mapBox(a), f.terms[term].metric.mapBox(b)
	})
	return bound, smooth && f.positional()
}

// positional reports that no built-in attribute sets a site apart from its neighbours.
func (f *Function) positional() bool {
	return f.scale == nil && f.stretch == nil && f.model.Variables == ""
}

// factorLimits are the most by which the attributes of some sites multiply the field,
// and the most and the least by which they multiply its ranges.
type factorLimits struct{ scale, stretch, leastStretch float64 }

var unitFactors = factorLimits{1, 1, 1}

func (f *Function) factorLimits(sites Sites) (l factorLimits) {
	_, l.scale = f.scale.limits(sites)
	l.leastStretch, l.stretch = f.stretch.limits(sites)
	return l
}

func (l factorLimits) union(other factorLimits) factorLimits {
	return factorLimits{max(l.scale, other.scale), max(l.stretch, other.stretch), min(l.leastStretch, other.leastStretch)}
}

// between takes the factors of two sets of sites, and their boxes in the metric of each
// term. The covariance is smooth if it is so within each of the [Function.Classes], at one scale.
func (f *Function) between(a, b factorLimits, boxes func(term int) (left, right spatial.Box)) (bound float64, smooth bool) {
	const separation = 0.2
	smooth = true
	for i := range f.terms {
		t := &f.terms[i]
		kernel, bounded := t.kernel.(Bounded)
		if !bounded {
			return math.Inf(1), false
		}
		left, right := boxes(i)
		near, far := t.metric.distances(left, right)
		share, analytic := kernel.Bound(near/max(a.stretch, b.stretch), far)
		bound += share
		clearance := separation * max(left.Diameter(), right.Diameter())
		nearAntipode := t.metric.onArcs && left.Gap(right.Mirror()) < clearance
		unknownAttributes := len(t.family.Attributes) > 0 && !t.family.builtIn // may set any site apart from its neighbours
		if share != 0 && (!(near > clearance) || !analytic || nearAntipode || unknownAttributes) {
			smooth = false
		}
	}
	return bound * a.scale * b.scale, smooth
}

// distances bounds those between the points of two boxes, which are in the metric.
func (m *Metric) distances(a, b spatial.Box) (near, far float64) {
	near = a.Gap(b)
	far = near + a.Diameter() + b.Diameter()
	if m.onArcs {
		far *= math.Pi / 2
	}
	return max(0, near-m.blur), far + m.blur
}

// Isotropic returns a map to a metric in which the term with the most axes
// is roughly isotropic, for choosing neighbours. The metric is rounded, so that
// nearby parameters share it; key tells metrics apart.
func (f *Function) Isotropic() (transform func(spatial.Points) spatial.Points, key string) {
	return f.leadingMetric().coarse()
}

// coarse returns the map to the rounded metric, and its key.
func (m *Metric) coarse() (transform func(spatial.Points) spatial.Points, key string) {
	rounded := m.rounded(8)
	return rounded.mapPoints, fmt.Sprintf("%g %.3f", rounded.scales, rounded.cos)
}

// Layout returns the linear map of positions after which compact tiles have the
// lowest ranks, as a 4×4 matrix by rows, or nil if the coordinates serve as they
// are. It is the metric of the term with the most axes, rounded so that nearby
// parameters share it: the narrower the ellipse, the finer its angle.
func (f *Function) Layout() []float64 {
	const order, mostSectors = spatial.MaxAxes, 1 << 20
	leading := f.leadingMetric()
	m := leading.rounded(8)
	if m.rotated {
		m = leading.rounded(min(4*m.scales[0]/m.scales[1], mostSectors))
	}
	if !slices.ContainsFunc(m.scales[:f.dimensions], func(scale float64) bool { return scale != 1 }) {
		return nil
	}
	matrix := make([]float64, order*order)
	for e := range order {
		var unit spatial.Point
		unit[e] = 1
		for d, v := range m.mapPoint(unit) {
			matrix[d*order+e] = v
		}
	}
	return matrix
}

// leadingMetric returns that of the first term with the most axes.
func (f *Function) leadingMetric() *Metric {
	m := &f.terms[0].metric
	for i := range f.terms {
		if t := &f.terms[i]; t.metric.axisCount() > m.axisCount() {
			m = &t.metric
		}
	}
	return m
}
