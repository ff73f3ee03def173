package multilevel

import (
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// decomposition splits a box's sites so that contrasts·S(A, far) is negligible.
type decomposition struct {
	skeleton, redundant siteList
	// contrasts is E: a row for each redundant site, with 1 there and −T at the skeleton.
	contrasts linalg.Matrix
	// attempt counts those before it that failed their check.
	attempt int
}

const (
	// fitShare of the accuracy is asked of a fit to the sketch, which flatters it. A large box
	// keeps more of its sites, which flatters more, and a second attempt would hold up many others.
	fitShare, largeFitShare = 0.45, 0.33
	// heldSlack is how many times the accuracy a held skeleton may miss by.
	heldSlack = 2
)

// decompose finds a skeleton whose contrasts pass a check against fresh probes: the
// 2-norm of a contrast's covariances with the far field, in the root mean square over
// the contrasts, is within the accuracy. Each failure brings more samples and a
// tighter fit, and at worst every site is kept.
//
// A skeleton that is held from nearby parameters gets the same samples and sketch,
// so its T is a smooth function of them. It must pass the check too.
func (e *elimination) decompose() decomposition {
	if len(e.sites) == 0 {
		return decomposition{}
	}
	accuracy := e.Evaluation.Tolerance
	if len(e.lists) > heldList {
		attempt, skeleton := int(e.lists[heldList][0]), siteList(e.lists[heldList][1:])
		if len(union(e.w, e.sites, skeleton)) == len(e.sites) {
			if d, ok := e.attempt(attempt, positions(e.sites, skeleton), math.Inf(1), heldSlack*accuracy); ok {
				return d
			}
		}
	}
	share := fitShare
	if e.node(e.box).Len() > largeBox {
		share = largeFitShare
	}
	for attempt := 0; ; attempt++ {
		if d, ok := e.attempt(attempt, nil, math.Ldexp(share*accuracy, -attempt), accuracy); ok {
			return d
		}
	}
}

// lastAttempt keeps every site.
const lastAttempt = 6

// attempt fits a sketch of the far field to within tolerance, and reports whether the probes' error is within limit.
func (e *elimination) attempt(attempt int, given []int, tolerance, limit float64) (d decomposition, ok bool) {
	m, mark := len(e.sites), e.w.Mark()
	if attempt >= lastAttempt {
		return decomposition{skeleton: e.sites, contrasts: e.w.Matrix(0, m), attempt: attempt}, true
	}
	fitted, probes := e.sketchFarField(attempt)
	d = e.contrastsOf(e.w.Interpolate(e.w.Transposed(fitted), tolerance, given))
	d.attempt = attempt
	if e.w.Product(linalg.NN, d.contrasts, probes).SquaredNorm() <= limit*limit*float64(len(d.redundant)) {
		return d, true
	}
	e.w.Release(mark)
	return d, false
}

// contrastsOf puts the rows in the order of their sites, whatever the order of the pivots.
func (e *elimination) contrastsOf(id linalg.Interpolation) decomposition {
	redundant := slices.Sorted(slices.Values(id.Redundant))
	d := decomposition{
		skeleton: spatial.Gather(e.sites, slices.Sorted(slices.Values(id.Skeleton))), redundant: spatial.Gather(e.sites, redundant),
		contrasts: e.w.Zeros(len(redundant), len(e.sites)),
	}
	for i, at := range id.Redundant {
		row, _ := slices.BinarySearch(redundant, at)
		d.contrasts.Set(row, at, 1)
		for j, kept := range id.Skeleton {
			d.contrasts.Set(row, kept, -id.Weights.At(i, j))
		}
	}
	return d
}
