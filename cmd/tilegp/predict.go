package main

import (
	"cmp"
	"context"
	"fmt"
	"iter"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/report"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/dataset/raster"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

type prediction struct {
	job
	splitting
	at, grid, output, plot string
	extent                 []float64
	latent                 bool
}

func (a *app) predictCommand() *cobra.Command {
	p := &prediction{job: job{app: a}}
	command := &cobra.Command{
		Use:   "predict DATA --at SITES",
		Short: "Krige at new sites, with standard deviations",
		Long: `Predict by universal kriging at the sites of a file, on a grid, or at observations
that are left out. Sites keep their order and their other columns. If they have
the value's column, the predictions are scored against it.`,
		Example: `  tilegp predict soil.csv --fit fit.json --at stations.csv -o predicted.csv
  tilegp predict soil.csv --fit fit.json --grid 1000 -o map.tif --plot map.png
  tilegp predict soil.csv --fit fit.json --folds 10 --method vecchia
  tilegp predict soil.csv --fit fit.json --fold-size 500`,
		Args: oneFile,
		RunE: a.action(false, func(command *cobra.Command, args []string) error {
			return p.run(interruptible(), command.Flags(), args[0])
		}),
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&p.at, "at", "", "predict at the sites of `FILE`")
	gridFlags(flags, &p.grid, &p.extent)
	p.splitFlags(flags)
	flags.StringVarP(&p.output, "output", "o", "", "write CSV to `FILE`; for a grid also .asc or .tif")
	flags.BoolVar(&p.latent, "latent", false, "leave the nugget and any known noise out of sd")
	plotFlag(flags, &p.plot, "the mean and sd")
	command.MarkFlagsOneRequired(append([]string{"at", "grid"}, splitFlags...)...)
	command.MarkFlagsMutuallyExclusive("at", "grid", "fold-size", "gaps")
	command.MarkFlagsMutuallyExclusive("at", "grid", "holdout", "folds")
	p.givenModelFlags(flags)
	p.extendedModelFlags(flags)
	return command
}

func (p *prediction) run(ctx context.Context, flags *pflag.FlagSet, path string) error {
	if err := p.checkOutputs(path); err != nil {
		return err
	}
	data, err := p.load(flags, path)
	if err != nil {
		return err
	}
	out := &predictionOutput{prediction: p, scale: scaleOf(data.Columns), scores: newScoreSheet(p.options.Model)}
	defer out.discard()
	compute := p.predict
	if p.splits() {
		compute = p.validate
	}
	summary, err := compute(ctx, data, out)
	if err != nil {
		return err
	}
	p.warn(summary.Notes)
	if flags.Changed("block") {
		p.warn([]string{"--block groups observations in Vecchia's likelihood, and is not block kriging: the predictions are at points"})
	}
	p.warnOfIgnored(p.usage(summary))
	return out.finish(summary)
}

func (p *prediction) usage(model likelihood.Summary) *usage {
	u := givenModelUsage("at", "grid", "output", "latent", "plot").reads(splitFlags...).readsValues(true, "")
	u.readsIf(p.grid != "", "without --grid", "extent").readsIf(false, "on a prediction, which is the same either way", "reml")
	if len(model.CoefficientNames) == 0 {
		return u.readsMethod(model.Method, likelihood.Predicting)
	}
	// The coefficients of the mean come from the method's likelihood.
	return u.readsMethod(model.Method, likelihood.Predicting, likelihood.Evaluating)
}

func (p *prediction) checkOutputs(input string) error {
	if p.json && p.output == "-" {
		return fault.Input("--json prints a summary, so the predictions need a file: give -o")
	}
	format, outputs := rasterFormat, raster.Paths(p.output)
	if outputs == nil {
		format, outputs = tableFormat, []string{p.output}
	} else if p.grid == "" {
		return fault.Input("%s is a raster, so it needs --grid", p.output)
	}
	return cmp.Or(report.CheckPath(p.plot), checkFormat(p.output, format),
		checkOutputs([]string{input, p.selection.ValuesFile, p.at, p.gaps, p.fitFile}, append(outputs, p.plot)...))
}

func (p *prediction) predict(ctx context.Context, data likelihood.Data, out *predictionOutput) (summary likelihood.Summary, err error) {
	posterior, err := likelihood.Condition(ctx, data, p.params, p.options)
	if err != nil {
		return summary, err
	}
	parts, err := p.siteParts(max(posterior.Batch(), 1<<16), out)
	if err != nil {
		return summary, err
	}
	for part, err := range parts {
		if err != nil {
			return summary, err
		}
		p.warnOf(p.at, part)
		truth := p.truthAt(part)
		predicted, err := kriging.PredictFrom(ctx, posterior, truth)
		if err != nil {
			return summary, err
		}
		out.scores.add(truth, predicted)
		if err := out.add(part, predicted, p.suffixes()); err != nil {
			return summary, err
		}
	}
	return posterior.Summary(), nil
}

// suffixes lists the endings of each variable's columns: "_a" for a, or nothing for the one value.
func (p *prediction) suffixes() []string {
	if p.options.Model.Variables == "" {
		return []string{""}
	}
	var suffixes []string
	for _, name := range p.options.Model.Variables.List() {
		suffixes = append(suffixes, "_"+name)
	}
	return suffixes
}

// siteParts yields the sites of the file or the grid. For a grid, it starts any raster.
func (p *prediction) siteParts(rows int, out *predictionOutput) (iter.Seq2[*dataset.Table, error], error) {
	if p.grid == "" {
		return dataset.SitesInParts(p.at, p.table, rows), nil
	}
	grid, err := p.cover(p.grid, p.extent)
	if err == nil && raster.Paths(p.output) != nil {
		if p.options.Model.Variables != "" {
			return nil, fault.Input("%s is a raster, which holds the mean and sd of one variable: write several as CSV", p.output)
		}
		err = out.openRaster(grid)
	}
	return p.gridParts(grid, rows), err
}

// validate writes a row for each observation that is left out, which names its variable if there are several.
func (p *prediction) validate(ctx context.Context, data likelihood.Data, out *predictionOutput) (likelihood.Summary, error) {
	variables := p.options.Model.Variables.List()
	if variables != nil && p.plot != "" {
		return likelihood.Summary{}, fault.Input("--plot maps several variables at --at or on a --grid, and not where they are left out")
	}
	split, err := p.resolveSplit(&p.job)
	if err != nil {
		return likelihood.Summary{}, err
	}
	v, err := kriging.Validate(ctx, data, p.params, split, p.options)
	if err != nil {
		return likelihood.Summary{}, err
	}
	held, written := data.Select(v.Indices), p.table.Written()
	observed := dataset.TextColumn{Name: either(variables == nil, data.Columns.Value, "value")}
	for _, row := range v.Indices {
		observed.Cells = append(observed.Cells, fmt.Sprint(written[row]))
	}
	part := &dataset.Table{Coordinates: named(data.Columns.Coordinates, held.Coordinates), Dates: p.table.Dates, Others: []dataset.TextColumn{observed}}
	if variables != nil {
		which := dataset.TextColumn{Name: "variable"}
		for _, variable := range held.Attributes[covariance.VariableAttribute] {
			which.Cells = append(which.Cells, variables[int(variable)])
		}
		part.Others = []dataset.TextColumn{which, observed}
	}
	v.Summary.N = len(data.Values)
	out.scores.add(held, &v.Prediction)
	return v.Summary, out.add(part, &v.Prediction, []string{""})
}

// truthAt returns the sites as they are predicted, with any values that they have.
func (p *prediction) truthAt(part *dataset.Table) likelihood.Data {
	truth := part.Data().AsSites(p.options)
	for _, variable := range part.Variables {
		truth.Values = append(truth.Values, variable.Values...)
	}
	return truth
}
