package main

import (
	"cmp"
	"maps"
	"os"
	"path/filepath"

	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/atomicfile"
	"github.com/tilegp/tilegp/internal/dataset"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood"
)

// job gathers the flags of a command that computes on data.
type job struct {
	*app
	selection dataset.Selection
	options   likelihood.Options
	params    covariance.Params
	fitFile   string
	monitor   monitor
	table     *dataset.Table
}

// requireParams applies --fit beneath the flags that were given.
func (j *job) requireParams(flags *pflag.FlagSet) error {
	if j.fitFile == "" {
		if j.params == nil {
			return fault.Input("give the parameters with --params, such as variance=1,range=0.1,smoothness=0.5, or with --fit")
		}
		return nil
	}
	fit, err := likelihood.ReadResult(j.fitFile)
	if err != nil {
		return err
	}
	o, stored := &j.options, fit.Options()
	sameMethod := !flags.Changed("method") || o.Method == stored.Method
	for name, inherit := range map[string]func(){
		"coords":      func() { j.selection.Coordinates = fit.Columns.Coordinates },
		"value":       func() { j.selection.Value = fit.Columns.Value },
		"covariates":  func() { j.selection.Covariates = fit.Columns.Covariates },
		"kernel":      func() { o.Model.Kernel = stored.Model.Kernel },
		"anisotropy":  func() { o.Model.Anisotropy = stored.Model.Anisotropy },
		"axis-ranges": func() { o.Model.AxisRanges = stored.Model.AxisRanges },
		"distance":    func() { o.Distance = stored.Distance },
		"mean":        func() { o.Mean = stored.Mean },
		"reml":        func() { o.REML = stored.REML },
		"seed":        func() { o.Seed = stored.Seed },
	} {
		if flags.Lookup(name) != nil && !flags.Changed(name) {
			inherit()
		}
	}
	// A command without Vecchia's flags is free to choose its own method.
	if sameMethod && flags.Lookup("neighbors") != nil {
		o.Method = stored.Method
		o.Tiles.Size, o.Tiles.MaxRank = cmp.Or(o.Tiles.Size, stored.Tiles.Size), cmp.Or(o.Tiles.MaxRank, stored.Tiles.MaxRank)
		o.Tiles.Accuracy = cmp.Or(o.Tiles.Accuracy, stored.Tiles.Accuracy)
		d := &o.Vecchia
		d.Neighbors, d.Block, d.Order = cmp.Or(d.Neighbors, stored.Vecchia.Neighbors), cmp.Or(d.Block, stored.Vecchia.Block), cmp.Or(d.Order, stored.Vecchia.Order)
		if !flags.Changed("far") {
			d.Far = stored.Vecchia.Far
		}
	}
	given := j.params
	if j.params = (covariance.Params{}); o.Model == stored.Model || given == nil {
		maps.Copy(j.params, fit.Params)
	}
	maps.Copy(j.params, given)
	return nil
}

// read loads the table, and settles the distance from its columns.
func (j *job) read(path string) (data likelihood.Data, err error) {
	if j.table, err = dataset.Read(path, j.selection); err != nil {
		return data, err
	}
	t := j.table
	for _, note := range t.Notes {
		j.log.Warn(path + ": " + note)
	}
	if j.options.Distance == "" || j.options.Distance == "auto" {
		if j.options.Distance = covariance.Euclidean; t.Geographic {
			j.options.Distance = covariance.Chordal
		}
	}
	data = likelihood.Data{Values: t.Value.Values, Lines: t.Lines, Columns: likelihood.Columns{Value: t.Value.Name}}
	for _, column := range t.Coordinates {
		data.Coordinates, data.Columns.Coordinates = append(data.Coordinates, column.Values), append(data.Columns.Coordinates, column.Name)
	}
	for _, column := range t.Covariates {
		data.Covariates, data.Columns.Covariates = append(data.Covariates, column.Values), append(data.Columns.Covariates, column.Name)
	}
	return data, nil
}

// prepare connects the options to this process's log, progress display and metrics.
func (j *job) prepare() (err error) {
	o := &j.options
	if o.Distance == "auto" {
		o.Distance = covariance.Euclidean
	}
	o.Cluster.Log = j.log
	if o.Cluster, err = o.Cluster.Resolve(); err != nil {
		return err
	}
	reserveThreads(o.Cluster.Threads * max(1, o.Cluster.Workers))
	o.Progress = j.display.update
	return j.monitor.serve(j.app, o.Cluster.Credentials, func() bool { return true }, driverMetrics(j.display))
}

// checkOutputs refuses, before any work, files that cannot be written or that
// would replace the input or each other.
func checkOutputs(input string, outputs ...string) error {
	earlier := []string{input}
	for _, path := range outputs {
		if path == "" || path == "-" {
			continue
		}
		for _, other := range earlier {
			if sameFile(path, other) {
				return fault.Input("writing %s would overwrite %s: choose another name", path, other)
			}
		}
		if err := atomicfile.Check(path); err != nil {
			return err
		}
		earlier = append(earlier, path)
	}
	return nil
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA != nil || errB != nil {
		return filepath.Clean(a) == filepath.Clean(b)
	}
	return infoA.Mode().IsRegular() && os.SameFile(infoA, infoB)
}
