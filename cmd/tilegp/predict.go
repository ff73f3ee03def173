package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/report"
	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/dataset/raster"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

type prediction struct {
	job
	at, grid, output, plot string
	extent                 []float64
	split                  kriging.Split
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
  tilegp predict soil.csv --fit fit.json --folds 10 --method vecchia`,
		Args: oneFile,
		RunE: a.action(false, func(command *cobra.Command, args []string) error {
			return p.run(interruptible(), command.Flags(), args[0])
		}),
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&p.at, "at", "", "predict at the sites of `FILE`")
	gridFlags(flags, &p.grid, &p.extent)
	flags.Var(positiveNumber(&p.split.HoldOut), "holdout", "predict this random share of DATA from the rest")
	flags.Var(positiveCount(&p.split.Folds), "folds", "predict each of this many random folds of DATA from the rest")
	flags.StringVarP(&p.output, "output", "o", "", "write CSV to `FILE`; for a grid also .asc or .tif")
	flags.BoolVar(&p.latent, "latent", false, "leave the nugget out of sd")
	plotFlag(flags, &p.plot, "the mean and sd")
	command.MarkFlagsOneRequired("at", "grid", "holdout", "folds")
	command.MarkFlagsMutuallyExclusive("at", "grid", "holdout", "folds")
	p.givenModelFlags(flags)
	return command
}

func (p *prediction) run(ctx context.Context, flags *pflag.FlagSet, path string) error {
	if p.json && p.output == "-" {
		return fault.Input("--json prints a summary, so the predictions need a file: give -o")
	}
	outputs := raster.Paths(p.output)
	if outputs != nil && p.grid == "" {
		return fault.Input("%s is a raster, so it needs --grid", p.output)
	} else if outputs == nil {
		outputs = []string{p.output}
	}
	if err := cmp.Or(report.CheckPath(p.plot), checkOutputs([]string{path, p.at, p.fitFile}, append(outputs, p.plot)...)); err != nil {
		return err
	}
	data, err := p.load(flags, path)
	if err != nil {
		return err
	}
	sink := &predictionSink{prediction: p}
	defer sink.discard()
	var summary likelihood.Summary
	if p.split != (kriging.Split{}) {
		summary, err = p.validate(ctx, data, sink)
	} else {
		summary, err = p.predict(ctx, data, sink)
	}
	if err != nil {
		return err
	}
	p.warn(summary.Notes)
	return sink.finish(summary)
}

func (p *prediction) predict(ctx context.Context, data likelihood.Data, sink *predictionSink) (summary likelihood.Summary, err error) {
	posterior, err := likelihood.Condition(ctx, data, p.params, p.options)
	if err != nil {
		return summary, err
	}
	rows := max(posterior.Batch(), 1<<16)
	parts := dataset.SitesInParts(p.at, p.table, rows)
	if p.grid != "" {
		grid, err := p.cover(p.grid, p.extent)
		if err == nil && raster.Paths(p.output) != nil {
			sink.raster, err = raster.Create(p.output, grid)
		}
		if err != nil {
			return summary, err
		}
		parts = p.gridParts(grid, rows)
	}
	for part, err := range parts {
		if err != nil {
			return summary, err
		}
		p.warn(part.Notes)
		predicted, err := kriging.PredictFrom(ctx, posterior, part.Data())
		if err == nil {
			err = sink.add(part, predicted)
		}
		if err != nil {
			return summary, err
		}
	}
	return posterior.Summary(), nil
}

func (p *prediction) validate(ctx context.Context, data likelihood.Data, sink *predictionSink) (likelihood.Summary, error) {
	v, err := kriging.Validate(ctx, data, p.params, p.split, p.options)
	if err != nil {
		return likelihood.Summary{}, err
	}
	held := data.Select(v.Indices)
	part := &dataset.Table{Coordinates: named(data.Columns.Coordinates, held.Coordinates), Value: dataset.Column{Name: data.Columns.Value, Values: held.Values}}
	part.Others = []dataset.TextColumn{{Name: part.Value.Name}}
	for _, value := range held.Values {
		part.Others[0].Cells = append(part.Others[0].Cells, fmt.Sprint(value))
	}
	v.Summary.N = len(data.Values)
	return v.Summary, sink.add(part, &v.Prediction)
}
