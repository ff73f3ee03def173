package main

import (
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
		j.options.Distance = t.Distance()
	}
	return t.Data(), nil
}

func named(names []string, values [][]float64) (columns []dataset.Column) {
	for i, name := range names {
		columns = append(columns, dataset.Column{Name: name, Values: values[i]})
	}
	return columns
}
