package main

import (
	"cmp"
	"context"
	"math"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/dataset/crs"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

type simulation struct {
	job
	siting
	n, draws      int
	layout        kriging.Layout
	given, output string
}

func (a *app) simulateCommand() *cobra.Command {
	s := &simulation{job: job{app: a}, draws: 1}
	command := &cobra.Command{
		Use:   "simulate --n N --params P -o FILE",
		Short: "Draw a field, with mean zero or given data",
		Example: `  tilegp simulate --n 3600 --params variance=1,range=0.1,smoothness=0.5,nugget=0.01 -o field.csv
  tilegp simulate --at stations.csv --fit fit.json --seed 2 -o draw.csv
  tilegp simulate --given soil.csv --grid 200 --fit fit.json --draws 50 -o draws.tif`,
		Args: cobra.NoArgs,
		RunE: a.action(false, func(command *cobra.Command, _ []string) error { return s.run(interruptible(), command.Flags()) }),
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.Var(positiveCount(&s.n), "n", "number of sites in the unit square")
	flags.Var(word(&s.layout), "layout", "jittered, grid or random (default jittered)")
	flags.StringVar(&s.at, "at", "", "take the sites from `FILE` instead")
	flags.StringVar(&s.given, "given", "", "condition on the observations in `FILE`")
	s.mapFlags(flags)
	flags.Var(positiveCount(&s.draws), "draws", "number of draws, written as z1, z2, ... (default 1, written as z)")
	flags.StringVarP(&s.output, "output", "o", "-", "write to `FILE`: .csv, .parquet or .nc, and for a grid also .tif or .asc")
	command.MarkFlagsOneRequired("n", "at", "grid", "like")
	command.MarkFlagsMutuallyExclusive("n", "at", "grid", "like")
	command.MarkFlagsMutuallyExclusive("layout", "at", "grid", "like")
	s.givenModelFlags(flags)
	s.extendedModelFlags(flags)
	return command
}

// readTable reads any observations. Without them, the table is the sites', or else one that only says where the grid lies.
func (s *simulation) readTable() (data likelihood.Data, err error) {
	if s.given != "" {
		return s.read(s.given)
	}
	if s.flags.Changed("value") && strings.Contains(s.selection.Value, ",") {
		s.options.Model.Variables = covariance.NamesOf(strings.Split(strings.ReplaceAll(s.selection.Value, ", ", ","), ",")...)
	}
	switch {
	case s.maxDistance > 0:
		return data, fault.Input("--max-distance is from the observations of --given")
	case s.at != "":
		s.selection.SitesOnly, s.selection.Covariates = true, nil
		_, err = s.read(s.at)
		return data, err
	case s.grid != "" && s.extent == nil:
		return data, fault.Input("--grid covers the data of --given; without data, give --extent, or use --like or --n")
	}
	return data, s.imagineTable()
}

// imagineTable makes one without rows, in the system of --crs or the fit, or else of --like.
func (s *simulation) imagineTable() (err error) {
	t, names := &dataset.Table{}, []string{"x", "y"}
	if s.gridded() {
		if t.CRS, t.Geographic, err = s.imaginedSystem(); err != nil {
			return err
		}
		names = either(t.Geographic, []string{"lon", "lat"}, names)
		if s.levels != nil || len(s.extent) == 6 {
			names = append(names, either(s.options.Model.SpaceTime(), "time", "z"))
		}
		if s.stored != nil {
			names = s.stored.Columns.Coordinates
		}
	}
	if name, lacking := s.columnBeyond(names); lacking {
		return fault.Input("the model needs %s at every site, which %s does not make: give the sites with --at", name, either(s.gridded(), "a grid", "--n"))
	}
	t.Coordinates = named(names, make([][]float64, len(names)))
	if len(names) > 2 && len(s.levels) > 0 {
		if _, isDate := dataset.ParseDate(strings.TrimSpace(s.levels[0])); isDate {
			t.Dates = map[string]dataset.Dates{names[2]: {}}
		}
	}
	if s.table = t; s.gridded() && (s.options.Distance == "" || s.options.Distance == "auto") {
		s.options.Distance = t.Distance()
	}
	return nil
}

func (s *simulation) imaginedSystem() (system string, geographic bool, err error) {
	switch {
	case s.selection.CRS != "":
		if geographic, _, err = crs.IsGeographic(s.selection.CRS); err != nil {
			return "", false, fault.Input("%w", err)
		}
		return s.selection.CRS, geographic, nil
	case s.like != "" && !s.options.Distance.Spherical():
		file, _, err := dataset.OpenGrid(s.like)
		if err != nil {
			return "", false, fault.Input("--like %s: %w", s.like, err)
		}
		return file.CRS, file.Geographic, nil
	}
	return "", s.options.Distance.Spherical(), nil
}

// allSites returns them as one part, without values.
func (s *simulation) allSites(at *targets) (part *sitePart, err error) {
	const mostCells = 50_000_000
	var sites likelihood.Data
	switch {
	case s.n > 0:
		sites.Columns.Coordinates = []string{"x", "y"}
		if sites.Coordinates, err = kriging.Sites(cmp.Or(s.layout, kriging.Jittered), s.n, s.options.Seed); err != nil {
			return nil, err
		}
	case s.given == "" && s.at != "":
		sites = s.table.Data()
	case at.cells != nil && at.cells.Cells() > mostCells:
		return nil, fault.Input("this command takes at most 50,000,000 cells")
	default:
		for part, err = range at.parts(func() int { return math.MaxInt32 }) {
			if err != nil {
				return nil, err
			}
		}
		part.sites.Values, part.listed.Others = nil, nil
		return part, nil
	}
	if part, err = at.partOf(&dataset.Table{Coordinates: named(sites.Columns.Coordinates, sites.Coordinates), Dates: s.table.Dates}, sites); err != nil {
		return nil, err
	}
	return part, at.requireSome()
}

func (s *simulation) run(ctx context.Context, flags *pflag.FlagSet) error {
	inputs := []string{s.at, s.like, s.mask, s.given, s.selection.ValuesFile, s.fitFile}
	if err := cmp.Or(s.requireParams(flags), s.checkOutputs(inputs)); err != nil {
		return err
	}
	if !s.options.Method.Can(likelihood.Simulating) && !flags.Changed("method") {
		s.options.Method, s.options.Knots = likelihood.Auto, 0
	}
	data, err := s.readTable()
	if err := cmp.Or(err, s.prepare()); err != nil {
		return err
	}
	at, err := s.targets(&s.siting)
	if err != nil {
		return err
	}
	part, err := s.allSites(at)
	if err != nil {
		return err
	}
	out, err := s.newOutput(at, part, s.scale(data), inputs)
	if err != nil {
		return err
	}
	defer out.writer.discard()
	var result *kriging.Simulation
	if s.given != "" {
		result, err = kriging.SimulateGiven(ctx, data, part.sites, s.params, s.draws, s.options)
	} else {
		result, err = kriging.SimulateMany(ctx, part.sites, s.params, s.draws, s.options)
	}
	if err != nil {
		return err
	}
	s.warn(result.Notes)
	s.warnOfIgnored(s.usage(result.Method))
	return out.finish(result.Draws)
}

func (s *simulation) usage(m likelihood.Method) *usage {
	u := s.declare(givenModelUsage("n", "layout", "given", "draws", "output")).readsMethod(m, likelihood.Simulating)
	u.readsIf(false, "on a draw, which is the same either way", "reml").readsIf(s.gridded(), "", "crs")
	u.readsIf(s.options.Transform != "", "", "transform").readsIf(s.options.Model.Variables != "", "", "value")
	return u.readsValues(s.given != "", "without --given")
}

func (s *simulation) checkOutputs(inputs []string) error {
	if s.json && s.output == "-" {
		return fault.Input("--json prints a summary, so the field needs a file: give -o")
	}
	return cmp.Or(s.checkSiteFormat(s.output), checkOutputs(inputs, s.output, s.options.Cluster.Trace))
}

// scale is that of the draws: the given data's, or else that of the fit.
func (s *simulation) scale(data likelihood.Data) modelScale {
	if s.given == "" && s.stored != nil {
		return scaleOf(s.stored.Columns)
	}
	return scaleOf(data.Columns)
}
