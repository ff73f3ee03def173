package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/report"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/variogram"
)

func (a *app) variogramCommand() *cobra.Command {
	j, plot := &job{app: a}, ""
	command := &cobra.Command{
		Use:   "variogram DATA",
		Short: "Compute the empirical variogram",
		Long:  `Compute the variogram of DATA, or of its residuals from --mean and --covariates.`,
		Example: `  tilegp variogram soil.csv --cutoff 1500 --bins 15 --plot variogram.png
  tilegp variogram soil.csv --mean linear --directions 0,45,90,135 --robust
  tilegp variogram soil.csv --fit fit.json --plot fitted.svg`,
		Args: oneFile,
		RunE: a.action(false, func(command *cobra.Command, args []string) error {
			return j.variogram(interruptible(), command.Flags(), args[0], plot)
		}),
	}
	flags := command.Flags()
	flags.SortFlags = false
	j.variogramFlags(flags)
	plotFlag(flags, &plot, "the variogram, and any model's curve,")
	j.paramsFlags(flags)
	j.columnFlags(flags)
	j.modelFlags(flags)
	return command
}

func (j *job) variogram(ctx context.Context, flags *pflag.FlagSet, path, plot string) error {
	if err := cmp.Or(report.CheckPath(plot), checkOutputs([]string{path}, plot)); err != nil {
		return err
	}
	j.paramsOptional = true
	data, err := j.load(flags, path)
	if err != nil {
		return err
	}
	v, err := likelihood.Variogram(ctx, data, j.options)
	if err != nil {
		return err
	}
	scale := scaleOf(data.Columns)
	var curve variogram.Curve
	if j.params != nil {
		if curve, err = variogram.NewCurve(j.options.Model, j.params, len(data.Coordinates)); err != nil {
			return err
		}
	}
	if plot != "" {
		figure := report.Figure{report.Variogram(scale.title("Variogram"), v, curve)}
		if err := figure.Save(plot); err != nil {
			return err
		}
	}
	j.warn(v.Notes)
	if v.Rate < 1 {
		j.warn([]string{fmt.Sprintf("a seeded sample of %.3g%% of the pairs was used: raise --max-pairs for more", 100*v.Rate)})
	}
	j.warnOfIgnored(newUsage("bins", "cutoff", "robust", "directions", "max-pairs", "plot", "fit", "distance").readsValues(true, "").
		readsIf(len(v.Directions) > 0, "without --directions", "angle-tolerance").readsIf(plot != "" || j.json, "without --plot or --json", "params").
		readsIf((plot != "" || j.json) && curve != nil, "without --plot and the parameters of a curve", kernelFlags...))
	shown := struct {
		*variogram.Variogram
		modelScale
		Curves []sampledCurve `json:"curves,omitempty"`
	}{v, scale, sampleCurves(v, curve)}
	return show(j.app, shown, func(p *page) { p.variogram(v, scale) })
}

func (p *page) variogram(v *variogram.Variogram, scale modelScale) {
	table := func(title string, bins []variogram.Bin) {
		p.line("\n%s\npairs\tdistance\tsemivariance", title)
		for _, bin := range bins {
			p.line("%d\t%.6g\t%.6g", bin.Pairs, bin.Distance, bin.Semivariance)
		}
	}
	p.line("%d %s, %s distance, %d bins up to %.6g", v.N, scale.title("points"), v.Distance, v.Settings.Bins, v.Settings.Cutoff)
	table("all directions", v.Bins)
	for _, d := range v.Directions {
		table(fmt.Sprintf("azimuth %g° ± %g°", d.Azimuth, v.Settings.Tolerance), d.Bins)
	}
}
