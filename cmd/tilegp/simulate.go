package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

type simulation struct {
	job
	n, draws                int
	layout                  kriging.Layout
	at, given, grid, output string
	extent                  []float64
}

func (a *app) simulateCommand() *cobra.Command {
	s := &simulation{job: job{app: a}, draws: 1}
	command := &cobra.Command{
		Use:   "simulate --n N --params P -o FILE",
		Short: "Draw a field, with mean zero or given data",
		Example: `  tilegp simulate --n 3600 --params variance=1,range=0.1,smoothness=0.5,nugget=0.01 -o field.csv
  tilegp simulate --at stations.csv --fit fit.json --seed 2 -o draw.csv
  tilegp simulate --given soil.csv --grid 200 --fit fit.json --draws 50 -o draws.csv`,
		Args: cobra.NoArgs,
		RunE: a.action(false, func(command *cobra.Command, _ []string) error { return s.run(interruptible(), command.Flags()) }),
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.Var(positiveCount(&s.n), "n", "number of sites in the unit square")
	flags.Var(word(&s.layout), "layout", "jittered, grid or random (default jittered)")
	flags.StringVar(&s.at, "at", "", "take the sites from `FILE` instead")
	flags.StringVar(&s.given, "given", "", "condition on the observations in `FILE`")
	gridFlags(flags, &s.grid, &s.extent)
	flags.Var(positiveCount(&s.draws), "draws", "number of draws, written as z1, z2, ... (default 1, written as z)")
	flags.StringVarP(&s.output, "output", "o", "-", "write the CSV to `FILE`")
	command.MarkFlagsOneRequired("n", "at", "grid")
	command.MarkFlagsMutuallyExclusive("n", "at", "grid")
	command.MarkFlagsMutuallyExclusive("layout", "at", "grid")
	s.givenModelFlags(flags)
	s.extendedModelFlags(flags)
	return command
}

// inputs returns any observations, and the sites.
func (s *simulation) inputs() (data, at likelihood.Data, err error) {
	if s.given != "" {
		if data, err = s.read(s.given); err != nil {
			return data, at, err
		}
	} else if s.flags.Changed("value") && strings.Contains(s.selection.Value, ",") {
		s.options.Model.Variables = covariance.NamesOf(strings.Split(strings.ReplaceAll(s.selection.Value, ", ", ","), ",")...)
	}
	switch {
	case s.n > 0:
		at.Columns.Coordinates = []string{"x", "y"}
		if name, lacking := s.columnBeyond(at.Columns.Coordinates); lacking {
			return data, at, fault.Input("the model needs %s at every site, which --n does not make: give the sites with --at", name)
		}
		at.Coordinates, err = kriging.Sites(cmp.Or(s.layout, kriging.Jittered), s.n, s.options.Seed)
	case s.given != "":
		at, err = s.readSites(s.at, s.grid, s.extent)
	case s.grid != "":
		err = fault.Input("--grid covers the data of --given; without data, use --n with --layout grid")
	default:
		s.selection.SitesOnly, s.selection.Covariates = true, nil
		at, err = s.read(s.at)
	}
	return data, at, err
}

func (s *simulation) run(ctx context.Context, flags *pflag.FlagSet) error {
	if err := cmp.Or(s.requireParams(flags), s.checkOutputs()); err != nil {
		return err
	}
	if !s.options.Method.Can(likelihood.Simulating) && !flags.Changed("method") {
		s.options.Method, s.options.Knots = likelihood.Auto, 0
	}
	data, at, err := s.inputs()
	if err := cmp.Or(err, s.prepare()); err != nil {
		return err
	}
	var result *kriging.Simulation
	if s.given != "" {
		result, err = kriging.SimulateGiven(ctx, data, at, s.params, s.draws, s.options)
	} else {
		result, err = kriging.SimulateMany(ctx, at, s.params, s.draws, s.options)
	}
	if err != nil {
		return err
	}
	s.warn(result.Notes)
	s.warnOfIgnored(s.usage(result.Method))
	return s.write(at, result.Draws, s.scale(data))
}

func (s *simulation) usage(m likelihood.Method) *usage {
	u := givenModelUsage("n", "layout", "at", "given", "grid", "draws", "output").readsMethod(m, likelihood.Simulating)
	u.readsIf(false, "on a draw, which is the same either way", "reml")
	u.readsIf(s.options.Transform != "", "", "transform").readsIf(s.options.Model.Variables != "", "", "value")
	return u.readsValues(s.given != "", "without --given").readsIf(s.grid != "", "without --grid", "extent")
}

func (s *simulation) checkOutputs() error {
	if s.json && s.output == "-" {
		return fault.Input("--json prints a summary, so the field needs a file: give -o")
	}
	return cmp.Or(checkFormat(s.output, tableFormat),
		checkOutputs([]string{s.at, s.given, s.selection.ValuesFile, s.fitFile}, s.output, s.options.Cluster.Trace))
}

// scale is that of the draws: the given data's, or else that of the fit.
func (s *simulation) scale(data likelihood.Data) modelScale {
	if s.given == "" && s.stored != nil {
		return scaleOf(s.stored.Columns)
	}
	return scaleOf(data.Columns)
}

func (s *simulation) write(at likelihood.Data, draws [][]float64, scale modelScale) error {
	columns, stem := named(at.Columns.Coordinates, at.Coordinates), "z"
	for _, name := range slices.Sorted(maps.Keys(at.Attributes)) { // so that the model can be fitted to the file
		if !slices.Contains(at.Columns.Coordinates, name) {
			columns = append(columns, dataset.Column{Name: name, Values: at.Attributes[name]})
		}
	}
	if slices.ContainsFunc(columns, func(c dataset.Column) bool { return strings.EqualFold(c.Name, stem) }) {
		stem = "value"
	}
	for i, draw := range draws {
		number := either(len(draws) > 1, fmt.Sprint(i+1), "")
		if variables := s.options.Model.Variables.List(); variables == nil {
			columns = append(columns, dataset.Column{Name: stem + number, Values: draw})
		} else {
			for v, name := range variables {
				columns = append(columns, dataset.Column{Name: name + either(number == "", "", "_"+number), Values: draw[v*at.Len():][:at.Len()]})
			}
		}
	}
	s.display.close()
	if err := writeTable(s.output, columns, scale.label(stem+"_scale", at.Len()), s.siteDates); err != nil || s.output == "-" {
		return err
	}
	summary := struct {
		N      int    `json:"n"`
		Draws  int    `json:"draws"`
		Output string `json:"output"`
		modelScale
	}{at.Len(), len(draws), s.output, scale}
	return show(s.app, summary, func(p *page) { p.line("wrote %d %s to %s", summary.N, scale.title("points"), summary.Output) })
}
