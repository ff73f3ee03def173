package main

import (
	"cmp"
	"context"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/internal/atomicfile"
	"github.com/tilegp/tilegp/internal/dataset"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

type simulation struct {
	job
	n          int
	layout     kriging.Layout
	at, output string
}

func (a *app) simulateCommand() *cobra.Command {
	s := &simulation{job: job{app: a, selection: dataset.Selection{SitesOnly: true}}}
	command := &cobra.Command{
		Use:   "simulate --n N --params P -o FILE",
		Short: "Draw a field with mean zero",
		Example: `  tilegp simulate --n 3600 --params variance=1,range=0.1,smoothness=0.5,nugget=0.01 -o field.csv
  tilegp simulate --at stations.csv --fit fit.json --seed 2 -o draw.csv`,
		Args: cobra.NoArgs,
		RunE: a.action(false, func(command *cobra.Command, _ []string) error { return s.run(interruptible(), command.Flags()) }),
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.Var(positiveCount(&s.n), "n", "number of sites in the unit square")
	flags.Var(word(&s.layout), "layout", "jittered, grid or random (default jittered)")
	flags.StringVar(&s.at, "at", "", "take the sites from `FILE` instead")
	flags.StringVarP(&s.output, "output", "o", "-", "write the CSV to `FILE`")
	s.paramsFlags(flags)
	s.columnFlags(flags, false)
	s.modelFlags(flags)
	s.tileFlags(flags, "auto, exact or tlr")
	return command
}

func (s *simulation) sites() (data likelihood.Data, err error) {
	switch {
	case s.at != "" && (s.n != 0 || s.layout != ""):
		return data, fault.Input("--at gives the sites, so --n and --layout do not apply")
	case s.at != "":
		return s.read(s.at)
	case s.n == 0:
		return data, fault.Input("give the number of sites with --n, or a file of them with --at")
	}
	data.Columns.Coordinates = []string{"x", "y"}
	data.Coordinates, err = kriging.Sites(cmp.Or(s.layout, kriging.Jittered), s.n, s.options.Seed)
	return data, err
}

func (s *simulation) run(ctx context.Context, flags *pflag.FlagSet) error {
	if err := cmp.Or(s.requireParams(flags), checkOutputs(s.at, s.output, s.options.Cluster.Trace)); err != nil {
		return err
	}
	if s.json && s.output == "-" {
		return fault.Input("--json prints a summary, so the field needs a file: give -o")
	}
	data, err := s.sites()
	if err != nil {
		return err
	}
	if err := s.prepare(); err != nil {
		return err
	}
	draw, err := kriging.Simulate(ctx, data, s.params, s.options)
	if err != nil {
		return err
	}
	s.warn(draw.Notes)
	var columns []dataset.Column
	for i, name := range data.Columns.Coordinates {
		columns = append(columns, dataset.Column{Name: name, Values: data.Coordinates[i]})
	}
	field := dataset.Column{Name: "z", Values: draw.Values}
	if slices.ContainsFunc(columns, func(c dataset.Column) bool { return strings.EqualFold(c.Name, field.Name) }) {
		field.Name = "value"
	}
	return s.write(append(columns, field))
}

func (s *simulation) write(columns []dataset.Column) error {
	if s.output == "-" {
		s.display.close()
		return dataset.Write(os.Stdout, columns)
	}
	file, err := atomicfile.Create(s.output)
	if err != nil {
		return err
	}
	defer file.Discard()
	if err := dataset.Write(file, columns); err != nil {
		return err
	}
	if err := file.Commit(); err != nil {
		return err
	}
	summary := struct {
		N      int    `json:"n"`
		Output string `json:"output"`
	}{len(columns[0].Values), s.output}
	return show(s.app, summary, func(p *page) { p.line("wrote %d points to %s", summary.N, summary.Output) })
}
