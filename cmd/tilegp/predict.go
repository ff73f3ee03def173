package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/report"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

type prediction struct {
	job
	splitting
	siting
	summarising
	output, plot, support string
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
  tilegp predict soil.csv --fit fit.json --like dem.tif --mask border.geojson --quantiles 0.05,0.95 -o map.tif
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
	p.mapFlags(flags)
	flags.StringVar(&p.support, "support", "", "block kriging: predict the field's mean over a rectangle of `W,H` in units of distance, or over each \"cell\" of a grid")
	p.splitFlags(flags)
	flags.StringVarP(&p.output, "output", "o", "", "write to `FILE`: .csv, .parquet or .nc, and for a grid also .tif or .asc")
	p.summaryFlags(flags)
	plotFlag(flags, &p.plot, "the mean and sd")
	command.MarkFlagsOneRequired(append([]string{"at", "grid", "like"}, splitFlags...)...)
	command.MarkFlagsMutuallyExclusive("at", "grid", "like", "fold-size", "gaps")
	command.MarkFlagsMutuallyExclusive("at", "grid", "like", "holdout", "folds")
	p.givenModelFlags(flags)
	p.extendedModelFlags(flags)
	return command
}

func (p *prediction) run(ctx context.Context, flags *pflag.FlagSet, path string) error {
	inputs := []string{path, p.selection.ValuesFile, p.at, p.like, p.mask, p.gaps, p.fitFile}
	if err := p.checkOutputs(inputs); err != nil {
		return err
	}
	data, err := p.load(flags, path)
	if err != nil {
		return err
	}
	out, err := p.newOutput(scaleOf(data.Columns), inputs)
	if err != nil {
		return err
	}
	defer func() { out.writer.discard() }()
	compute := p.predict
	if p.splits() {
		compute = p.validate
	}
	summary, err := compute(ctx, data, out)
	if err != nil {
		return err
	}
	p.warn(summary.Notes)
	if flags.Changed("block") && p.support == "" {
		p.warn([]string{"--block groups observations in Vecchia's likelihood, and is not block kriging: the predictions are at points, unless --support is given"})
	}
	p.warnOfIgnored(p.usage(summary))
	return out.finish(summary)
}

func (p *prediction) usage(model likelihood.Summary) *usage {
	u := p.declare(givenModelUsage("output", "latent", "plot", "support")).reads(splitFlags...).readsValues(true, "")
	u.readsIf(p.output != "", "without -o", "quantiles", "exceed").readsIf(false, "on a prediction, which is the same either way", "reml")
	if len(model.CoefficientNames) == 0 {
		return u.readsMethod(model.Method, likelihood.Predicting)
	}
	// The coefficients of the mean come from the method's likelihood.
	return u.readsMethod(model.Method, likelihood.Predicting, likelihood.Evaluating)
}

func (p *prediction) checkOutputs(inputs []string) error {
	if p.json && p.output == "-" {
		return fault.Input("--json prints a summary, so the predictions need a file: give -o")
	}
	for _, name := range []string{"mask", "max-distance", "support"} {
		if p.splits() && p.flags.Changed(name) {
			return fault.Input("--%s goes with --at, --grid or --like, and not with observations that are left out", name)
		}
	}
	return cmp.Or(report.CheckPath(p.plot), p.checkSiteFormat(p.output), checkOutputs(inputs, p.output, p.plot))
}

func (p *prediction) predict(ctx context.Context, data likelihood.Data, out *predictionOutput) (summary likelihood.Summary, err error) {
	options, meter := p.options, newCellMeter(p.display, out.at.cells)
	options.Progress = meter.within
	posterior, err := likelihood.Condition(ctx, data, p.params, options)
	if err != nil {
		return summary, err
	}
	for part, err := range out.at.parts(func() int { return max(posterior.Batch(), 1<<16) }) {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return summary, err
		}
		meter.begin(part.passed)
		predicted, err := p.predictPart(ctx, posterior, part, out.scores)
		if err != nil {
			return summary, err
		}
		if err := out.add(part, predicted); err != nil {
			return summary, err
		}
	}
	meter.begin(meter.total)
	return posterior.Summary(), nil
}

// predictPart also scores the sites that have values.
func (p *prediction) predictPart(ctx context.Context, posterior *likelihood.Posterior, part *sitePart, scores *scoreSheet) (_ *kriging.Prediction, err error) {
	truth := part.sites
	if truth.Len() == 0 {
		return &kriging.Prediction{}, nil
	}
	if support := p.options.Model.Support; support.Given() {
		if truth.Covariates, err = p.table.BlockCovariates(truth.Coordinates, truth.Covariates, support); err != nil {
			return nil, err
		}
	}
	truth = truth.AsSites(p.options)
	for _, variable := range part.listed.Variables {
		truth.Values = append(truth.Values, spatial.Gather(variable.Values, part.places)...)
	}
	predicted, err := kriging.PredictFrom(ctx, posterior, truth)
	if err == nil {
		scores.add(truth, predicted)
	}
	return predicted, err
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
	part.Untransformed = dataset.Column{Name: observed.Name, Values: spatial.Gather(written, v.Indices)}
	if variables != nil {
		which := dataset.TextColumn{Name: "variable"}
		for _, variable := range held.Attributes[covariance.VariableAttribute] {
			which.Cells = append(which.Cells, variables[int(variable)])
		}
		part.Others = []dataset.TextColumn{which, observed}
	}
	v.Summary.N = len(data.Values)
	out.scores.add(held, &v.Prediction)
	return v.Summary, out.add(&sitePart{listed: part, sites: held}, &v.Prediction)
}
