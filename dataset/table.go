package dataset

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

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
	// Dates holds, by name, the spellings of any coordinates that are dates.
	Dates map[string]Dates
	// CRS is the coordinate reference system, if the file, the selection or a raster
	// names one: a code such as EPSG:28992, or else well-known text or a PROJ string.
	CRS string
	// Value is on the model's scale, and Untransformed is as the file has it.
	Value, Untransformed Column
	// Variables take their place if the selection names several. They are on the
	// model's scale, with NaN where one is missing.
	Variables []Column
	// Covariates has, in the place of a category, an indicator for each class but the first.
	Covariates []Column
	// Attributes and NoiseSD are the selection's. Prediction sites need not have the second.
	Attributes []Column
	NoiseSD    Column
	// Format is that of the file.
	Format Format
	// Lines gives each row's line in the file.
	Lines []int
	// Dropped counts the rows with a missing value.
	Dropped int
	// Notes are warnings for the user.
	Notes []string
	// Others are the remaining columns of prediction sites.
	Others []TextColumn

	selection Selection // how the file was read
	origin    origin
	written   []Column // the value or the variables, before any transform
	strays    []int
	// notedFills are the fill values that the Notes name.
	notedFills []float64
	layers     []*layer
	categories []likelihood.Category
	// labels holds, by a covariate's name, the classes that its values count, until it is expanded.
	labels map[string][]string
}

// origin is how the file held a table.
type origin struct {
	header bool
	// width counts the file's columns, of which these were read.
	width, value   int
	coordinates    []int
	assumedDegrees bool // only the selection said so
}

// Data returns the observations, which may share the table's numbers. With several
// variables it has those of each in turn; prediction sites then come once, without values.
func (t *Table) Data() likelihood.Data {
	data := likelihood.Data{Values: t.Value.Values, Lines: t.Lines}
	data.Columns = likelihood.Columns{Value: t.Value.Name, Missing: t.selection.Missing, CRS: t.CRS, Categories: t.categories}
	for _, l := range t.layers {
		data.Columns.Rasters = append(data.Columns.Rasters, likelihood.Raster{Name: l.Name, Path: l.absolute, Variable: l.Variable, Band: l.Band})
	}
	if t.selection.Transform != "none" {
		data.Columns.Transform = t.selection.Transform
	}
	data.Columns.Coordinates, data.Coordinates = namesAndValues(t.Coordinates)
	data.Columns.Covariates, data.Covariates = namesAndValues(t.Covariates)
	for _, column := range append(slices.Clone(t.Attributes), t.NoiseSD) {
		if column.Values == nil {
			continue
		}
		if data.Attributes == nil {
			data.Attributes = map[string][]float64{}
		}
		data.Attributes[column.Name] = column.Values
	}
	if t.Variables != nil && !t.selection.borrowed {
		return t.observations(data)
	}
	return data
}

// Positions returns the table without its covariates and attributes, to read sites that need none.
func (t *Table) Positions() *Table {
	positions := *t
	positions.Covariates, positions.Attributes, positions.NoiseSD = nil, nil, Column{}
	positions.layers, positions.categories = nil, nil
	return &positions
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

func (t *Table) notef(format string, args ...any) {
	t.Notes = append(t.Notes, fmt.Sprintf(format, args...))
}

// place says where a row is in the file. A grid has no lines.
func (t *Table) place(row int) string {
	if t.Format.isGrid() {
		return "at " + t.site(row)
	}
	return t.Format.place(t.Lines[row])
}

// lineOf is a row's place in brackets, to follow its site. A grid has none.
func (t *Table) lineOf(row int) string {
	if t.Format.isGrid() {
		return ""
	}
	return " (" + t.place(row) + ")"
}

// places names the first few of some rows.
func (t *Table) places(rows []int) string {
	const most = 5
	var others []string
	for _, row := range rows[1:min(len(rows), most)] {
		others = append(others, t.place(row))
	}
	if len(rows) > most {
		others = append(others, fmt.Sprintf("and %d more", len(rows)-most))
	}
	if others == nil {
		return t.place(rows[0])
	}
	return fmt.Sprintf("%s (likewise %s)", t.place(rows[0]), strings.Join(others, ", "))
}

func (t *Table) site(row int) string {
	var coordinates []string
	for _, column := range t.Coordinates {
		coordinates = append(coordinates, cmp.Or(t.Dates[column.Name][column.Values[row]], fmt.Sprintf("%.10g", column.Values[row])))
	}
	return "(" + strings.Join(coordinates, ", ") + ")"
}
