package main

import (
	"strings"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/likelihood"
)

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
