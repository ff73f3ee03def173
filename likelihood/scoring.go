package likelihood

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/optimize"
)

// approximate returns Vecchia's terms, or nil for rejected parameters.
func (f *fitter) approximate(ctx context.Context, params covariance.Params, how pass) (*terms, error) {
	source := fmt.Sprintf("vecchia %s stride=%d plain=%t by", f.vecchia.metric, max(1, how.stride), how.plain)
	for _, parameter := range how.by {
		source += " " + parameter.Name
	}
	counted := f.Method == Vecchia && how.stride <= 1 && !f.finishing
	t, err := f.recall(source, params, counted, func() (*terms, error) { return f.vecchia.sweep(ctx, params, how) })
	if t != nil && how.stride <= 1 {
		f.bestApproximate.consider(params, t, f.value(t))
	}
	return t, err
}

// slope returns the gradient and the Fisher information in the chart, from
// terms with derivatives by the varying parameters.
func (f *fitter) slope(x []float64, t *terms) optimize.Slope {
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
func (f *fitter) score(ctx context.Context, start covariance.Params, stride int, tolerance float64) (summit, error) {
	how := pass{by: f.varying(), stride: stride}
	problem := optimize.Problem{
		Tolerance: tolerance, Resolution: max(tolerance, 0.01),
		Value: func(x []float64) (float64, error) {
			t, err := f.approximate(ctx, f.params(x), how)
			return f.value(t), err
		},
		Slope: func(x []float64, _ bool) (optimize.Slope, error) {
			t, err := f.approximate(ctx, f.params(x), how)
			if err != nil {
				return optimize.Slope{}, err
			}
			return f.slope(x, t), nil
		},
	}
	return f.climb(problem, start)
}

// rescaleNugget sets the chart's shift to a tenth of the nugget that would
// matter at the parameters, and reports whether that is much of a change.
func (f *fitter) rescaleNugget(ctx context.Context, params covariance.Params, stride int) (bool, error) {
	last := len(f.axes) - 1
	if last < 0 || f.axes[last].Role != covariance.Nugget {
		return false, nil
	}
	t, err := f.approximate(ctx, params, pass{by: f.varying(), stride: stride})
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

// settle scores until the nugget's scale and the metric of the neighbours suit the result.
func (f *fitter) settle(ctx context.Context, params covariance.Params, stride int, tolerance float64) (top summit, err error) {
	const rounds = 4
	for round := 1; ; round++ {
		if top, err = f.score(ctx, params, stride, tolerance); err != nil || round == rounds || math.IsInf(top.Value, -1) {
			return top, err
		}
		params = top.params
		rescaled := false
		if stride > 1 || !top.Converged || f.Method != Vecchia {
			if rescaled, err = f.rescaleNugget(ctx, params, stride); err != nil {
				return top, err
			}
		}
		turned, err := f.vecchia.aim(params)
		if err != nil || !turned && !rescaled {
			return top, err
		}
	}
}
