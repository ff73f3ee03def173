package estimator

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/likelihood/internal/search"
)

// estimateHybrid is Zhang and Zimmerman's: the shape from the variogram, and
// then the variances and the nugget by maximum likelihood.
func estimateHybrid(ctx context.Context, c *search.Parametrisation) (Estimate, error) {
	e, err := estimateWLS(ctx, c)
	if err != nil {
		return e, err
	}
	variances, err := incidental(c.Problem)
	if err != nil {
		return e, err
	}
	variances.Fix, variances.Bounds, variances.Tolerance = maps.Clone(c.Fixed), c.Bounds, c.Tolerance
	for _, parameter := range c.Parameters {
		if parameter.IsVariance() {
			e.AtBound = slices.DeleteFunc(e.AtBound, func(name string) bool { return name == parameter.Name })
			c.Notes = slices.DeleteFunc(c.Notes, func(note string) bool { return strings.HasPrefix(note, parameter.Name+" is at") })
		} else {
			variances.Fix[parameter.Name] = e.Params[parameter.Name]
		}
	}
	fit, err := search.Fit(ctx, variances)
	if err != nil {
		return e, err
	}
	for _, note := range variances.Notes {
		c.Note("%s", note)
	}
	e.Params, e.Evaluations = fit.Params, fit.Evaluations
	e.Converged, e.AtBound = e.Converged && fit.Converged, append(e.AtBound, fit.AtBound...)
	return e, nil
}
