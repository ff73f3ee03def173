package search

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/small"
)

// linesThrough returns lines on which a peak's rivals tend to lie: along each
// range, round each angle, and with the terms of a sum in other roles.
func (d *design) linesThrough(top covariance.Params, curvature [][]float64) (lines []line) {
	for i, a := range d.Axes {
		switch a.Role {
		case covariance.Range, covariance.Ratio:
			lines = append(lines, d.alongRange(top, i, curvature, 40))
		case covariance.Angle:
			lines = append(lines, d.roundAngle(top, i)...)
			if smooth, differs := d.smoothed(top, a.Term); differs {
				lines = append(lines, d.roundAngle(smooth, i)...)
			}
		}
	}
	terms := len(d.Model.Families())
	for term := 0; terms > 1 && term < terms; term++ {
		for _, base := range d.revived(top, term) {
			lines = append(lines, d.overRanges(base, term))
		}
		for other := range term {
			lines = append(lines, line{d.swapped(top, term, other)})
		}
	}
	return lines
}

// hop returns a random point near a peak, in a direction that no line takes. Where
// peaks are narrow, it is the nearer.
func (c *Parametrisation) hop(top covariance.Params, random *rand.Rand) covariance.Params {
	direction, size := make([]float64, len(c.Axes)), 1.0
	if c.multimodal() {
		size = math.Pow(0.05, random.Float64())
	}
	for i, a := range c.Axes {
		spread, special := map[covariance.Role]float64{covariance.Angle: 15.0 / degreesPerUnit, covariance.Shape: 1.2}[a.Role]
		if !special {
			spread = 0.7
		}
		direction[i] = spread * random.NormFloat64()
	}
	return c.along(top, direction, []float64{size})[0]
}

func (c *Parametrisation) unitVector(axis int) []float64 {
	direction := make([]float64, len(c.Axes))
	direction[axis] = 1
	return direction
}

// symmetric returns count multiples of a step on each side of 0, and 0.
func symmetric(count int, step float64) []float64 {
	return floats.Span(make([]float64, 2*count+1), -float64(count)*step, float64(count)*step)
}

// alongRange scans about count values of a range or a ratio, as closely as its kernel's peaks lie.
func (c *Parametrisation) alongRange(top covariance.Params, axis int, curvature [][]float64, count int) line {
	a := c.Axes[axis]
	direction, offsets := c.unitVector(axis), symmetric(count/6, 0.3)
	switch family := c.Model.Term(a.Term); {
	case family.Oscillates:
		offsets = symmetric(count/2, max(0.004, min(0.05, 0.7*c.shareOfRegion(top, a.Term))))
	case family.Compact:
		direction, offsets = c.ridge(top, axis, curvature), symmetric(count/2, 0.05)
	}
	return slices.CompactFunc(c.along(top, direction, offsets), maps.Equal)
}

// ridge returns the direction in which one coordinate grows by 1, and the variances
// and the nugget keep to their best by the quadratic model: −H_vv⁻¹·H_va.
func (c *Parametrisation) ridge(top covariance.Params, axis int, curvature [][]float64) []float64 {
	var following []int
	for i, side := range c.onBound(top) {
		if side == "" && c.Axes[i].IsVariance() {
			following = append(following, i)
		}
	}
	direction := c.unitVector(axis)
	for k, row := range small.Inverse(small.Submatrix(curvature, following)) {
		for m, i := range following {
			direction[following[k]] -= row[m] * curvature[i][axis]
		}
		direction[following[k]] = max(-2, min(2, direction[following[k]]))
	}
	return direction
}

