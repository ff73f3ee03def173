package covariance

import (
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Metric measures lags in units of a term's ranges. It turns the first two axes
// so that the second lies along the angle, and then divides each coordinate by
// the [Range] parameter of that Axis, or else by that of the term's first coordinate.
type Metric struct {
	scales spatial.Point
	// scaledBy gives, for each Cartesian axis, the Axis of the range that scales it.
	scaledBy [spatial.MaxAxes]int
	rotated  bool
	sin, cos float64 // of the azimuth
	onArcs   bool    // chords become great-circle distances
	blur     float64 // how much nearer or farther the points of two blocks can be than their sites
}

func newMetric(form Form, list []Parameter, params Params) Metric {
	value := func(role Role, axis int) (value float64, listed bool) {
		i := slices.IndexFunc(list, func(p Parameter) bool { return p.Role == role && p.Axis == axis })
		if i < 0 {
			return 1, false
		}
		return params[list[i].Name], true
	}
	m := Metric{onArcs: form.Space.Distance == GreatCircle}
	for _, axis := range form.Coordinates {
		owner := axis
		if _, listed := value(Range, axis); !listed || form.pairedWithFirst(axis) {
			owner = form.Coordinates[0]
		}
		length, _ := value(Range, owner)
		for _, d := range form.Space.Axes(axis) {
			// The cap keeps 0·scale a number for the tiniest of ranges.
			m.scales[d], m.scaledBy[d] = min(1/length, math.MaxFloat64), owner
		}
	}
	if form.Anisotropy && form.planar() {
		angle, _ := value(Angle, 0)
		ratio, _ := value(Ratio, 0)
		m.rotated = true
		m.sin, m.cos = math.Sincos(angle * degree)
		m.scales[0] = min(m.scales[0]/ratio, math.MaxFloat64)
	}
	return m
}

// SquaredDistances overwrites element (i, j) of dst with the square of the
// distance from site i of rows to site j of cols.
func (m *Metric) SquaredDistances(dst Block, rows, cols Sites) {
	origin := spatial.Points(rows).At(0)
	turned := m.turn(dst, spatial.Points(rows), origin)
	for j := range cols.Len() {
		m.squaredFrom(dst.Col(j), turned, m.turnPoint(spatial.Points(cols).At(j), origin))
	}
}

// turnPoint rotates about an origin, which keeps large coordinates accurate.
func (m *Metric) turnPoint(p, origin spatial.Point) spatial.Point {
	if m.rotated {
		p[0], p[1] = m.turnLag(p[0]-origin[0], p[1]-origin[1])
	}
	return p
}

// turnLag rounds each product, so that equal points stay equal on processors
// that fuse multiplication and addition.
func (m *Metric) turnLag(x, y float64) (across, along float64) {
	return float64(m.cos*x) - float64(m.sin*y), float64(m.sin*x) + float64(m.cos*y)
}

// turn rotates points into the block's scratch memory.
func (m *Metric) turn(dst Block, points spatial.Points, origin spatial.Point) spatial.Points {
	if m.rotated {
		across, along := dst.scratch(points.Len()), dst.scratch(points.Len())
		for i := range across {
			across[i], along[i] = m.turnLag(points.Axes[0][i]-origin[0], points.Axes[1][i]-origin[1])
		}
		points.Axes[0], points.Axes[1] = across, along
	}
	return points
}

// turnSets is turn for the sets that a block interleaves, each about its own first point.
func (m *Metric) turnSets(dst Block, points spatial.Points) spatial.Points {
	if m.rotated {
		x, y, sets := points.Axes[0], points.Axes[1], dst.sets()
		across, along := dst.scratch(len(x)), dst.scratch(len(x))
		for first := range sets {
			for i := first; i < len(x); i += sets {
				across[i], along[i] = m.turnLag(x[i]-x[first], y[i]-y[first])
			}
		}
		points.Axes[0], points.Axes[1] = across, along
	}
	return points
}

// squaredFrom takes points that are already turned.
func (m *Metric) squaredFrom(dst []float64, points spatial.Points, from spatial.Point) {
	clear(dst)
	for d := range points.Dim {
		if m.scales[d] != 0 {
			linalg.AddSquaredGaps(dst, points.Axes[d], from[d], m.scales[d])
		}
	}
	if m.onArcs {
		for i, s := range dst {
			dst[i] = m.bend(s)
		}
	}
}

// bend converts a scaled squared chord to a scaled squared arc.
func (m *Metric) bend(s float64) float64 {
	length := arc(math.Sqrt(s)/m.scales[0]) * m.scales[0]
	return length * length
}

func (m *Metric) mapPoint(p spatial.Point) spatial.Point {
	p = m.turnPoint(p, spatial.Point{})
	for d := range p {
		p[d] *= m.scales[d]
	}
	return p
}

// mapBox returns the bounds of a box's image.
func (m *Metric) mapBox(b spatial.Box) spatial.Box {
	image := spatial.Box{Low: m.mapPoint(b.Low), High: m.mapPoint(b.Low)}
	crossed := b
	crossed.Low[0], crossed.High[0] = b.High[0], b.Low[0]
	for _, corner := range []spatial.Point{b.High, crossed.Low, crossed.High} {
		for d, v := range m.mapPoint(corner) {
			image.Low[d], image.High[d] = min(image.Low[d], v), max(image.High[d], v)
		}
	}
	return image
}

// reach bounds the scaled distance between two sites of the space.
func (m *Metric) reach(space Space) float64 {
	return space.Diameter * slices.Max(m.scales[:])
}

func (m *Metric) axisCount() (count int) {
	for _, scale := range m.scales {
		if scale != 0 {
			count++
		}
	}
	return count
}

// rounded keeps the ratios of the scales to the nearest power of two, and the
// azimuth to the nearest of an even number of sectors of a half turn.
func (m *Metric) rounded(sectors float64) (coarse Metric) {
	largest := slices.Max(m.scales[:])
	for d, scale := range m.scales {
		coarse.scales[d] = math.Exp2(math.Round(math.Log2(scale / largest)))
	}
	if m.rotated && coarse.scales[0] != coarse.scales[1] {
		sector := math.Mod(math.Round(math.Atan2(m.sin, m.cos)/(math.Pi/sectors))+sectors, sectors)
		if coarse.scales[0] < coarse.scales[1] {
			// The same ellipse, named by its long axis.
			coarse.scales[0], coarse.scales[1], sector = coarse.scales[1], coarse.scales[0], math.Mod(sector+sectors/2, sectors)
		}
		coarse.rotated = true
		coarse.sin, coarse.cos = math.Sincos(sector * math.Pi / sectors)
	}
	return coarse
}

func (m *Metric) mapPoints(points spatial.Points) spatial.Points {
	mapped := spatial.Points{Dim: points.Dim}
	for d := range points.Dim {
		mapped.Axes[d] = make([]float64, points.Len())
	}
	for i := range points.Len() {
		p := m.mapPoint(points.At(i))
		for d := range points.Dim {
			mapped.Axes[d][i] = p[d]
		}
	}
	return mapped
}
