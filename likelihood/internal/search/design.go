package search

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
)

// design says where a survey looks, and how hard.
type design struct {
	*Parametrisation
	// effort is from 1 to 5.
	effort int
	// spacing is the step of a scan in the logarithm of a range.
	spacing float64
	// lines is the number that cross the box, and scorings the most that start from them.
	lines, scorings int
	// explorations is the most peaks that lines are laid through, each among the best breadth.
	explorations, breadth int
	// hops is the number of scorings from random points near a new best peak.
	hops int
	// needled marks the terms whose thin ellipses have been scanned.
	needled map[int]bool
}

// newDesign works harder for each parameter that gives a likelihood more peaks: a
// further range, an angle, a further term. The fewer the sites, the more peaks
// chance makes, and the less they cost to find.
func newDesign(c *Parametrisation, dense bool) *design {
	d := &design{Parametrisation: c, effort: 1, spacing: 0.5, lines: 4, scorings: 3, needled: map[int]bool{}}
	if dense {
		d.effort = max(1, min(5, 800/c.Sites.Len()))
	}
	if dense && c.multimodal() && c.Sites.Len() <= denseLimit {
		d.effort = max(2, d.effort)
	}
	further := max(0, c.countAxes(covariance.Range)-1) + 2*c.countAxes(covariance.Angle)
	d.lines += 3 * d.effort * further
	d.scorings += d.effort * further
	d.explorations, d.breadth = 1+d.effort*further, 1+min(further, d.effort)
	if dense {
		d.hops = d.effort * further
	}
	switch {
	case c.multimodal():
		d.scorings, d.explorations, d.breadth = d.scorings+2*d.effort, d.explorations+d.effort, d.breadth+d.effort
	case !dense && further == 0:
		d.spacing, d.lines, d.explorations = 0.9, 2, 0
	}
	return d
}

// countAxes returns the number of axes with a role.
func (c *Parametrisation) countAxes(role covariance.Role) (n int) {
	for _, a := range c.Axes {
		if a.Role == role {
			n++
		}
	}
	return n
}

// multimodal reports a free range whose kernel puts many peaks close together.
func (c *Parametrisation) multimodal() bool {
	return slices.ContainsFunc(c.Axes, func(a Axis) bool {
		family := c.Model.Term(a.Term)
		return a.Role == covariance.Range && (family.Oscillates || family.Compact)
	})
}

// startLines scan one term's ranges from the spacing of neighbours to the whole
// region. The other parameters are plain on the first lines, and then spread by
// Halton's sequence.
func (d *design) startLines() (lines []line) {
	terms := len(d.Model.Families())
	for index := range d.lines {
		base := d.spread(index)
		l := d.overRanges(base, index%terms)
		if !slices.ContainsFunc(lines, func(other line) bool { return maps.Equal(other[0], l[0]) }) {
			lines = append(lines, l)
		}
	}
	return lines
}

