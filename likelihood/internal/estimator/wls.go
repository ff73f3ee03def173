package estimator

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/optimize"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/internal/search"
	"github.com/tilegp/tilegp/variogram"
)

// Variogram returns the empirical variogram of the problem's least-squares residuals.
func Variogram(ctx context.Context, p *problem.Problem, settings variogram.Settings) (*variogram.Variogram, error) {
	return variogram.Estimate(ctx, variogram.Input{
		Coordinates: p.Data.Coordinates, Values: p.Residuals, Distance: p.Distance, Lines: p.Data.Lines, Seed: p.Seed, Threads: p.Threads(),
	}, settings)
}

// leastSquares fits a model to the bins of some directions.
type leastSquares struct {
	*search.Parametrisation
	weights     variogram.Weights
	directions  []variogram.Direction
	evaluations int
}

// estimateWLS minimises one of the criteria of Das, Subba Rao and Boshnakov: a
// weighted sum of squares between the bins and the model at their mean distances.
func estimateWLS(ctx context.Context, c *search.Parametrisation) (Estimate, error) {
	if c.Model.AxisRanges || strings.Contains(c.Model.Kernel, ":") {
		return Estimate{}, fault.Input("a variogram fit cannot tell coordinates apart: use --anisotropy, or --method vecchia")
	}
	settings := c.Variogram
	settings.Weights = cmp.Or(settings.Weights, variogram.Log)
	if c.Model.Anisotropy && settings.Directions == nil {
		settings.Directions = []float64{0, 22.5, 45, 67.5, 90, 112.5, 135, 157.5}
	}
	v, err := Variogram(ctx, c.Problem, settings)
	if err = cmp.Or(settings.Weights.Check(), err); err != nil {
		return Estimate{}, err
	}
	s, err := newLeastSquares(c, v)
	if err != nil {
		return Estimate{}, err
	}
	limitRanges(c)
	top, err := s.minimise(ctx)
	if err != nil {
		return Estimate{}, err
	}
	params := c.Params(top.X)
	c.FoldAngles(params, search.UsualAngles)
	s.noteIfNoSill(params, v.Settings.Cutoff)
	return Estimate{
		Params: params, Settings: problem.Settings{Variogram: v.Settings},
		Evaluations: s.evaluations, Converged: top.Converged, AtBound: c.FlagBounds(params, 1),
	}, nil
}

// longestRange is in diameters of the region. Beyond it a model's variogram there is
// its own limit, a power law, and a criterion has only a level ridge left to follow.
const longestRange = 10

// limitRanges lowers the default upper bound of each range.
func limitRanges(c *search.Parametrisation) {
	for i, a := range c.Axes {
		if a.Role == covariance.Range && !a.Bounded {
			c.Axes[i].High = min(a.High, max(longestRange*c.Space.Diameter, c.Start[a.Name]))
		}
	}
}

// noteIfNoSill tells of a fitted variogram that is below half its sill at the cutoff, in some direction.
func (s *leastSquares) noteIfNoSill(params covariance.Params, cutoff float64) {
	function, err := s.Function(params)
	if err != nil || s.Intrinsic() {
		return
	}
	curve, _ := variogram.NewCurve(s.Model, params, s.Space.Coordinates)
	if slices.ContainsFunc(s.directions, func(d variogram.Direction) bool {
		return curve(cutoff, d.Azimuth)-function.Nugget() < function.Variance()/2
	}) {
		s.Note("the variogram has no sill within the cutoff of %.4g, so it determines the variance and the range only together: "+
			"try a larger --cutoff, a trend in the mean, or --method vecchia", cutoff)
	}
}

// newLeastSquares keeps the bins that the criterion can weigh.
func newLeastSquares(c *search.Parametrisation, v *variogram.Variogram) (*leastSquares, error) {
	s, bins := &leastSquares{Parametrisation: c, weights: v.Settings.Weights, directions: v.Directions}, 0
	if s.directions == nil {
		s.directions = []variogram.Direction{{Bins: v.Bins}}
	}
	for i := range s.directions {
		d := &s.directions[i]
		d.Bins = slices.DeleteFunc(d.Bins, func(b variogram.Bin) bool { return !s.weights.Usable(b) })
		bins += len(d.Bins)
	}
	if bins < max(1, len(c.Axes)) {
		return nil, fault.Input("%d usable bins cannot determine %d parameters: raise --bins or --cutoff, or fix some", bins, len(c.Axes))
	}
	return s, nil
}

// minimise runs Gauss-Newton from the best few guesses.
func (s *leastSquares) minimise(ctx context.Context) (top optimize.Result, err error) {
	objective := optimize.Problem{Slope: s.slope, Value: func(x []float64) (float64, error) { return s.value(x), ctx.Err() }}
	objective.Lower, objective.Upper = s.Box()
	var starts []optimize.Result
	for _, guess := range s.Guesses() {
		starts = append(starts, optimize.Result{X: s.Point(guess), Value: s.value(s.Point(guess))})
	}
	slices.SortStableFunc(starts, func(a, b optimize.Result) int { return cmp.Compare(b.Value, a.Value) })
	top = starts[0]
	if math.IsInf(top.Value, -1) {
		return top, fault.Input("the model's variogram is not positive at any starting value: check the fixed parameters")
	}
	objective.Tolerance = 1e-11 * (1 - top.Value)
	objective.Resolution = 1e3 * objective.Tolerance
	for _, start := range starts[:min(4, len(starts))] {
		end, err := optimize.Maximize(objective, start.X)
		if err != nil {
			return top, err
		}
		if end.Value > top.Value+objective.Resolution || end.Value > top.Value-objective.Resolution && end.Converged && !top.Converged {
			top = end
		}
	}
	return top, nil
}

func (s *leastSquares) residualsAt(x []float64) (residuals []float64) {
	s.evaluations++
	curve, _ := variogram.NewCurve(s.Model, s.Params(x), s.Space.Coordinates) // the box's parameters are valid
	for _, d := range s.directions {
		for _, bin := range d.Bins {
			residuals = append(residuals, s.weights.Residual(bin, curve(bin.Distance, d.Azimuth)))
		}
	}
	return residuals
}

func (s *leastSquares) value(x []float64) float64 {
	if norm := floats.Norm(s.residualsAt(x), 2); norm < 1e150 {
		return -norm * norm / 2
	}
	return math.Inf(-1)
}

// slope is Gauss-Newton's, by differences.
func (s *leastSquares) slope(x []float64, _ bool) (slope optimize.Slope, err error) {
	const step = 1e-5
	residuals, jacobian := s.residualsAt(x), make([][]float64, len(x))
	lower, upper := s.Box()
	for i := range x {
		above, below := slices.Clone(x), slices.Clone(x)
		above[i], below[i] = min(upper[i], x[i]+step), max(lower[i], x[i]-step)
		jacobian[i] = s.residualsAt(above)
		floats.Sub(jacobian[i], s.residualsAt(below))
		floats.Scale(1/(above[i]-below[i]), jacobian[i])
	}
	slope.Curvature = make([][]float64, len(x))
	for i, row := range jacobian {
		slope.Gradient = append(slope.Gradient, -floats.Dot(row, residuals))
		for _, other := range jacobian {
			slope.Curvature[i] = append(slope.Curvature[i], floats.Dot(row, other))
		}
	}
	if total := floats.Sum(slope.Gradient); math.IsNaN(total) || math.IsInf(total, 0) {
		return slope, optimize.ErrNoSlope
	}
	return slope, nil
}
