package search

import (
	"context"
	"math"

	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/optimize"
)

// slope returns the gradient and the Fisher information by the coordinates, from
// terms with derivatives by the varying parameters.
func (f *fitter) slope(x []float64, t *problem.Terms) optimize.Slope {
	jacobian, scale := f.jacobian(x, f.varying()), f.scale(t)
	s := optimize.Slope{Curvature: make([][]float64, len(x))}
	for i, row := range jacobian {
		s.Gradient = append(s.Gradient, -(floats.Dot(row, t.LogDetSlopes)+floats.Dot(row, t.QuadraticSlopes)/scale)/2)
		for _, other := range jacobian {
			curvature := 0.0
			for k, information := range t.Information {
				curvature += row[k] * floats.Dot(information, other)
			}
			if f.profiled {
				// The scale has information n/2, and half of ∂log|K| in common with each parameter.
				curvature -= floats.Dot(row, t.LogDetSlopes) * floats.Dot(other, t.LogDetSlopes) / float64(2*t.Count)
			}
			s.Curvature[i] = append(s.Curvature[i], curvature)
		}
	}
	return s
}

// score runs Fisher scoring on every stride-th block.
func (f *fitter) score(ctx context.Context, start covariance.Params, stride int, tolerance float64) (maximum, error) {
	pass := method.Pass{By: f.varying(), Stride: stride}
	objective := optimize.Problem{
		Tolerance: tolerance, Resolution: max(tolerance, 0.01),
		Value: func(x []float64) (float64, error) {
			t, err := f.sweep(ctx, f.Params(x), pass)
			return f.value(t), err
		},
		Slope: func(x []float64, _ bool) (optimize.Slope, error) {
			t, err := f.sweep(ctx, f.Params(x), pass)
			if err != nil {
				return optimize.Slope{}, err
			}
			return f.slope(x, t), nil
		},
	}
	return f.maximise(objective, start)
}

// rescaleNugget sets the shift of the nugget's coordinate to a tenth of the nugget that would
// matter at the parameters, and reports whether that is much of a change.
func (f *fitter) rescaleNugget(ctx context.Context, params covariance.Params, stride int) (bool, error) {
	last := len(f.Axes) - 1
	if last < 0 || f.Axes[last].Role != covariance.Nugget {
		return false, nil
	}
	t, err := f.sweep(ctx, params, method.Pass{By: f.varying(), Stride: stride})
	if t == nil {
		return false, err
	}
	// The information about the nugget is half the sum of 1/λ² over K's eigenvalues.
	shift := 0.1 * math.Sqrt(float64(t.Count)/2/t.Information[last][last])
	if !(shift > 0 && shift < math.Inf(1)) || shift < 5*f.shift && shift > f.shift/5 {
		return false, nil
	}
	f.shift = shift
	return true, nil
}

// scoreUntilStable scores until the nugget's scale and the metric of the neighbours suit the result.
func (f *fitter) scoreUntilStable(ctx context.Context, params covariance.Params, stride int, tolerance float64) (top maximum, err error) {
	const rounds = 4
	for round := 1; ; round++ {
		if top, err = f.score(ctx, params, stride, tolerance); err != nil || round == rounds || math.IsInf(top.Value, -1) {
			return top, err
		}
		params = top.params
		rescaled := false
		if stride > 1 || !top.Converged || f.guided {
			if rescaled, err = f.rescaleNugget(ctx, params, stride); err != nil {
				return top, err
			}
		}
		turned, err := f.scorer.Orient(params)
		if err != nil || !turned && !rescaled {
			return top, err
		}
	}
}
