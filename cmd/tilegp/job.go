package main

import (
	"cmp"
	"maps"
	"strings"

	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/dataset"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood"
)

// job gathers the flags of a command that computes on data.
type job struct {
	*app
	selection      dataset.Selection
	options        likelihood.Options
	params         covariance.Params
	fitFile        string
	stored         *likelihood.Result // from that file
	paramsOptional bool
	monitor        monitor
	table          *dataset.Table
}

// requireParams applies --fit beneath the flags that were given.
func (j *job) requireParams(flags *pflag.FlagSet) error {
	if j.fitFile == "" {
		if j.params == nil && !j.paramsOptional {
			return fault.Input("give the parameters with --params, such as variance=1,range=0.1,smoothness=0.5, or with --fit")
		}
		return nil
	}
	fit, err := likelihood.ReadResult(j.fitFile)
	if err != nil {
		return err
	}
	j.stored = fit
	o, stored := &j.options, fit.Options()
	sameMethod := !flags.Changed("method") || o.Method == stored.Method
	for name, inherit := range map[string]func(){
		"coords":      func() { j.selection.Coordinates = fit.Columns.Coordinates },
		"value":       func() { j.selection.Value = fit.Columns.Value },
		"covariates":  func() { j.selection.Covariates = fit.Columns.Covariates },
		"transform":   func() { j.selection.Transform = fit.Columns.Transform },
		"missing":     func() { j.selection.Missing = fit.Columns.Missing },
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
		o.Tiles.Accuracy, o.Tiles.Band = cmp.Or(o.Tiles.Accuracy, stored.Tiles.Accuracy), cmp.Or(o.Tiles.Band, stored.Tiles.Band)
		o.Knots = cmp.Or(o.Knots, stored.Knots)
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
	j.selection.Seed = j.options.Seed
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
	data = dataOf(t)
	data.Columns.Transform, data.Columns.Missing = strings.TrimPrefix(j.selection.Transform, "none"), j.selection.Missing
	return data, nil
}

func named(names []string, values [][]float64) (columns []dataset.Column) {
	for i, name := range names {
		columns = append(columns, dataset.Column{Name: name, Values: values[i]})
	}
	return columns
}

func dataOf(t *dataset.Table) likelihood.Data {
	data := likelihood.Data{Values: t.Value.Values, Lines: t.Lines, Columns: likelihood.Columns{Value: t.Value.Name}}
	for _, column := range t.Coordinates {
		data.Coordinates, data.Columns.Coordinates = append(data.Coordinates, column.Values), append(data.Columns.Coordinates, column.Name)
	}
	for _, column := range t.Covariates {
		data.Covariates, data.Columns.Covariates = append(data.Covariates, column.Values), append(data.Columns.Covariates, column.Name)
	}
	return data
}

// load reads the data for a command that takes given parameters.
func (j *job) load(flags *pflag.FlagSet, path string) (data likelihood.Data, err error) {
	if err := cmp.Or(j.requireParams(flags), checkOutputs([]string{path, j.fitFile}, j.options.Cluster.Trace)); err != nil {
		return data, err
	}
	if data, err = j.read(path); err != nil {
		return data, err
	}
	return data, j.prepare()
}

// prepare connects the options to this process's log, progress display and metrics.
func (j *job) prepare() (err error) {
	o := &j.options
	if o.Distance == "auto" {
		o.Distance = covariance.Euclidean
	}
	o.Cluster.Log = j.log
	limitHeap(o.Cluster.Memory)
	if o.Cluster, err = o.Cluster.Resolve(); err != nil {
		return err
	}
	reserveThreads(o.Cluster.Threads * max(1, o.Cluster.Workers))
	o.Progress = j.display.update
	return j.monitor.serve(j.app, o.Cluster.Credentials, func() bool { return true }, driverMetrics(j.display))
}
