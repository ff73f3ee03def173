package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/report"
	"github.com/tilegp/tilegp/cmd/tilegp/internal/verdict"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood"
)

type reporting struct {
	job
	siting
	output string
}

func (a *app) reportCommand() *cobra.Command {
	r := &reporting{job: job{app: a, extensible: true}}
	command := &cobra.Command{
		Use:   "report DATA --fit FILE -o FILE",
		Short: "Say what is wrong with a fit, and map it in one offline HTML page",
		Long: `Check a fit by leaving out each observation in turn, and print verdicts on calibration,
skew, tails, outliers, anisotropy and the search, each with the flag that would help.
The page has them too, with the estimates and maps that zoom.`,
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
	r.mapFlags(flags)
	command.MarkFlagsMutuallyExclusive("grid", "like")
	command.MarkFlagsMutuallyExclusive("at", "like")
	_ = command.MarkFlagRequired("fit") // the flag exists
	r.columnFlags(flags)
	r.machineFlags(flags)
	r.clusterFlags(flags)
	return command
}

func (r *reporting) run(ctx context.Context, flags *pflag.FlagSet, path string) error {
	if r.json && r.output == "-" {
		return fault.Input("--json prints the verdicts, so the page needs a file: give -o")
	}
	if err := cmp.Or(checkFormat(r.output, htmlFormat), checkOutputs([]string{path, r.selection.ValuesFile, r.fitFile, r.at}, r.output, r.options.Cluster.Trace)); err != nil {
		return err
	}
	if err := r.requireParams(flags); err != nil {
		return err
	}
	r.options.Distance = r.stored.Distance // which no flag replaces, and which may say that x and y are degrees
	data, err := r.read(path)
	if err != nil {
		return err
	}
	if err := r.prepare(); err != nil {
		return err
	}
	stored := r.stored.Options()
	stored.Model, stored.Mean, stored.Cluster, stored.Progress = r.options.Model, r.options.Mean, r.options.Cluster, r.options.Progress
	stored.Transform = r.options.Transform
	in := report.Input{Title: filepath.Base(path), Fit: r.stored, Table: r.table, Data: data, Params: r.params, Names: inOrder(r.params), Options: stored}
	if r.at != "" && r.grid != "" {
		r.grid = ""
		r.warn([]string{"--grid has no effect with --at"})
	}
	if in.At, err = r.mapTargets(data); err != nil {
		return err
	}
	if data.Len() != r.stored.N {
		r.warn([]string{fmt.Sprintf("the fit is of %d observations, and these data have %d", r.stored.N, data.Len())})
	}
	r.warnOfIgnored(r.declare(newUsage("fit", "output")).readsValues(true, "").
		readsIf(stored.Method.Distributed(), "with a fit whose method runs on this machine's cores", placementFlags...))
	in.Warnings, r.display.activity = withoutFolders(r.warnings, data.Columns.Rasters, path, r.at, r.like, r.mask), "report"
	written, err := report.Page(ctx, in)
	if err == nil {
		err = writeOutput(r.output, func(out io.Writer) error { _, err := out.Write(written.HTML); return err })
	}
	if err != nil || r.output == "-" {
		return err
	}
	shown := struct {
		Output   string            `json:"output"`
		Verdicts []verdict.Verdict `json:"verdicts"`
	}{r.output, written.Verdicts}
	return show(r.app, shown, func(p *page) {
		p.verdicts(written.Verdicts)
		p.line("\nwrote %s", r.output)
	})
}

// withoutFolders shortens the paths in some notes, for a page that will be read on other machines.
func withoutFolders(notes []string, rasters []likelihood.Raster, paths ...string) (shortened []string) {
	for _, raster := range rasters {
		paths = append(paths, raster.Path)
	}
	for _, note := range notes {
		for _, path := range paths {
			if path != "" {
				note = strings.ReplaceAll(note, path, filepath.Base(path))
			}
		}
		shortened = append(shortened, note)
	}
	return shortened
}

// verdicts lists them from the gravest, each with its evidence and its remedies beneath it.
func (p *page) verdicts(verdicts []verdict.Verdict) {
	const indent = "         "
	p.line("%s", verdict.Headline(verdicts))
	apart := true // a verdict with remedies stands between blank lines
	for _, v := range verdict.Ranked(verdicts) {
		if apart || v.Remedies != nil {
			p.WriteByte('\n')
		}
		apart = v.Remedies != nil
		p.paragraph(fmt.Sprintf("%-*s", len(indent), v.Status), v.Title())
		p.paragraph(indent, v.Evidence)
		for _, remedy := range v.Remedies {
			if remedy.Flag != "" {
				p.line("%s* %s", indent, remedy.Flag)
			}
			p.paragraph(indent+either(remedy.Flag == "", "* ", "  "), remedy.Why)
		}
	}
}

// paragraph wraps text after a prefix, and under it. The text may quote a file, so control characters become spaces.
func (p *page) paragraph(prefix, text string) {
	const width = 100
	line := ""
	for _, word := range strings.FieldsFunc(text, func(r rune) bool { return r == ' ' || unicode.IsControl(r) }) {
		if line != "" && len(prefix)+len(line)+len(word) > width {
			p.line("%s%s", prefix, line[1:])
			prefix, line = strings.Repeat(" ", len(prefix)), ""
		}
		line += " " + word
	}
	p.line("%s%s", prefix, strings.TrimPrefix(line, " "))
}
