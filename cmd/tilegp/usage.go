package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/tlr"
)

// usage gathers which flags a run has read. Each command declares its own, and
// each method its settings. Any other flag that was given draws a warning, so one
// that nothing declares cannot be ignored without a word.
type usage struct {
	read map[string]bool
	// unless says, of a flag that is read only sometimes, what kept it from being read.
	unless map[string]string
}

// The flags that every run reads, those that choose rows of any table, those
// that define a covariance, and those that place tile tasks.
var (
	commonFlags    = []string{"json", "quiet", "kernels", "log-level", "log-format", "progress-every", "cpu-profile", "seed", "threads", "memory", "metrics", "insecure"}
	rowFlags       = []string{"coords", "bbox", "sample", "missing", "decimal", "crs", "raster", "categorical"}
	kernelFlags    = []string{"kernel", "anisotropy", "axis-ranges"}
	placementFlags = []string{
		"workers", "min-workers", "spill", "trace", "snapshot-every",
		"nats", "wait", "lease", "nkey", "creds", "token-file", "tls-cert", "tls-key", "tls-ca", "tls-trust",
	}
)

func newUsage(always ...string) *usage {
	u := &usage{read: map[string]bool{}, unless: map[string]string{}}
	return u.reads(commonFlags...).reads(always...)
}

func (u *usage) reads(names ...string) *usage { return u.readsIf(true, "", names...) }

// readsIf takes words that complete "--flag has no effect", for when the condition fails.
func (u *usage) readsIf(condition bool, unless string, names ...string) *usage {
	for _, name := range names {
		u.read[name], u.unless[name] = u.read[name] || condition, unless
	}
	return u
}

// readsRows declares the flags that select from the files that were read.
func (u *usage) readsRows(formats []dataset.Format) *usage {
	netCDF := slices.Contains(formats, dataset.NetCDF)
	u.readsIf(len(formats) > 0, "when no file is read", append(rowFlags, "value")...)
	u.readsIf(netCDF || slices.Contains(formats, dataset.GeoTIFF), "except on NetCDF and GeoTIFF files", "time")
	return u.readsIf(netCDF, "except on NetCDF files", "slice")
}

// readsValues declares the flags of the observations and of their mean.
func (u *usage) readsValues(condition bool, unless string) *usage {
	return u.readsIf(condition, unless, "values", "transform", "mean", "covariates")
}

// readsMethod declares the settings that a method has in some tasks.
func (u *usage) readsMethod(m likelihood.Method, tasks ...likelihood.Task) *usage {
	unless := fmt.Sprintf("with the %s method", m)
	for _, other := range likelihood.MethodNames(likelihood.Fitting) {
		u.readsIf(false, unless, likelihood.Method(other).Settings(likelihood.Fitting)...)
	}
	u.readsIf(false, fmt.Sprintf("when the %s method is used to %s", m, tasks[0]), m.Settings(likelihood.Fitting)...)
	for _, task := range tasks {
		u.reads(m.Settings(task)...)
	}
	return u.reads("method").readsIf(m.Distributed(), unless+", which runs on this machine's cores", placementFlags...)
}

// readsAccuracyIn declares that a method which reads the precision has an accuracy if that is mixed.
func (u *usage) readsAccuracyIn(precision tlr.Precision) *usage {
	if !u.read["precision"] {
		return u
	}
	return u.readsIf(precision == tlr.Mixed, "with the exact method in double precision", "accuracy", "preset")
}

// ignored returns a warning for each flag that was given and not read.
func (u *usage) ignored(flags *pflag.FlagSet) (warnings []string) {
	flags.Visit(func(flag *pflag.Flag) {
		if !u.read[flag.Name] {
			warnings = append(warnings, fmt.Sprintf("--%s has no effect %s", flag.Name, cmp.Or(u.unless[flag.Name], "on this command")))
		}
	})
	return warnings
}

// warnOfIgnored is called once a command knows its method, and before it shows its result.
func (a *app) warnOfIgnored(u *usage) { a.warn(u.readsRows(a.formats).ignored(a.flags)) }

func (j *job) warnOfIgnored(u *usage) {
	j.app.warnOfIgnored(u.readsAccuracyIn(j.options.Tiles.Precision))
}

// givenModelUsage is that of a command that computes at given parameters.
func givenModelUsage(own ...string) *usage {
	return newUsage(own...).reads("params", "fit", "distance").reads(kernelFlags...).reads(extensionFlags...)
}
