package main

import (
	"cmp"
	"context"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/report"
	"github.com/tilegp/tilegp/likelihood"
)

type reporting struct {
	job
	at, grid, output string
	extent           []float64
}

func (a *app) reportCommand() *cobra.Command {
	r := &reporting{job: job{app: a, extensible: true}}
	command := &cobra.Command{
		Use:     "report DATA --fit FILE -o FILE",
		Short:   "Describe a fit in one offline HTML page",
		Example: `  tilegp report soil.csv --fit fit.json -o report.html`,
		Args:    oneFile,
		RunE: a.action(false, func(command *cobra.Command, args []string) error {
			return r.run(interruptible(), command.Flags(), args[0])
		}),
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&r.fitFile, "fit", "", "the fit `FILE`")
	flags.StringVarP(&r.output, "output", "o", "report.html", "write the page to `FILE`")
	flags.StringVar(&r.at, "at", "", "map the prediction at the sites of `FILE` (default: a grid)")
	gridFlags(flags, &r.grid, &r.extent)
	_ = command.MarkFlagRequired("fit") // the flag exists
	r.columnFlags(flags)
	r.machineFlags(flags)
	r.clusterFlags(flags)
	return command
}

func (r *reporting) run(ctx context.Context, flags *pflag.FlagSet, path string) error {
	if err := cmp.Or(checkFormat(r.output, htmlFormat), checkOutputs([]string{path, r.selection.ValuesFile, r.fitFile, r.at}, r.output)); err != nil {
		return err
	}
	data, err := r.load(flags, path)
	if err != nil {
		return err
	}
	stored := r.stored.Options()
	stored.Model, stored.Mean, stored.Cluster, stored.Progress = r.options.Model, r.options.Mean, r.options.Cluster, r.options.Progress
	stored.Transform = r.options.Transform
	in := report.Input{
		Title: filepath.Base(path), Fit: r.stored, Data: data, Geographic: r.table.Geographic, Params: r.params, Names: inOrder(r.params), Options: stored,
	}
	sheet := newScoreSheet(stored.Model)
	for v := range sheet.scores {
		in.Quantities = append(in.Quantities, scaleOf(data.Columns).of(sheet.name(v)).quantity())
	}
	if in.At, in.AtCaption, err = r.mapSites(data); err != nil {
		return err
	}
	r.warnOfIgnored(newUsage("fit", "output", "at").readsValues(true, "").readsIf(r.at == "", "with --at", "grid", "extent").
		readsIf(stored.Method.Distributed(), "with a fit whose method runs on this machine's cores", placementFlags...))
	in.Warnings = r.warnings
	html, err := report.Page(ctx, in)
	if err == nil {
		err = writeOutput(r.output, func(out io.Writer) error { _, err := out.Write(html); return err })
	}
	if err != nil || r.output == "-" {
		return err
	}
	return show(r.app, map[string]string{"output": r.output}, func(p *page) { p.line("wrote %s", r.output) })
}

// mapSites returns where to map the prediction, and words for it.
func (r *reporting) mapSites(data likelihood.Data) (at likelihood.Data, caption string, err error) {
	_, lacking := r.columnBeyond(data.Columns.Coordinates)
	if r.at == "" && r.grid == "" && (lacking || len(data.Covariates) > 0 || len(data.Coordinates) > 2) {
		var some []int
		for i := 0; i < len(data.Values); i += 1 + len(data.Values)/100_000 {
			some = append(some, i)
		}
		return data.Select(some), "at the data's own sites, since a grid lacks a covariate or a coordinate; --at gives others", nil
	}
	caption = "on a grid"
	if r.at != "" {
		caption = "at the given sites"
	}
	at, err = r.readSites(r.at, cmp.Or(r.grid, "300"), r.extent)
	return at, caption, err
}
