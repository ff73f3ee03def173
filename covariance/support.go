package covariance

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Support is a rectangle along the first two coordinates. A site whose [BlockAttribute]
// is not 0 stands for the mean of the field over that rectangle around it. The zero value is none.
type Support struct {
	// Width and Height are in units of distance: on the sphere, km to the east and to the north.
	Width  float64 `json:"width"`
	Height float64 `json:"height"`
	// Degrees says that they are differences of longitude and latitude instead.
	Degrees bool `json:"degrees,omitempty"`
	// Nodes is the order of the Gauss–Legendre rule along the longer side, which
	// takes the place of the integral. It is [FewestNodes] if it is 0.
	Nodes int `json:"nodes,omitempty"`
}

// BlockAttribute is the one that tells blocks from points, in a model with a [Support].
const BlockAttribute = "#block"

// The bounds of [Support.Nodes].
const (
	FewestNodes = 8
	MostNodes   = 96
)

// Given reports whether there is a rectangle.
func (s Support) Given() bool { return s != Support{} }

// Sides returns the width and the height in units of distance. For degrees, that is at the equator.
func (s Support) Sides() (width, height float64) {
	if s.Degrees {
		return s.Width * degree * earthRadius, s.Height * degree * earthRadius
	}
	return s.Width, s.Height
}

func (m Model) checkSupport(space Space) error {
	s := m.Support
	width, height := s.Sides()
	switch {
	case !s.Given():
	case !(min(width, height) > 0 && max(width, height) < 1e100) || s.Nodes < 0 || s.Nodes > MostNodes:
		return fault.Input("--support needs a positive width and height, and at most %d nodes", MostNodes)
	case space.Coordinates < 2:
		return fault.Input("--support is a rectangle, and the sites have one coordinate")
	case s.Degrees && !space.Distance.Spherical():
		return fault.Input("a support in degrees needs a distance on the sphere")
	case space.Distance.Spherical() && (width > 2*math.Pi*earthRadius || height > math.Pi*earthRadius):
		return fault.Input("--support is %g by %g km, which is larger than the globe", width, height)
	case m.VarianceVaries() || m.RangeCovariates != "":
		return fault.Input("--support needs the covariance throughout each block, and --variance-covariates, --range-covariates and --local-variance " +
			"give it only at the sites: average the draws of simulate --given on a fine grid instead")
	}
	return nil
}

// averaging gives a function its blocks. Each is the weighted sum of the field at the nodes
// of a product rule, in every covariance and in its variance alike, so a joint covariance matrix
// of points and blocks stays positive definite however coarse the rule is.
type averaging struct {
	// points is the function without a support.
	points *Function
	space  Space
	Support
	// offsets and weights are the rules along the width and the height. On the sphere, offsets are angles.
	offsets, weights [2][]float64
	// known holds the variances at representative sites. It is nil if each block has its own.
	known map[spatial.Point]func() float64
	mutex sync.Mutex
}

// withSupport returns the function with its model's blocks, if there are any.
func (f *Function) withSupport(space Space) *Function {
	s := f.model.Support
	if !s.Given() {
		return f
	}
	a := &averaging{points: f, space: space, Support: s}
	width, height := s.Sides()
	for axis, side := range []float64{width, height} {
		order := max(FewestNodes/2, int(math.Ceil(float64(max(s.Nodes, FewestNodes))*side/max(width, height))))
		a.offsets[axis], a.weights[axis] = make([]float64, order), make([]float64, order)
		if space.Distance.Spherical() {
			side /= earthRadius
		}
		quad.Legendre{}.FixedLocations(a.offsets[axis], a.weights[axis], 0, 1)
		for i, share := range a.offsets[axis] {
			a.offsets[axis][i] = (share - 0.5) * side
		}
	}
	plain := f.model
	plain.Support, plain.NoiseSD = Support{}, ""
	if plain.Stationary() && (!space.Distance.Spherical() || !plain.Anisotropy) {
		a.known = map[spatial.Point]func() float64{}
	}
	blocks := *f
	blocks.blocks, blocks.terms = a, slices.Clone(f.terms)
	for i := range blocks.terms {
		metric := &blocks.terms[i].metric
		metric.blur = 2 * a.radius(metric)
	}
	return &blocks
}

// radius bounds the distance in a metric from a block's site to any of its points.
func (a *averaging) radius(m *Metric) float64 {
	width, height := a.Sides()
	if m.rotated || a.space.Distance.Spherical() {
		return math.Hypot(width, height) / 2 * max(m.scales[0], m.scales[1])
	}
	return math.Hypot(width*m.scales[0], height*m.scales[1]) / 2
}

// BlockRadius bounds the distance from a block's site to any of its points, in
// the metric of [Function.Isotropic]. It is 0 without a [Support].
func (f *Function) BlockRadius() float64 {
	if f.blocks == nil {
		return 0
	}
	return f.blocks.radius(new(f.leadingMetric().rounded(8)))
}

