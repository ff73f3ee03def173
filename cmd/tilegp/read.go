package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood"
)

// read loads the table, and takes the distance from its columns unless one was given.
func (j *job) read(path string) (data likelihood.Data, err error) {
	j.selection.Seed, j.selection.Degrees = j.options.Seed, j.options.Distance.Spherical()
	j.selectModelColumns()
	if err := j.inheritSources(); err != nil {
		return data, err
	}
	if err := j.protectRasters(); err != nil {
		return data, err
	}
	if j.table, err = dataset.Read(path, j.selection); err != nil {
		return data, err
	}
	j.warnOfUnused()
	if err := j.adoptColumnNames(j.table); err != nil {
		return data, err
	}
	j.warnOf(path, j.table)
	if j.options.Distance == "" || j.options.Distance == "auto" {
		j.options.Distance = j.table.Distance()
	}
	return j.table.Data(), nil
}

// protectRasters refuses an output that would replace one.
func (j *job) protectRasters() error {
	for _, name := range []string{"output", "plot", "checkpoint", "trace"} {
		flag := j.flags.Lookup(name)
		for _, r := range j.selection.Rasters {
			if flag != nil && flag.Changed && sameFile(flag.Value.String(), r.Path) {
				return fault.Input("writing %s would overwrite the raster %s: choose another name", flag.Value, r.Name)
			}
		}
	}
	return nil
}

// warnOfUnused names the rasters and the categories that no part of the model takes.
func (j *job) warnOfUnused() {
	for _, r := range j.selection.Rasters {
		if !j.selection.Uses(r.Name) {
			j.warn([]string{fmt.Sprintf("--raster %s has no effect unless the model uses it, as with --covariates %[1]s", r.Name)})
		}
	}
	categories := j.table.Categories()
	for _, name := range j.selection.Categorical {
		found := slices.ContainsFunc(categories, func(c likelihood.Category) bool { return strings.EqualFold(c.Name, strings.TrimSpace(name)) })
		if !found && !j.selection.Uses(name) {
			j.warn([]string{fmt.Sprintf("--categorical %s has no effect unless it is among the --covariates", name)})
		}
	}
}

// warnOf prints what reading a file found doubtful, and notes its format.
func (a *app) warnOf(path string, table *dataset.Table) {
	if table.Format != "" && !slices.Contains(a.formats, table.Format) {
		a.formats = append(a.formats, table.Format)
	}
	for _, note := range table.Notes {
		a.warn([]string{path + ": " + note})
	}
}

func named(names []string, values [][]float64) (columns []dataset.Column) {
	for i, name := range names {
		columns = append(columns, dataset.Column{Name: name, Values: values[i]})
	}
	return columns
}

// modelScale is the scale of the results, if it is not the data's own.
type modelScale struct {
	// Scale names the transform, or is empty.
	Scale string `json:"scale,omitempty"`
	value string
	// oneOfSeveral says that the value is one of several variables.
	oneOfSeveral bool
}

// of returns the scale of one of several variables. An empty name leaves it.
func (s modelScale) of(variable string) modelScale {
	if variable != "" {
		s.value, s.oneOfSeveral = variable, true
	}
	return s
}

func scaleOf(columns likelihood.Columns) modelScale {
	return modelScale{Scale: columns.Transform, value: columns.Value}
}

// quantity is what the results are of, such as log(zinc). It is empty for the one value without a transform.
func (s modelScale) quantity() string {
	if s.Scale == "" {
		return either(s.oneOfSeveral, s.value, "")
	}
	return fmt.Sprintf("%s(%s)", s.Scale, s.value)
}

// title adds any transform to a picture's or a raster's title.
func (s modelScale) title(title string) string {
	if s.quantity() == "" {
		return title
	}
	return title + " of " + s.quantity()
}

// label returns a column that names any transform in each of a table's rows.
func (s modelScale) label(name string, rows int) []dataset.TextColumn {
	if s.Scale == "" {
		return nil
	}
	return []dataset.TextColumn{{Name: name, Cells: slices.Repeat([]string{s.Scale}, rows)}}
}
