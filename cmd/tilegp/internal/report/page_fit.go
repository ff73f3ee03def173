package report

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/verdict"
	"github.com/tilegp/tilegp/dataset/crs"
	"github.com/tilegp/tilegp/likelihood"
)

// Quantity says what was modelled, for the template.
func (p *page) Quantity() string {
	var quantities []string
	for _, v := range p.variables {
		quantities = append(quantities, v.quantity)
	}
	return strings.Join(quantities, ", ")
}

func (p *page) estimates(context.Context) error {
	fit := p.Fit
	model := [][]string{
		{"Model", ""}, {"value", p.Quantity()}, {"observations", verdict.Count(fit.N)}, {"coordinates", strings.Join(p.Data.Columns.Coordinates, ", ")},
	}
	if p.Table.CRS != "" {
		model = append(model, []string{"CRS", crs.Name(p.Table.CRS)})
	}
	model = append(model,
		[]string{"covariance", fmt.Sprintf("%s, %s distance", fit.DescribeModel(), fit.Distance)},
		[]string{"mean", strings.Join(append([]string{string(fit.Mean)}, fit.Columns.Sources()...), " + ")})
	for _, category := range fit.Columns.Categories {
		model = append(model, []string{"baseline of " + category.Name, strings.Join(category.Classes[:min(1, len(category.Classes))], "")})
	}
	for _, raster := range p.Data.Columns.Rasters {
		model = append(model, []string{"raster of " + raster.Name, filepath.Base(raster.Path)})
	}
	model = append(model, []string{"method", fit.DescribeMethod()})
	if fit.LogLik != 0 {
		name := "log-likelihood"
		if fit.REML {
			name = "restricted " + name
		}
		model = append(model, []string{name, fmt.Sprintf("%.3f", fit.LogLik)}, []string{"AIC", fmt.Sprintf("%.3f", fit.AIC)})
	}
	estimates := [][]string{{"Parameter", "Estimate", "Std. error"}}
	for _, name := range p.Names {
		uncertainty := fit.Uncertainty(name)
		if stdErr, known := fit.StdErr[name]; known {
			uncertainty = significant(stdErr, 3)
		}
		estimates = append(estimates, []string{withUnit(name, p.unitOf(name)), number(fit.Params[name]), uncertainty})
	}
	for i := range min(len(fit.Coefficients), len(fit.CoefficientNames), len(fit.CoefficientStdErr)) {
		estimates = append(estimates, []string{fit.CoefficientNames[i], number(fit.Coefficients[i]), significant(fit.CoefficientStdErr[i], 3)})
	}
	p.section("estimates", "Estimates", "")
	p.last().Tables = []table{{model, false}, {estimates, true}}
	return nil
}

// unitOf returns that of a parameter, or "".
func (p *page) unitOf(parameter string) string {
	names := p.Data.Columns.Coordinates
	switch stem := strings.TrimRight(parameter, "0123456789"); {
	case stem == "range" && !strings.Contains(p.Options.Model.Kernel, ":"): // a term on some axes may be on time
		return p.distanceUnit()
	case stem == "time_range" && p.Table.Dates[names[len(names)-1]] != nil:
		return "days"
	case stem == "angle":
		return "degrees"
	}
	return ""
}

func (p *page) computation(ctx context.Context) error {
	hasRanks := slices.Contains(p.Options.Method.Settings(likelihood.Evaluating), "max-rank")
	if len(p.Fit.Path) < 2 && !hasRanks {
		return nil
	}
	p.section("computation", "Computation", "")
	if len(p.Fit.Path) > 1 {
		p.draw("The optimiser's path", searchPath(p.Fit.Path),
			"Points are the log-likelihoods of evaluations, some of them only for slopes and errors. The line is the best so far; gaps under 1e-6 are drawn there.")
	}
	if !hasRanks {
		return nil
	}
	e, err := likelihood.Evaluate(ctx, p.Data, p.Params, p.Options)
	if err == nil {
		p.draw("Tile ranks", rankMap(e.TileRanks), fmt.Sprintf("The Cholesky factor in tiles of %d at accuracy %g: mean rank %.1f, highest %d. Dense tiles are grey.",
			e.Tiles.Size, e.AccuracyUsed, e.Ranks.Mean, e.Ranks.Max))
	}
	return err
}
