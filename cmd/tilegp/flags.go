package main

import (
	"cmp"
	"errors"
	"strings"

	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/tune"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood"
)

// The groups of flags that several commands share.

func (j *job) modelFlags(flags *pflag.FlagSet) {
	o := &j.options
	flags.Var(word(&o.Model.Kernel), "kernel", strings.Join(covariance.Families(), ", ")+"; or a sum such as matern+matern (default matern)")
	flags.BoolVar(&o.Model.Anisotropy, "anisotropy", false, "add the parameters angle and ratio")
	flags.BoolVar(&o.Model.AxisRanges, "axis-ranges", false, "give further coordinates, such as depth or time, their own range_y and range_z")
	flags.Var(word(&o.Distance), "distance", "auto, euclidean, chordal or great-circle (default auto: chordal km for longitude and latitude)")
	flags.Uint64Var(&o.Seed, "seed", 1, "seed of all random choices")
	j.machineFlags(flags)
}

func (j *job) machineFlags(flags *pflag.FlagSet) {
	o := &j.options
	flags.Var(positiveCount(&o.Cluster.Threads), "threads", "threads per process or worker (default: all cores)")
	flags.Var(sizeValue(&o.Cluster.Memory), "memory", "memory that this process may use, such as 16GB (default: 90% of the machine's)")
}

func (j *job) paramsFlags(flags *pflag.FlagSet) {
	flags.Var(paramsValue(&j.params), "params", "the parameters, such as variance=1,range=0.1,smoothness=0.5,nugget=0.01")
	flags.StringVar(&j.fitFile, "fit", "", "take the model, columns, method and parameters from a fit `FILE`; other flags win")
}

func (j *job) vecchiaFlags(flags *pflag.FlagSet) {
	d := &j.options.Vecchia
	flags.Var(positiveCount(&d.Neighbors), "neighbors", "vecchia: size of a conditioning set (default 30)")
	flags.IntVar(&d.Far, "far", 0, "vecchia: how many of the neighbors are distant")
	flags.Var(positiveCount(&d.Block), "block", "vecchia: observations predicted together (default 1)")
	flags.Var(word(&d.Order), "order", "vecchia: maxmin, sum, random or given (default maxmin)")
}

// givenModelFlags are those of a command that computes at given parameters.
func (j *job) givenModelFlags(flags *pflag.FlagSet) {
	j.paramsFlags(flags)
	j.columnFlags(flags)
	j.modelFlags(flags)
	j.methodFlags(flags, likelihood.Evaluating)
}

func (j *job) methodFlags(flags *pflag.FlagSet, task likelihood.Task) {
	o := &j.options
	flags.Var(word(&o.Method), "method", strings.Join(likelihood.MethodNames(task), ", ")+" (default auto)")
	j.vecchiaFlags(flags)
	flags.Var(positiveCount(&o.Knots), "knots", "gpp: number of knots (default 529)")
	flags.Var(positiveCount(&o.Tiles.Band), "band", "dst: tiles along a diagonal super-tile (default 4)")
	flags.Var(word(&o.Tiles.Precision), "precision", "exact: double, or mixed for float32 wherever --accuracy allows it (default double)")
	flags.Var(parsed{"NAME", func(name string) error {
		preset, known := tune.Presets[name]
		if !known {
			return errors.New("choose from estimation, prediction")
		}
		// Flags that come later overwrite these, and those that came earlier stay.
		o.Tiles.Accuracy, o.Tolerance = cmp.Or(o.Tiles.Accuracy, preset.Accuracy), cmp.Or(o.Tolerance, preset.Tolerance)
		return nil
	}}, "preset", "tlr, multilevel: estimation (accuracy 1e-9, tolerance 1e-6) or prediction (1e-7, 1e-3)")
	j.tileFlags(flags)
	flags.StringVar(&o.Cluster.Trace, "trace", "", "write a timeline of tasks and transfers, for Perfetto, to `FILE`")
}

func (j *job) tileFlags(flags *pflag.FlagSet) {
	tiles := &j.options.Tiles
	flags.Var(positiveCount(&tiles.Size), "tile", "side of a tile (default: chosen from n); multilevel: most sites in a leaf (default 128)")
	flags.Var(positiveNumber(&tiles.Accuracy), "accuracy", "tlr, multilevel, --precision mixed: error of a tile, as a fraction of the variance (default 1e-9)")
	flags.Var(positiveCount(&tiles.MaxRank), "max-rank", "tlr: keep tiles of higher rank dense")
	j.clusterFlags(flags)
}

func (j *job) variogramFlags(flags *pflag.FlagSet) {
	s := &j.options.Variogram
	flags.Var(positiveCount(&s.Bins), "bins", "number of the variogram's bins (default 15)")
	flags.Var(positiveNumber(&s.Cutoff), "cutoff", "its longest distance (default: a third of the region's diagonal)")
	flags.BoolVar(&s.Robust, "robust", false, "use Cressie and Hawkins's robust variogram")
	flags.Float64SliceVar(&s.Directions, "directions", nil, "`azimuths` of directional variograms, in degrees clockwise from north")
	flags.Lookup("directions").DefValue = ""
	flags.Var(positiveNumber(&s.Tolerance), "angle-tolerance", "degrees on each side of a direction (default: 90 over their number)")
	flags.Var(positiveNumber(&s.MaxPairs), "max-pairs", "sample the pairs if there are more (default 2e8, which covers 20,000 points)")
}

func plotFlag(flags *pflag.FlagSet, path *string, what string) {
	flags.StringVar(path, "plot", "", "draw "+what+" in `FILE`, a .png or .svg")
}
