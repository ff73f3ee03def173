package estimator

import (
	"context"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood/cgem"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/internal/search"
)

// estimateCGEM applies Girard's estimator to the least-squares residuals.
func estimateCGEM(ctx context.Context, c *search.Parametrisation) (Estimate, error) {
	span, err := rangeSpan(c)
	if err != nil {
		return Estimate{}, err
	}
	settings := c.CGEM.Resolve(c.Sites.Len())
	root, err := cgem.Solve(ctx, cgem.Problem{
		Sites: c.Sites, Space: c.Space, Values: c.Residuals, Model: c.Model, Known: c.Fixed, Shortest: span.Low, Longest: span.High,
		Settings: settings, Seed: c.Seed, Threads: c.Threads(), Memory: c.Cluster.Memory,
	})
	if err != nil {
		return Estimate{}, err
	}
	c.Notes = append(c.Notes, root.Notes...)
	e := Estimate{Params: root.Params, Settings: problem.Settings{CGEM: settings}, Evaluations: root.Evaluations, Converged: root.Converged}
	if _, fixed := c.Fixed["nugget"]; !fixed && e.Params["nugget"] == 0 {
		e.AtBound = []string{"nugget"}
	}
	return e, nil
}

// rangeSpan returns where to look for the range, if it is all that must be solved for.
func rangeSpan(c *search.Parametrisation) (span problem.Interval, err error) {
	if _, err := covariance.Find(c.Parameters, "variance"); err != nil {
		return span, fault.Input("the cgem method needs a kernel with one variance: %w", err)
	}
	for _, a := range c.Axes {
		switch {
		case a.Name == "range" && a.Bounded:
			span = a.Interval
		case a.Name == "range":
			span = problem.Interval{Low: c.Sites.Spacing() / 20, High: 100 * c.Space.Diameter}
		case a.Name != "variance" && a.Name != "nugget" || a.Bounded:
			return span, fault.Input("the cgem method estimates the variance, the range and the nugget, and bounds only the range: "+
				"give %s with --fix, as in --fix smoothness=0.5", a.Name)
		}
	}
	if span.High == 0 {
		return span, fault.Input("the cgem method solves for the range, so the model must have one that is not fixed")
	}
	return span, nil
}
