package likelihood

import (
	"cmp"
	"context"
	"maps"
	"math"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/optimize"
)

// exact returns the method's own terms, or nil for rejected parameters.
func (f *fitter) exact(ctx context.Context, params covariance.Params) (*terms, error) {
	source := string(f.Method)
	if f.loose {
		source += " loose"
	}
	return f.recall(source, params, true, func() (*terms, error) { return f.method.evaluate(ctx, params) })
}

// refine maximises a method that has no derivatives. It starts from Vecchia's
// estimate, and takes its curvature from Vecchia's information.
func (f *fitter) refine(ctx context.Context, start covariance.Params) (summit, error) {
	if f.Method == GPP {
		start = f.absorbFineScale(start)
	}
	// The user's own start may be better, as when it is an interrupted fit's result.
	starts := []covariance.Params{start}
	if guesses := f.guesses(); len(guesses) == 1 {
		starts = append(starts, guesses[0])
	}
	if tiles, ok := f.method.(*tileMethod); ok && f.Method == TLR && tiles.settings.Accuracy < looseAccuracy && f.sites.Len() > exactLimit && len(f.axes) > 0 {
		if near, err := f.approach(ctx, tiles, starts); err != nil {
			return summit{}, err
		} else if near != nil {
			starts = []covariance.Params{near}
		}
	}
	for _, params := range starts {
		if _, err := f.exact(ctx, f.params(f.point(params))); err != nil {
			return summit{}, err
		}
	}
	// The whole matrix may be singular where Vecchia's small ones are not.
	for retreat := 0; f.best.terms == nil && retreat < 12; retreat++ {
		start = f.retreat(start)
		if _, err := f.exact(ctx, f.params(f.point(start))); err != nil {
			return summit{}, err
		}
	}
	if f.best.terms == nil {
		return summit{Result: optimize.Result{Value: math.Inf(-1)}}, nil
	}
	f.differences = f.newDifferences(ctx, f.best.terms)
	return f.climb(optimize.Problem{
		Value: f.differences.Value, Slope: f.differences.Slope,
		Tolerance: f.Tolerance, Resolution: max(f.Tolerance, f.differences.Change),
	}, f.best.params)
}

// looseAccuracy is that of a TLR search until it is within looseGain of the top.
const looseAccuracy, looseGain = 1e-6, 0.25

// approach searches at the loose accuracy, with one-sided differences. It returns
// nil if that accuracy is too coarse for the matrix.
func (f *fitter) approach(ctx context.Context, tiles *tileMethod, starts []covariance.Params) (covariance.Params, error) {
	f.loose, tiles.job.Accuracy = true, looseAccuracy
	defer func() {
		f.loose, tiles.job.Accuracy = false, tiles.settings.Accuracy
		f.best, f.bestLoose = record{}, f.best
	}()
	for _, params := range starts {
		if _, err := f.exact(ctx, f.params(f.point(params))); err != nil {
			return nil, err
		}
	}
	if t := f.best.terms; t == nil || t.Accuracy != looseAccuracy || t.Accuracy > 1e-3*t.SmallestPivot {
		return nil, nil
	}
	d := f.newDifferences(ctx, f.best.terms)
	top, err := f.climb(optimize.Problem{Value: d.Value, Tolerance: max(looseGain, f.Tolerance), Resolution: 1, Slope: func(x []float64, _ bool) (optimize.Slope, error) {
		slope, err := d.Slope(x, false)
		slope.Rough = false
		return slope, err
	}}, f.best.params)
	return top.params, err
}

// absorbFineScale gives a free nugget the variation that knots cannot follow.
func (f *fitter) absorbFineScale(params covariance.Params) covariance.Params {
	params = maps.Clone(params)
	params["nugget"] = max(params["nugget"], params["variance"]/5)
	return params
}

// retreat moves towards a better conditioned matrix.
func (f *fitter) retreat(params covariance.Params) covariance.Params {
	x := f.point(params)
	for i, a := range f.axes {
		switch a.Role {
		case covariance.Range, covariance.Shape:
			x[i] -= 0.4
		case covariance.Nugget:
			x[i] += 2
		}
	}
	return f.params(x)
}

func (f *fitter) newDifferences(ctx context.Context, start *terms) optimize.Differences {
	// A difference must stand well above the jumps that a change of rank makes.
	noise := start.Accuracy / cmp.Or(start.SmallestPivot, 1)
	d := optimize.Differences{Change: min(1, max(min(0.01, math.Sqrt(f.Tolerance)), 1e-4, 30*noise))}
	d.Lower, d.Upper = f.box()
	d.Value = func(x []float64) (float64, error) {
		t, err := f.exact(ctx, f.params(x))
		return f.value(t), err
	}
	d.Curvature = func(x []float64) ([][]float64, error) {
		t, err := f.approximate(ctx, f.params(x), pass{by: f.varying()})
		if t == nil {
			return nil, cmp.Or(err, optimize.ErrNoSlope)
		}
		return f.slope(x, t).Curvature, nil
	}
	return d
}
