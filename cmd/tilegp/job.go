package main

import (
	"cmp"

	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/dataset"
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
	extensible     bool // the command honours the extensions of a model
	monitor        monitor
	table          *dataset.Table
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
	preferHugePages(o.Cluster.Memory)
	limitHeap(o.Cluster.Memory)
	if o.Cluster, err = o.Cluster.Resolve(); err != nil {
		return err
	}
	reserveThreads(o.Cluster.Threads*max(1, o.Cluster.Workers), o.Cluster.NATS != "")
	o.Progress = j.display.update
	return j.monitor.serve(j.app, o.Cluster.Credentials, func() error { return nil }, driverMetrics(j.display))
}
