package likelihood

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/optimize"
	"github.com/tilegp/tilegp/variogram"
)

// Variogram returns the empirical variogram of the residuals from a least-squares
// fit of the options' mean.
func Variogram(ctx context.Context, data Data, options Options) (*variogram.Variogram, error) {
	options.Model = covariance.Model{Kernel: "exponential"} // valid everywhere, and not used
	p, err := newProblem(data, options)
	if err != nil {
		return nil, err
	}
	if err := p.withValues(); err != nil {
		return nil, err
	}
	return p.variogram(ctx, p.Variogram)
}

func (p *problem) variogram(ctx context.Context, settings variogram.Settings) (*variogram.Variogram, error) {
	return variogram.Estimate(ctx, variogram.Input{
		Coordinates: p.data.Coordinates, Values: p.residuals, Distance: p.Distance, Lines: p.data.Lines, Seed: p.Seed, Threads: p.threads(),
	}, settings)
}

// leastSquares fits a model to the bins of some directions.
type leastSquares struct {
	*chart
	weights     variogram.Weights
	directions  []variogram.Direction
	evaluations int
}

func estimateWLS(ctx context.Context, c *chart) (estimate, error) {
	settings := c.Variogram
	if settings.Weights = cmp.Or(settings.Weights, variogram.Log); c.Model.AxisRanges || strings.Contains(c.Model.Kernel, ":") {
		return estimate{}, fault.Input("a variogram fit cannot tell coordinates apart: use --anisotropy, or --method vecchia")
	}
	if c.Model.Anisotropy && settings.Directions == nil {
		settings.Directions = []float64{0, 22.5, 45, 67.5, 90, 112.5, 135, 157.5}
	}
	v, err := c.variogram(ctx, settings)
	if err = cmp.Or(settings.Weights.Check(), err); err != nil {
		return estimate{}, err
	}
	s, bins := &leastSquares{chart: c, weights: settings.Weights, directions: v.Directions}, 0
	if s.directions == nil {
		s.directions = []variogram.Direction{{Bins: v.Bins}}
	}
	for i := range s.directions {
		d := &s.directions[i]
		d.Bins = slices.DeleteFunc(d.Bins, func(b variogram.Bin) bool { return !s.weights.Usable(b) })
		bins += len(d.Bins)
	}
	if bins < max(1, len(c.axes)) {
		return estimate{}, fault.Input("%d usable bins cannot determine %d parameters: raise --bins or --cutoff, or fix some", bins, len(c.axes))
	}
	top, err := s.search(ctx)
	if err != nil {
		return estimate{}, err
	}
	params := c.params(top.X)
	if angle, turned := params["angle"]; turned && c.Bounds["angle"] == (Interval{}) && c.fixed["angle"] == 0 {
		params["angle"] = angle - 180*math.Floor(angle/180)
	}
	return estimate{params, s.evaluations, top.Converged, c.flagBounds(params, 1), func(r *Result) { r.Variogram = &v.Settings }}, nil
}

// search climbs from the best few guesses.
func (s *leastSquares) search(ctx context.Context) (top optimize.Result, err error) {
	problem := optimize.Problem{Slope: s.slope, Value: func(x []float64) (float64, error) { return s.value(x), ctx.Err() }}
	problem.Lower, problem.Upper = s.box()
	var starts []optimize.Result
	for _, guess := range s.guesses() {
		starts = append(starts, optimize.Result{X: s.point(guess), Value: s.value(s.point(guess))})
	}
	slices.SortStableFunc(starts, func(a, b optimize.Result) int { return cmp.Compare(b.Value, a.Value) })
	if top = starts[0]; math.IsInf(top.Value, -1) {
		return top, fault.Input("the model's variogram is not positive at any starting value: check the fixed parameters")
	}
	problem.Tolerance = 1e-11 * (1 - top.Value)
	problem.Resolution = 1e3 * problem.Tolerance
	for _, start := range starts[:min(4, len(starts))] {
		if end, err := optimize.Maximize(problem, start.X); err != nil {
			return top, err
		} else if end.Value > top.Value+problem.Resolution || end.Value > top.Value-problem.Resolution && end.Converged && !top.Converged {
			top = end
		}
	}
	return top, nil
}

func (s *leastSquares) residualsAt(x []float64) (residuals []float64) {
	s.evaluations++
	curve, _ := variogram.NewCurve(s.Model, s.params(x), s.sites.Space.Coordinates) // the chart's parameters are valid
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
	lower, upper := s.box()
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

// estimateHybrid is Zhang and Zimmerman's: the shape from the variogram, and
// then the variances and the nugget by maximum likelihood.
func estimateHybrid(ctx context.Context, c *chart) (estimate, error) {
	e, err := estimateWLS(ctx, c)
	if err != nil {
		return e, err
	}
	options := c.helperOptions()
	options.Fix, options.Bounds, options.Tolerance = maps.Clone(c.fixed), c.Bounds, c.Tolerance
	for _, parameter := range c.parameters {
		if !isVariance(parameter) {
			options.Fix[parameter.Name] = e.params[parameter.Name]
		} else {
			e.atBound = slices.DeleteFunc(e.atBound, func(name string) bool { return name == parameter.Name })
			c.notes = slices.DeleteFunc(c.notes, func(note string) bool { return strings.HasPrefix(note, parameter.Name+" is at") })
		}
	}
	fit, err := Fit(ctx, c.data, options)
	if err != nil {
		return e, err
	}
	for _, note := range fit.Notes {
		c.note("%s", note)
	}
	return estimate{fit.Params, fit.Evaluations, e.converged && fit.Converged, append(e.atBound, fit.AtBound...), e.describe}, nil
}
