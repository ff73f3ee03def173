package covariance

import (
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// metric measures lags in units of a term's ranges: it turns the first two axes
// so that the second lies along the azimuth, then scales each axis.
type metric struct {
	scales   spatial.Point
	rotated  bool
	sin, cos float64 // of the azimuth
	onArcs   bool    // chords become great-circle distances
}

// turnPoint rotates about an origin, which keeps large coordinates accurate.
func (m *metric) turnPoint(p, origin spatial.Point) spatial.Point {
	if m.rotated {
		p[0], p[1] = m.turnLag(p[0]-origin[0], p[1]-origin[1])
	}
	return p
}

// turnLag rounds each product, so that equal points stay equal on processors
// that fuse multiplication and addition.
func (m *metric) turnLag(x, y float64) (across, along float64) {
	return float64(m.cos*x) - float64(m.sin*y), float64(m.sin*x) + float64(m.cos*y)
}

func (m *metric) turn(w *linalg.Workspace, points spatial.Points, origin spatial.Point) spatial.Points {
	if m.rotated {
		across, along := w.Floats(points.Len()), w.Floats(points.Len())
		for i := range across {
			across[i], along[i] = m.turnLag(points.Axes[0][i]-origin[0], points.Axes[1][i]-origin[1])
		}
		points.Axes[0], points.Axes[1] = across, along
	}
	return points
}

// squaredDistances takes points that are already turned.
func (m *metric) squaredDistances(dst []float64, points spatial.Points, from spatial.Point) {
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
func (m *metric) bend(s float64) float64 {
	length := arc(math.Sqrt(s)/m.scales[0]) * m.scales[0]
	return length * length
}

func (m *metric) between(a, b spatial.Point) float64 {
	for d := range a {
		a[d] -= b[d]
	}
	s := m.mapPoint(a).SquaredDistance(spatial.Point{})
	if m.onArcs {
		return m.bend(s)
	}
	return s
}

func (m *metric) mapPoint(p spatial.Point) spatial.Point {
	p = m.turnPoint(p, spatial.Point{})
	for d := range p {
		p[d] *= m.scales[d]
	}
	return p
}

// mapBox returns the bounds of a box's image.
func (m *metric) mapBox(b spatial.Box) spatial.Box {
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
func (m *metric) reach(space Space) float64 {
	return space.Diameter * slices.Max(m.scales[:])
}

func (m *metric) axisCount() (count int) {
	for _, scale := range m.scales {
		if scale != 0 {
			count++
		}
	}
	return count
}

// rounded keeps the ratios of the scales to the nearest power of two, and the
// azimuth to the nearest 22.5°.
func (m *metric) rounded() (coarse metric) {
	largest := slices.Max(m.scales[:])
	for d, scale := range m.scales {
		coarse.scales[d] = math.Exp2(math.Round(math.Log2(scale / largest)))
	}
	if m.rotated && coarse.scales[0] != coarse.scales[1] {
		sector := math.Mod(math.Round(math.Atan2(m.sin, m.cos)/(math.Pi/8))+8, 8)
		if coarse.scales[0] < coarse.scales[1] {
			// The same ellipse, named by its long axis.
			coarse.scales[0], coarse.scales[1], sector = coarse.scales[1], coarse.scales[0], math.Mod(sector+4, 8)
		}
		coarse.rotated = true
		coarse.sin, coarse.cos = math.Sincos(sector * math.Pi / 8)
	}
	return coarse
}

func (m *metric) mapPoints(points spatial.Points) spatial.Points {
	mapped := spatial.Points{Dim: points.Dim}
	for i := range points.Len() {
		p := m.mapPoint(points.At(i))
		for d := range points.Dim {
			mapped.Axes[d] = append(mapped.Axes[d], p[d])
		}
	}
	return mapped
}
