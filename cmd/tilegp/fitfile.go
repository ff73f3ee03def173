package main

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood"
)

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
	sameCoordinates := !flags.Changed("coords") || slices.EqualFunc(j.selection.Coordinates, fit.Columns.Coordinates, strings.EqualFold)
	sameMethod := !flags.Changed("method") || o.Method == stored.Method
	for name, inherit := range map[string]func(){
		"coords":     func() { j.selection.Coordinates = fit.Columns.Coordinates },
		"value":      func() { j.selection.Value = fit.Columns.Value },
		"covariates": func() { j.selection.Covariates = fit.Columns.Sources() },
		"crs":        func() { j.selection.CRS = either(sameCoordinates, fit.Columns.CRS, "") },
		"transform":  func() { j.selection.Transform, o.Transform = fit.Columns.Transform, stored.Transform },
		"missing":    func() { j.selection.Missing = fit.Columns.Missing },
		"distance":   func() { o.Distance = stored.Distance },
		"mean":       func() { o.Mean = stored.Mean },
		"reml":       func() { o.REML = stored.REML },
		"seed":       func() { o.Seed = stored.Seed },
	} {
		if flags.Lookup(name) != nil && !flags.Changed(name) {
			inherit()
		}
	}
	if err := j.inheritModel(flags, stored); err != nil {
		return err
	}
	// A command without Vecchia's flags is free to choose its own method.
	if sameMethod && flags.Lookup("neighbors") != nil {
		o.Method = stored.Method
		o.Tiles.Size, o.Tiles.MaxRank = cmp.Or(o.Tiles.Size, stored.Tiles.Size), cmp.Or(o.Tiles.MaxRank, stored.Tiles.MaxRank)
		o.Tiles.Accuracy, o.Tiles.Band = cmp.Or(o.Tiles.Accuracy, stored.Tiles.Accuracy), cmp.Or(o.Tiles.Band, stored.Tiles.Band)
		o.Tiles.Precision = cmp.Or(o.Tiles.Precision, stored.Tiles.Precision)
		o.Knots = cmp.Or(o.Knots, stored.Knots)
		d := &o.Vecchia
		d.Neighbors, d.Block, d.Order = cmp.Or(d.Neighbors, stored.Vecchia.Neighbors), cmp.Or(d.Block, stored.Vecchia.Block), cmp.Or(d.Order, stored.Vecchia.Order)
		if !flags.Changed("far") {
			d.Far = stored.Vecchia.Far
		}
	}
	given := j.params
	j.params = (covariance.Params{})
	if o.Model == stored.Model && o.Transform == stored.Transform || given == nil {
		maps.Copy(j.params, fit.Params)
	}
	maps.Copy(j.params, given)
	return nil
}

// inheritSources takes the categories and the rasters of a fit that the model still uses, and that no flag replaces.
func (j *job) inheritSources() error {
	if j.stored == nil {
		return nil
	}
	for _, category := range j.stored.Columns.Categories {
		if !j.flags.Changed("categorical") && j.selection.Uses(category.Name) {
			j.selection.Categorical = append(j.selection.Categorical, category.Name)
		}
	}
	for _, r := range j.stored.Columns.Rasters {
		replaced := slices.ContainsFunc(j.selection.Rasters, func(given likelihood.Raster) bool { return strings.EqualFold(given.Name, r.Name) })
		if replaced || !j.selection.Uses(r.Name) {
			continue
		}
		places := r.Places(j.fitFile)
		if places == nil {
			return fault.Input("%s takes %s from the raster %s, which is no longer there: give --raster %[2]s=FILE", j.fitFile, r.Name, r.Path)
		}
		if slices.Contains(places, r.Path) && !sameFile(places[0], r.Path) {
			j.warn([]string{fmt.Sprintf("%s has moved, so %s is taken from %s, and not from %s; --raster %[2]s=FILE chooses", j.fitFile, r.Name, places[0], r.Path)})
		}
		r.Path = places[0]
		j.selection.Rasters = append(j.selection.Rasters, r)
	}
	return nil
}

// inheritModel takes the parts of a fit's model that no flag replaces. It refuses
// extensions that the command cannot honour.
func (j *job) inheritModel(flags *pflag.FlagSet, stored likelihood.Options) error {
	if extensions := stored.Extensions(); extensions != nil && !j.extensible {
		return fault.Input("%s is a fit with %s, which this command cannot honour: %s", j.fitFile, extensions[0], extensibleCommands)
	}
	m := &j.options.Model
	j.options.Surface = stored.Surface
	for name, inherit := range map[string]func(){
		"kernel":              func() { m.Kernel = stored.Model.Kernel },
		"anisotropy":          func() { m.Anisotropy = stored.Model.Anisotropy },
		"axis-ranges":         func() { m.AxisRanges = stored.Model.AxisRanges },
		"value":               func() { m.Variables = stored.Model.Variables },
		"local-variance":      func() { m.LocalVariance = stored.Model.LocalVariance },
		"noise-sd":            func() { m.NoiseSD = stored.Model.NoiseSD },
		"variance-covariates": func() { m.VarianceCovariates = stored.Model.VarianceCovariates },
		"range-covariates":    func() { m.RangeCovariates = stored.Model.RangeCovariates },
	} {
		if !flags.Changed(name) || name == "value" && j.selection.Value == j.stored.Columns.Value {
			inherit()
		}
	}
	return nil
}