// roundAngle turns the peak's ellipse, a thinner one of the same area, and for a
// thin one also by the small steps that bring other pairs of sites into it.
func (c *Parametrisation) roundAngle(top covariance.Params, axis int) (lines []line) {
	const steps = 9
	term, turn := c.Axes[axis].Term, c.unitVector(axis)
	thin, ratio := make([]float64, len(c.Axes)), 1.0
	for i, a := range c.Axes {
		if a.Term == term && a.Role == covariance.Ratio {
			thin[i], ratio = -1, top[a.Name]
		} else if a.Term == term && a.Role == covariance.Range && a.Axis == 0 {
			thin[i] = 0.5
		}
	}
	for _, base := range c.along(top, thin, []float64{0, 1.2}) {
		lines = append(lines, c.along(base, turn, symmetric(steps, 90.0/steps/degreesPerUnit)))
	}
	if family := c.Model.Term(term); ratio < 0.3 || family.Oscillates || family.Compact {
		lines = append(lines, c.along(top, turn, symmetric(2*steps, min(2, 10*ratio)/degreesPerUnit)))
	}
	return append(lines, c.along(top, thin, symmetric(steps, 0.3)))
}

// needles turns very thin ellipses through every direction, in steps as fine as
// they are, for each term that is already thin. Where dependence is weak, the best
// model may be one that happens to join a few like values. It serves a term once.
func (d *design) needles(top covariance.Params) (lines []line) {
	for i, a := range d.Axes[:max(0, len(d.Axes)-1)] {
		ratio := d.Axes[i+1]
		if d.hops == 0 || a.Role != covariance.Angle || ratio.Role != covariance.Ratio || top[ratio.Name] > 0.1 || !d.hasRange(a.Term) || d.needled[a.Term] {
			continue
		}
		d.needled[a.Term] = true
		length := d.Space.Diameter
		if d.Model.Term(a.Term).Oscillates {
			length /= 2 * math.Pi
		}
		for _, thinness := range []float64{0.012, 0.03, 0.08} {
			for _, share := range []float64{0.15, 0.4} {
				base, steps := maps.Clone(top), min(30*d.effort, int(2/thinness))
				base[ratio.Name], base[d.firstRange(a.Term)] = thinness, share*length
				lines = append(lines, d.along(base, d.unitVector(i), symmetric(steps, 90.0/float64(steps)/degreesPerUnit)))
			}
		}
	}
	return lines
}

// smoothed raises a term's free shapes, and shortens its ranges to match. A smoother
// kernel tells angles apart more sharply.
func (c *Parametrisation) smoothed(top covariance.Params, term int) (smooth covariance.Params, differs bool) {
	direction := make([]float64, len(c.Axes))
	for i, a := range c.Axes {
		if a.Term == term && a.Role == covariance.Shape {
			direction[i], differs = 2, differs || top[a.Name] < 0.7*a.High
		} else if a.Term == term && a.Role == covariance.Range {
			direction[i] = -1
		}
	}
	return c.along(top, direction, []float64{1})[0], differs
}

// revived gives a term other jobs, for a scan of its range to try: a small or a
// large part of the whole variance, or the place of the nugget.
func (c *Parametrisation) revived(top covariance.Params, term int) (bases []covariance.Params) {
	total := 0.0
	for _, p := range c.Parameters {
		if p.IsVariance() { // a range beyond the region leaves most of its variance unseen
			total += top[p.Name] / c.unit(p, top) * min(1, 1/c.shareOfRegion(top, p.Term))
		}
	}
	for _, job := range []struct{ variance, nuggetLeft float64 }{{0.12 * total, 0.7}, {0.4 * total, 0.1}, {max(0.9*top["nugget"], 0.01*total), 0.1}} {
		params := maps.Clone(top)
		for _, p := range c.Parameters {
			if p.Term == term && p.Role == covariance.Variance {
				params[p.Name] = job.variance * c.unit(p, top)
			}
		}
		params["nugget"] *= job.nuggetLeft
		bases = append(bases, c.nearest(params))
	}
	return bases
}

// swapped exchanges the parameters that two terms have in common.
func (c *Parametrisation) swapped(top covariance.Params, term, other int) covariance.Params {
	params := maps.Clone(top)
	stem := func(p covariance.Parameter) string { return strings.TrimRight(p.Name, "0123456789") }
	for _, p := range c.Parameters {
		for _, q := range c.Parameters {
			if p.Term == term && q.Term == other && stem(p) == stem(q) {
				params[p.Name], params[q.Name] = top[q.Name], top[p.Name]
			}
		}
	}
	return c.nearest(params)
}
