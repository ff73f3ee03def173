package covariance

import (
	"sync"

	"github.com/tilegp/tilegp/internal/linalg"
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

// evaluator applies a curve to one value or to many: in place, or from s to dst.
type evaluator interface {
	At(s float64) float64
	Apply(s []float64)
	Map(dst, s []float64)
}

func (c curve) At(s float64) float64 { return c(s) }

func (c curve) Apply(s []float64) { c.Map(s, s) }

func (c curve) Map(dst, s []float64) {
	for i, v := range s {
		dst[i] = c(v)
	}
}

// tables remembers recent tables: most steps of a search keep the shape.
var tables struct {
	sync.Mutex
	byKey map[tableKey]*linalg.Piecewise
}

type tableKey struct {
	family *radialFamily
	shape  float64
	aspect aspect
}

// tabulate returns a curve as a piecewise polynomial, if it can be one.
func (f *radialFamily) tabulate(shape float64, which aspect) evaluator {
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