// spread returns the parameters behind a start line.
func (d *design) spread(index int) covariance.Params {
	const plainLines = 4
	params, plain := covariance.Params{}, index < plainLines
	for i, p := range d.Parameters {
		u := halton(index+1, i)
		logUniform := func(low, high float64) float64 { return low * math.Pow(high/low, u) }
		switch {
		case p.Role == covariance.Range && d.hasRange(p.Term) && (p.Name == d.firstRange(p.Term)):
			params[p.Name] = d.lengthOf(p) * logUniform(d.shortest, 1)
		case p.Role == covariance.Range && plain:
			params[p.Name] = d.lengthOf(p) * d.shareOfRegion(params, p.Term)
		case p.Role == covariance.Range:
			params[p.Name] = d.lengthOf(p) * d.shareOfRegion(params, p.Term) * logUniform(0.03, 30)
		case p.Role == covariance.Shape && plain:
			params[p.Name] = min([]float64{0.75, 0.75, 3, 0.3}[index], 0.95*p.Max)
		case p.Role == covariance.Shape:
			params[p.Name] = logUniform(min(0.3, p.Max/3), min(4, p.Max))
		case p.Role == covariance.Angle:
			params[p.Name] = math.Mod(30+float64(index)*goldenAngle*float64(1+p.Term), 180)
		case p.Role == covariance.Ratio && plain:
			params[p.Name] = 0.8
		case p.Role == covariance.Ratio:
			params[p.Name] = logUniform(0.02, 0.6)
		case p.Role == covariance.Coefficient && !plain:
			params[p.Name] = (2*u - 1) * d.sizeOf(p)
		case p.Role == covariance.Proportion && plain:
			params[p.Name] = 0.5
		case p.Role == covariance.Proportion:
			params[p.Name] = u
		case p.Role == covariance.Nugget && plain:
			params[p.Name] = []float64{0.01, 0.5, 0.1, 0.001}[index]
		case p.Role == covariance.Nugget:
			params[p.Name] = logUniform(0.02, 0.5)
		case p.Role == covariance.Variance && (plain || i == 0):
			params[p.Name] = 1
		case p.Role == covariance.Variance:
			params[p.Name] = logUniform(0.25, 4)
		default:
			params[p.Name] = 0
		}
	}
	return d.withUnits(params)
}

// goldenAngle is the step that spreads any number of axes most evenly over 180°.
const goldenAngle = 180 / math.Phi

// halton returns the radical inverse of index, in a base for each dimension.
func halton(index, dimension int) (u float64) {
	bases := []int{29, 2, 3, 5, 7, 11, 13, 17, 19, 23}
	base := bases[dimension%len(bases)]
	// A multiplier keeps the large bases from rising together.
	for digit := 1 / float64(base); index > 0; index, digit = index/base, digit/float64(base) {
		u += digit * float64(index%base*((base+1)*5/13)%base)
	}
	return u
}

// firstRange names a term's first range.
func (c *Parametrisation) firstRange(term int) string {
	return c.Parameters[slices.IndexFunc(c.Parameters, func(p covariance.Parameter) bool { return p.Term == term && p.Role == covariance.Range })].Name
}

// shareOfRegion returns a term's first range over the region's size, or 1 if it has none.
func (c *Parametrisation) shareOfRegion(params covariance.Params, term int) float64 {
	if !c.hasRange(term) {
		return 1
	}
	first, _ := covariance.Find(c.Parameters, c.firstRange(term))
	return params[first.Name] / c.unit(first, params) / c.lengthOf(first)
}

// overRanges returns the line on which a term's free ranges grow together, from
// below the spacing of neighbours to beyond the region.
func (d *design) overRanges(base covariance.Params, term int) line {
	direction := make([]float64, len(d.Axes))
	for i, a := range d.Axes {
		if a.Term == term && a.Role == covariance.Range {
			direction[i] = 1
		}
	}
	if !d.hasRange(term) || floats.Sum(direction) == 0 {
		return line{base}
	}
	offsets := d.logShares(d.Model.Term(term))
	floats.AddConst(-math.Log(d.shareOfRegion(base, term)), offsets)
	return slices.CompactFunc(d.along(base, direction, offsets), maps.Equal)
}

// logShares returns the logarithms of the ranges to scan, as shares of the region.
// The peaks of an oscillating kernel are evenly spaced in the frequency 1/range, a
// few to a wave across the region; its wavelength is 2π ranges.
func (d *design) logShares(family covariance.Family) (logs []float64) {
	for share := 1.5; share > d.shortest/2 || family.Oscillates && share > d.shortest/10; {
		logs = append(logs, math.Log(share))
		step := d.spacing
		switch {
		case family.Oscillates:
			step = max(0.15/float64(1+d.effort), min(step, 2*share))
		case family.Compact:
			step /= 2
		}
		share *= math.Exp(-step)
	}
	slices.Reverse(logs)
	return logs
}
