package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/optimize"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// guide is the part of a [method.Scorer] that Fisher scoring needs.
type guide interface {
	Orient(params covariance.Params) (changed bool, err error)
	Metric() string
	Sweep(ctx context.Context, params covariance.Params, pass method.Pass) (*problem.Terms, error)
}

// maximum is the end of a local search.
type maximum struct {
	optimize.Result
	params covariance.Params
	// differences gave the slopes, if the likelihood has no derivatives.
	differences optimize.Differences
}

func higherFirst(a, b maximum) int { return cmp.Compare(b.Value, a.Value) }

// scoring is Fisher scoring of a guide. It changes the shift of its parametrisation.
type scoring struct {
	*Parametrisation
	// sweep returns the guide's terms, with derivatives by the listed parameters,
	// or nil for rejected ones. It remembers them.
	sweep func(ctx context.Context, params covariance.Params, by []covariance.Parameter) (*problem.Terms, error)
	// orient lets the guide's metric follow the parameters.
	orient    func(params covariance.Params) (changed bool, err error)
	tolerance float64
	// lazy says that a value costs so much less than a slope that it is tried alone.
	lazy bool
	// thrifty leaves the nugget's coordinate alone once the scoring converges.
	thrifty bool
	// closePairs, if set, are those by which [scoring.scoreAlongRidge] measures the nugget.
	closePairs []int
}

// slope returns the gradient and the Fisher information by the coordinates, from
// terms with derivatives by the varying parameters.
func (c *Parametrisation) slope(x []float64, t *problem.Terms) optimize.Slope {
	jacobian, scale := c.jacobian(x, c.varying()), c.scale(t)
	s := optimize.Slope{Curvature: make([][]float64, len(x))}
	for i, row := range jacobian {
		s.Gradient = append(s.Gradient, -(floats.Dot(row, t.LogDetSlopes)+floats.Dot(row, t.QuadraticSlopes)/scale)/2)
		for _, other := range jacobian {
			curvature := 0.0
			for k, information := range t.Information {
				curvature += row[k] * floats.Dot(information, other)
			}
			if c.profiled {
				// The scale has information n/2, and half of ∂log|K| in common with each parameter.
				curvature -= floats.Dot(row, t.LogDetSlopes) * floats.Dot(other, t.LogDetSlopes) / float64(2*t.Count)
			}
			s.Curvature[i] = append(s.Curvature[i], curvature)
		}
	}
	return s
}

// score maximises in the guide's current metric.
func (s scoring) score(ctx context.Context, start covariance.Params) (maximum, error) {
	by, byForValue := s.varying(), s.varying()
	if s.lazy {
		byForValue = nil
	}
	return s.maximise(optimize.Problem{
		Tolerance: s.tolerance, Resolution: max(s.tolerance, 0.01),
		Value: func(x []float64) (float64, error) {
			t, err := s.sweep(ctx, s.Params(x), byForValue)
			return s.value(t), err
		},
		Slope: func(x []float64, _ bool) (optimize.Slope, error) {
			t, err := s.sweep(ctx, s.Params(x), by)
			if t == nil {
				return optimize.Slope{}, cmp.Or(err, optimize.ErrNoSlope)
			}
			return s.slope(x, t), nil
		},
	}, s.Point(start))
}

// maximise runs a local search. An isotropic result may only mean that the
// angle, which then has no slope, points the wrong way; so it is turned once.
func (c *Parametrisation) maximise(objective optimize.Problem, start []float64) (top maximum, err error) {
	objective.Lower, objective.Upper = c.Box()
	top.Result, err = optimize.Maximize(objective, start)
	if turned := c.turnIsotropic(top.X); err == nil && !slices.Equal(turned, top.X) {
		top.Result, err = optimize.Maximize(objective, turned)
	}
	top.params = c.Params(top.X)
	return top, err
}

// turnIsotropic adds 90° to each free angle whose ratio is 1.
func (c *Parametrisation) turnIsotropic(x []float64) []float64 {
	turned := slices.Clone(x)
	for i, a := range c.Axes[:max(0, len(c.Axes)-1)] {
		if a.Role == covariance.Angle && !a.Bounded && c.Axes[i+1].Role == covariance.Ratio && x[i+1] == 0 {
			turned[i] += 90.0 / degreesPerUnit
		}
	}
	return turned
}

// rescaleNugget sets the shift of the nugget's coordinate to a tenth of the nugget
// that would matter at the parameters, and reports whether that is much of a change.
func (s scoring) rescaleNugget(ctx context.Context, params covariance.Params) (bool, error) {
	last := len(s.Axes) - 1
	if last < 0 || s.Axes[last].Role != covariance.Nugget {
		return false, nil
	}
	t, err := s.sweep(ctx, params, s.varying())
	if t == nil {
		return false, err
	}
	// The information about the nugget is half the sum of 1/λ² over K's eigenvalues.
	shift := 0.1 * math.Sqrt(float64(t.Count)/2/t.Information[last][last]) / s.unit(s.Axes[last].Parameter, params)
	if !(shift > 0 && shift < math.Inf(1)) || shift < 5*s.shift && shift > s.shift/5 {
		return false, nil
	}
	s.shift = shift
	return true, nil
}

// untilStable scores until the nugget's coordinate and the guide's metric suit
// the result. If they never do, it returns the best of the ends, each valued in
// its own metric, and stable is false. The guide is left in the result's metric.
func (s scoring) untilStable(ctx context.Context, params covariance.Params) (top maximum, stable bool, err error) {
	const rounds = 4
	var ends []maximum
	for range rounds {
		if top, err = s.scoreAlongRidge(ctx, params); err != nil || math.IsInf(top.Value, -1) {
			return top, true, err
		}
		params = top.params
		rescaled := false
		if !s.thrifty || !top.Converged {
			if rescaled, err = s.rescaleNugget(ctx, params); err != nil {
				return top, false, err
			}
		}
		turned, err := s.orient(params)
		if err != nil || !turned && !rescaled {
			return top, true, err
		}
		if turned {
			t, err := s.sweep(ctx, s.nearest(params), s.varying())
			if err != nil {
				return top, false, err
			}
			top.Value = s.value(t)
		}
		cycles := slices.ContainsFunc(ends, func(end maximum) bool { return turned && math.Abs(end.Value-top.Value) < 0.05 })
		ends = append(ends, top)
		if cycles {
			break
		}
	}
	top = slices.MinFunc(ends, higherFirst)
	_, err = s.orient(top.params)
	return top, false, err
}
