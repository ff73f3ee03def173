package search

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/small"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/optimize"
)

// Sources of standard errors.
const (
	observedInformation = "observed information"
	expectedInformation = "expected information of the Vecchia approximation"
	robustInformation   = "robust information"
)

// standardErrors covers the estimates that are not on a bound. Those that are count as
// known, except for a proportion: data say so little of one that its estimate often
// reaches a bound from anywhere, and the other errors would then be too small.
func (f *fitter) standardErrors(ctx context.Context, top maximum, t *problem.Terms, atBound []string) (stdErr covariance.Params, source string, err error) {
	var free, proportions []covariance.Parameter
	for _, parameter := range f.Parameters {
		switch _, fixed := f.Fixed[parameter.Name]; {
		case fixed:
		case !slices.Contains(atBound, parameter.Name):
			free = append(free, parameter)
		case parameter.Role == covariance.Proportion && parameter.Max == 1:
			proportions = append(proportions, parameter)
		}
	}
	stdErr = covariance.Params{}
	if len(free) == 0 {
		return stdErr, "", nil
	}
	var variances []float64
	if proportions != nil {
		if variances, source, err = f.expectedVariances(ctx, top.params, f.scale(t), slices.Concat(free, proportions)); !usable(variances) {
			variances = nil
		}
	}
	if err == nil && variances == nil && f.guided {
		variances, err = f.observedVariances(top, t, free)
		source = observedInformation
	}
	if err == nil && variances == nil {
		variances, source, err = f.expectedVariances(ctx, top.params, f.scale(t), free)
	}
	if err != nil {
		return stdErr, "", err
	}
	if !usable(variances) {
		f.Note("there are no standard errors: the likelihood is flat in some direction, so the data cannot tell all parameters apart")
		return stdErr, "", nil
	}
	for i, parameter := range free {
		stdErr[parameter.Name] = math.Sqrt(variances[i])
	}
	return stdErr, source, nil
}

func usable(variances []float64) bool {
	return variances != nil && !slices.ContainsFunc(variances, func(v float64) bool { return !(v > 0 && v < math.Inf(1)) })
}

// observedVariances inverts the Hessian of the profile likelihood. Given the
// other parameters, the log of the profiled scale has variance 2/n.
func (f *fitter) observedVariances(top maximum, t *problem.Terms, free []covariance.Parameter) ([]float64, error) {
	var indices []int
	for i, a := range f.Axes {
		if slices.Contains(free, a.Parameter) {
			indices = append(indices, i)
		}
	}
	if len(indices) > optimize.MaxObserved {
		return nil, nil
	}
	var hessian [][]float64
	var scaleSlopes []float64
	if len(indices) > 0 {
		var err error
		hessian, scaleSlopes, err = top.differences.Observed(top.SlopeAt, indices, func(x []float64) float64 {
			return math.Log(f.scale(f.termsAt[fmt.Sprint(f.Params(x))]))
		})
		if errors.Is(err, optimize.ErrNoSlope) {
			return nil, nil
		} else if err != nil {
			return nil, err
		}
	}
	inverse := small.Inverse(hessian)
	if inverse == nil {
		return nil, nil
	}
	jacobian, variances := f.jacobian(top.X, free), make([]float64, len(free))
	for k, parameter := range free {
		slopes, value := make([]float64, len(indices)), top.params[parameter.Name]
		for a, i := range indices {
			slopes[a] = jacobian[i][k]
		}
		if !f.profiled || !parameter.IsVariance() {
			variances[k] = small.QuadraticForm(inverse, slopes)
			continue
		}
		floats.AddScaled(slopes, value, scaleSlopes)
		variances[k] = (small.QuadraticForm(inverse, slopes) + 2*value*value/float64(t.Count)) * f.scale(t) * f.scale(t)
	}
	return variances, nil
}

// robustPairs bounds the pairs of blocks behind robust standard errors.
const robustPairs = 60_000

// expectedVariances uses Vecchia's information, at scale times the parameters'
// variances: robust for Vecchia's own estimates, and as it is where it stands in for the exact one.
func (f *fitter) expectedVariances(ctx context.Context, params covariance.Params, scale float64, free []covariance.Parameter) ([]float64, string, error) {
	if _, err := f.scorer.Orient(params); err != nil {
		return nil, "", err
	}
	t, err := f.sweep(ctx, f.scorer, params, method.Pass{By: f.varying()})
	if t == nil {
		return nil, "", err
	}
	information := f.informationAbout(free, t, params, scale)
	if f.guided || f.Transformed() { // the scores of a transform are not known block by block
		return small.Sandwich(information, nil), expectedInformation, nil
	}
	cross, _, err := f.scorer.CrossCovariance(ctx, f.Scaled(params, scale), free, robustPairs)
	if err != nil {
		return nil, "", err
	}
	if robust := small.Sandwich(information, cross); robust == nil || slices.Min(robust) > 0 {
		return robust, robustInformation, nil
	}
	f.Note("the sampled robust information is not positive definite, so the standard errors are the naive ones and may be too small")
	return small.Sandwich(information, nil), expectedInformation, nil
}

// informationAbout returns the information about some parameters at scale·K, from
// terms with that about the varying ones. A profiled variance v needs no sweep of
// its own: K is proportional to the variances θ together, so v·∂K/∂v = K − Σ θ·∂K/∂θ
// over the others, and the direction K has the information n/2, and ½·∂log|K| in
// common with each parameter.
func (c *Parametrisation) informationAbout(free []covariance.Parameter, t *problem.Terms, params covariance.Params, scale float64) [][]float64 {
	varying := c.varying()
	last := len(varying) // the direction K
	var known [][]float64
	for i, row := range t.Information {
		known = append(known, append(slices.Clone(row), t.LogDetSlopes[i]/2))
	}
	known = append(known, append(floats.ScaleTo(make([]float64, last), 0.5, t.LogDetSlopes), float64(t.Count)/2))

	directions := make([][]float64, len(free))
	for k, parameter := range free {
		direction := make([]float64, last+1)
		if i := slices.Index(varying, parameter); i >= 0 {
			direction[i] = 1
		} else {
			direction[last] = 1 / params[parameter.Name]
			for j, other := range varying {
				if other.IsVariance() {
					direction[j] = -params[other.Name] / params[parameter.Name]
				}
			}
		}
		if parameter.IsVariance() {
			floats.Scale(1/scale, direction)
		}
		directions[k] = direction
	}
	return innerProducts(directions, innerProducts(directions, known))
}
