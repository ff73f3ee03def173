package covariance

import (
	"maps"
	"slices"
	"sync"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// curve is a function of s = (h/range)².
type curve func(s float64) float64

// aspect selects a correlation ρ(s) or one of its derivatives.
type aspect uint8

const (
	level      aspect = iota // ρ
	slope                    // s·∂ρ/∂s
	shapeSlope               // ∂ρ/∂shape
	aspects
)

// curves holds the aspects of one correlation function.
type curves [aspects]curve

// family is one row of the table of covariance families.
type family struct {
	// correlation returns the curves for a value of the shape parameter.
	correlation func(shape float64) curves
	shapeName   string
	maxShape    float64
	// maxShapeOnArcs limits the shape under great-circle distance. It is 0 for a
	// family that is never valid there, and positive for a valid one without a shape.
	maxShapeOnArcs float64
	maxDimensions  int
	intrinsic      bool // the curve is minus a variogram, which has no range
	compact        bool // the curve is 0 from s = 1, and not smooth there
	oscillates     bool // the curve cannot be tabulated, nor bounded by its value
}

var families = map[string]*family{
	"matern": {
		correlation: matern, shapeName: "smoothness", maxShape: maxSmoothness,
		maxShapeOnArcs: 0.5, maxDimensions: spatial.MaxAxes,
	},
	"exponential": {
		correlation:    func(float64) curves { return poweredExponential(1) },
		maxShapeOnArcs: 1, maxDimensions: spatial.MaxAxes,
	},
	"gaussian": {
		correlation: func(float64) curves { return poweredExponential(2) }, maxDimensions: spatial.MaxAxes,
	},
	"powered-exponential": {
		correlation: poweredExponential, shapeName: "power", maxShape: 2,
		maxShapeOnArcs: 1, maxDimensions: spatial.MaxAxes,
	},
	"spherical": {
		correlation: spherical, maxShapeOnArcs: 1, maxDimensions: 3, compact: true,
	},
	"wave": {correlation: wave, maxDimensions: 3, oscillates: true},
	"power": {
		correlation: powerLaw, shapeName: "power", maxShape: 1.999,
		maxShapeOnArcs: 1, maxDimensions: spatial.MaxAxes, intrinsic: true,
	},
}

// Families lists the names that [Model.Kernel] accepts.
func Families() []string { return slices.Sorted(maps.Keys(families)) }

func (f *family) largestShape(distance Distance) float64 {
	if distance == GreatCircle {
		return f.maxShapeOnArcs
	}
	return f.maxShape
}

// evaluator applies a curve to one value or, in place, to many.
type evaluator interface {
	At(s float64) float64
	Apply(s []float64)
}

func (c curve) At(s float64) float64 { return c(s) }

func (c curve) Apply(s []float64) {
	for i, v := range s {
		s[i] = c(v)
	}
}

// tables remembers recent tables: most steps of a search keep the shape.
var tables struct {
	sync.Mutex
	byKey map[tableKey]*linalg.Piecewise
}

type tableKey struct {
	family *family
	shape  float64
	aspect aspect
}

func (f *family) tabulate(shape float64, which aspect) evaluator {
	const remembered = 64
	if f.oscillates {
		return f.correlation(shape)[which]
	}
	tables.Lock()
	defer tables.Unlock()
	key := tableKey{f, shape, which}
	if tables.byKey[key] == nil {
		if tables.byKey == nil || len(tables.byKey) == remembered {
			tables.byKey = map[tableKey]*linalg.Piecewise{}
		}
		tables.byKey[key] = linalg.NewPiecewise(f.correlation(shape)[which])
	}
	return tables.byKey[key]
}
