package dataset

import (
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood"
)

// Column is a named column of numbers.
type Column struct {
	Name   string
	Values []float64
}

// TextColumn is a named column as the file spells it.
type TextColumn struct {
	Name  string
	Cells []string
}

// Table holds the rows that are complete in the chosen columns.
type Table struct {
	// Coordinates have longitude first if they are Geographic.
	Coordinates []Column
	Geographic  bool
	Value       Column
	Covariates  []Column
	// Lines gives each row's line in the file.
	Lines []int
	// Dropped counts the rows with a missing value.
	Dropped int
	// Notes are warnings for the user.
	Notes []string
	// Others are the remaining columns of prediction sites.
	Others []TextColumn

	selection Selection // how the file was read
}

// Data returns the observations, which share the table's numbers.
func (t *Table) Data() likelihood.Data {
	data := likelihood.Data{Values: t.Value.Values, Lines: t.Lines}
	data.Columns = likelihood.Columns{Value: t.Value.Name, Missing: t.selection.Missing}
	if t.selection.Transform != "none" {
		data.Columns.Transform = t.selection.Transform
	}
	data.Columns.Coordinates, data.Coordinates = namesAndValues(t.Coordinates)
	data.Columns.Covariates, data.Covariates = namesAndValues(t.Covariates)
	return data
}

// Distance is chordal for longitude and latitude, and Euclidean otherwise.
func (t *Table) Distance() covariance.Distance {
	if t.Geographic {
		return covariance.Chordal
	}
	return covariance.Euclidean
}

func namesAndValues(columns []Column) (names []string, values [][]float64) {
	for _, column := range columns {
		names, values = append(names, column.Name), append(values, column.Values)
	}
	return names, values
}