// nodes returns those of the block at a single site, with its attributes, and weights that sum to 1.
func (a *averaging) nodes(w *linalg.Workspace, site spatial.Points) (nodes spatial.Points, weights []float64) {
	count := len(a.offsets[0]) * len(a.offsets[1])
	repeated := func(value float64) []float64 {
		values := w.Floats(count)
		for i := range values {
			values[i] = value
		}
		return values
	}
	nodes, weights = spatial.Points{Dim: site.Dim, Names: site.Names}, w.Floats(count)
	for d := range site.Dim {
		nodes.Axes[d] = repeated(site.Axes[d][0])
	}
	for _, values := range site.Attributes {
		nodes.Attributes = append(nodes.Attributes, repeated(values[0]))
	}
	if a.space.Distance.Spherical() {
		a.placeOnSphere(nodes, weights, site.At(0))
		return nodes, weights
	}
	for j, up := range a.offsets[1] {
		for i, across := range a.offsets[0] {
			k := j*len(a.offsets[0]) + i
			nodes.Axes[0][k] += across
			nodes.Axes[1][k] += up
			weights[k] = a.weights[0][i] * a.weights[1][j]
		}
	}
	return nodes, weights
}

// fill is [Function.Fill] for sites of which any may be blocks.
func (a *averaging) fill(w *linalg.Workspace, dst linalg.Matrix, rows, cols spatial.Points) {
	for from, to := 0, 0; from < cols.Len(); from = to {
		to = endOfPoints(cols, from)
		if to > from {
			a.fillWithPoints(w, dst.Columns(from, to), rows, cols.Slice(from, to))
			continue
		}
		to++
		mark := w.Mark()
		nodes, weights := a.nodes(w, cols.Slice(from, to))
		clear(dst.Col(from))
		inParts(w, nodes, rows.Len(), func(part linalg.Matrix, first int, some spatial.Points) {
			a.fillWithPoints(w, part, rows, some)
			for k := range part.Cols {
				linalg.Axpy(weights[first+k], part.Col(k), dst.Col(from))
			}
		})
		w.Release(mark)
	}
}

// fillWithPoints is fill for columns that are all points.
func (a *averaging) fillWithPoints(w *linalg.Workspace, dst linalg.Matrix, rows, cols spatial.Points) {
	for from, to := 0, 0; from < rows.Len(); from = to {
		to = endOfPoints(rows, from)
		if to > from {
			a.points.Fill(w, dst.View(from, 0, to-from, dst.Cols), rows.Slice(from, to), cols)
			continue
		}
		to++
		mark := w.Mark()
		nodes, weights := a.nodes(w, rows.Slice(from, to))
		inParts(w, cols, nodes.Len(), func(part linalg.Matrix, first int, some spatial.Points) {
			a.points.Fill(w, part, nodes, some)
			for j := range part.Cols {
				dst.Set(from, first+j, linalg.Dot(weights, part.Col(j)))
			}
		})
		w.Release(mark)
	}
}

// endOfPoints returns the first block from a site on, or the number of sites.
func endOfPoints(sites spatial.Points, from int) int {
	blocks := Sites(sites).Attribute(BlockAttribute)
	if blocks == nil {
		return sites.Len()
	}
	for from < len(blocks) && blocks[from] == 0 {
		from++
	}
	return from
}

// inParts lends a matrix of some rows for a few of the sites at a time, as its columns.
func inParts(w *linalg.Workspace, sites spatial.Points, rows int, use func(part linalg.Matrix, first int, some spatial.Points)) {
	const elements = 1 << 14
	width := max(4, elements/max(1, rows))
	for from := 0; from < sites.Len(); from += width {
		mark, to := w.Mark(), min(sites.Len(), from+width)
		use(w.Matrix(rows, to-from), from, sites.Slice(from, to))
		w.Release(mark)
	}
}

// variance returns wᵀ·K·w over the nodes of the block at a single site.
func (a *averaging) variance(w *linalg.Workspace, site spatial.Points) (sum float64) {
	defer w.Release(w.Mark())
	nodes, weights := a.nodes(w, site)
	inParts(w, nodes, nodes.Len(), func(part linalg.Matrix, first int, some spatial.Points) {
		a.points.Fill(w, part, nodes, some)
		for k := range part.Cols {
			sum += weights[first+k] * linalg.Dot(weights, part.Col(k))
		}
	})
	return sum
}

// knownVariance is that of a stationary field's block, which is computed once for all blocks of its shape.
func (a *averaging) knownVariance(centre spatial.Point) float64 {
	var site spatial.Point
	if a.space.Distance.Spherical() {
		site = a.representative(centre)
	}
	a.mutex.Lock()
	variance := a.known[site]
	if variance == nil {
		variance = sync.OnceValue(func() float64 { return a.variance(&linalg.Workspace{}, spatial.Points(a.points.single(site))) })
		a.known[site] = variance
	}
	a.mutex.Unlock()
	return variance()
}

// variances is [Function.Variances] for sites of which any may be blocks.
func (a *averaging) variances(sites Sites) []float64 {
	variances, w := a.points.Variances(sites), &linalg.Workspace{}
	for i, block := range sites.Attribute(BlockAttribute) {
		switch {
		case block == 0:
		case a.known != nil:
			variances[i] = a.knownVariance(spatial.Points(sites).At(i))
		default:
			variances[i] = a.variance(w, spatial.Points(sites.Slice(i, i+1)))
		}
	}
	return variances
}
