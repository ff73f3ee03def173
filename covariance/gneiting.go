package covariance

import (
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/tilegp/tilegp/internal/linalg"
)

// gneitingFamily is Gneiting's (2002) nonseparable covariance in space and time,
// with a Matérn correlation M in space. For a distance h in d dimensions and a lag u in time,
//
//	ψ = (|u|/time_range)^time_power + 1,
//	C = variance · ψ^(−d/2) · M(h/(range·ψ^(interaction/2))).
//
// Time is the last coordinate. With an interaction of 0, space and time are separable.
var gneitingFamily = Family{Parameters: gneitingParameters, New: newGneiting, Stationary: true, spaceTime: true, builtIn: true}

// withoutTime returns the form of the spatial part.
func (f Form) withoutTime() Form {
	f.Coordinates = f.Coordinates[:len(f.Coordinates)-1]
	return f
}

func gneitingParameters(form Form) ([]Parameter, error) {
	time := form.Space.Coordinates - 1
	switch {
	case len(form.Coordinates) < 2 || form.Coordinates[len(form.Coordinates)-1] != time || form.Space.Distance.Spherical() && time < 2:
		return nil, errors.New("the gneiting kernel needs coordinates of space and then one of time, as in --coords lon,lat,date")
	case form.Anisotropy && !form.withoutTime().planar():
		return nil, errors.New("anisotropy in the gneiting kernel needs two coordinates of space before that of time")
	}
	return form.withoutTime().Parameters(
		Parameter{Name: "smoothness", Role: Shape, Max: maxSmoothness}, Parameter{Name: "time_range", Role: Range, Axis: time},
		Parameter{Name: "time_power", Role: Shape, Max: 2}, Parameter{Name: "interaction", Role: Proportion, Max: 1},
	), nil
}

// gneiting is a Matérn kernel in space under the modulation of the lag in time.
type gneiting struct {
	modulated
	lag *timeLag
}

func newGneiting(term Term) (Kernel, error) {
	space := term.withoutTime()
	matern := maternFamily.radial(Term{Form: space, Params: term.Params, Metric: newMetric(space, space.Parameters(), term.Params)})
	lag := newTimeLag(term.Space.Axes(term.Space.Coordinates - 1)[0], space.Dimensions(), term.Params)
	return gneiting{modulated{matern, lag}, lag}, nil
}

// Bound takes a distance in space and time together. One of the two makes up half
// of its square, and ψ grows with the lag. The kernel has a kink wherever the lag is 0.
func (g gneiting) Bound(near, _ float64) (bound float64, analytic bool) {
	half := near * near / 2
	return g.radial.weight * max(g.lag.amplitude.At(half), g.radial.curve.At(half*g.lag.contraction.At(half))), false
}

// timeLag is the modulation with the amplitude ψ^(−d/2) and the contraction
// ψ^(−interaction). Its curves take x = (u/time_range)².
type timeLag struct {
	axis                              int
	halfDimensions                    float64
	timeRange, timePower, interaction float64
	amplitude, contraction            evaluator
	// logPsi is log ψ, share is (ψ − 1)/ψ, and powerSlope ∂log ψ/∂time_power.
	logPsi, share, powerSlope func() evaluator
}

func newTimeLag(axis, dimensions int, params Params) *timeLag {
	t := &timeLag{
		axis: axis, halfDimensions: float64(dimensions) / 2,
		timeRange: params["time_range"], timePower: params["time_power"], interaction: params["interaction"],
	}
	finite := func(x float64) float64 { return min(x, 1e150) }
	logPsi := func(x float64) float64 { return math.Log1p(math.Pow(finite(x), t.timePower/2)) }
	share := func(x float64) float64 { return -math.Expm1(-logPsi(x)) }
	later := func(c curve) func() evaluator {
		return sync.OnceValue(func() evaluator { return linalg.NewPiecewise(c) })
	}
	t.amplitude = linalg.NewPiecewise(func(x float64) float64 { return math.Exp(-t.halfDimensions * logPsi(x)) })
	t.contraction = linalg.NewPiecewise(func(x float64) float64 { return math.Exp(-t.interaction * logPsi(x)) })
	t.logPsi, t.share = later(logPsi), later(share)
	t.powerSlope = later(func(x float64) float64 { return share(x) * math.Log(max(finite(x), 1e-300)) / 2 })
	return t
}

// curvesAt returns each curve's values at the pairs' x, laid out as the block is.
func (t *timeLag) curvesAt(like Block, rows, cols Sites, curves ...evaluator) (results [][]float64) {
	if like.batchOrder == 0 {
		return t.curvesByTime(like, rows, cols, curves)
	}
	x := like.zeros()
	like.addSquaredGaps(x, rows.Axes[t.axis], t.scale())
	for _, curve := range curves {
		results = append(results, like.mapped(curve, x))
	}
	return results
}

func (t *timeLag) scale() float64 { return min(1/t.timeRange, math.MaxFloat64) }

// curvesByTime is curvesAt for a matrix. Columns at one time share their values, which are computed once.
func (t *timeLag) curvesByTime(like Block, rows, cols Sites, curves []evaluator) [][]float64 {
	const lookBack = 16 // distinct times
	stride := like.matrix.Stride
	times, timeOf := like.scratch(cols.Len())[:0], make([]int, cols.Len())
	for j, time := range cols.Axes[t.axis] {
		recent := max(0, len(times)-lookBack)
		if at := slices.Index(times[recent:], time); at >= 0 {
			timeOf[j] = recent + at
		} else {
			timeOf[j], times = len(times), append(times, time)
		}
	}
	x := like.scratch(len(times) * stride)
	clear(x)
	for k, time := range times {
		linalg.AddSquaredGaps(x[k*stride:][:rows.Len()], rows.Axes[t.axis], time, t.scale())
	}
	results := make([][]float64, len(curves))
	for c, curve := range curves {
		byTime := like.mapped(curve, x)
		results[c] = like.scratch(len(like.matrix.Data))
		for j, k := range timeOf {
			copy(results[c][j*stride:], byTime[k*stride:][:stride])
		}
	}
	return results
}

func (t *timeLag) between(like Block, rows, cols Sites) (amplitude, contraction []float64) {
	values := t.curvesAt(like, rows, cols, t.amplitude, t.contraction)
	return values[0], values[1]
}

// logSlopes uses ∂log ψ/∂time_range = −time_power/time_range · (ψ − 1)/ψ.
func (t *timeLag) logSlopes(like Block, sites Sites, parameter Parameter) (amplitude, contraction []float64) {
	var table evaluator
	ofAmplitude, ofContraction := -t.halfDimensions, -t.interaction
	switch parameter.Name {
	case "time_range":
		factor := -t.timePower / t.timeRange
		table, ofAmplitude, ofContraction = t.share(), factor*ofAmplitude, factor*ofContraction
	case "time_power":
		table = t.powerSlope()
	case "interaction":
		table, ofAmplitude, ofContraction = t.logPsi(), 0, -1
	default:
		return nil, nil
	}
	values := t.curvesAt(like, sites, sites, table)[0]
	amplitude, contraction = like.zeros(), like.zeros()
	linalg.Axpy(ofAmplitude, values, amplitude)
	linalg.Axpy(ofContraction, values, contraction)
	return amplitude, contraction
}
