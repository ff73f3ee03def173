package dataset

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood"
)

// findValues takes the name of one column, or else several with commas between them.
func (l layout) findValues(wanted string) (indices []int, err error) {
	if index, err := l.find(wanted); err == nil || !strings.Contains(wanted, ",") {
		return []int{index}, err
	}
	if indices, err = l.findAll(strings.Split(wanted, ",")); err != nil {
		return nil, err
	}
	for i, index := range indices {
		if slices.Contains(indices[:i], index) {
			return nil, fmt.Errorf("column %s is chosen twice", l.label(index))
		}
	}
	return indices, nil
}

// VariableNames lists those of a table with several.
func (t *Table) VariableNames() []string {
	names, _ := namesAndValues(t.Variables)
	return names
}

// hasValue reports whether a row has the value, or that of any variable.
func (t *Table) hasValue(row int) bool {
	return slices.ContainsFunc(t.valueColumns(), func(c *Column) bool { return isKnown(c.Values[row]) })
}

// valueColumns lists the value or the variables, if any were read.
func (t *Table) valueColumns() []*Column {
	if t.Value.Values != nil {
		return []*Column{&t.Value}
	}
	return pointersTo(t.Variables)
}

// stacked returns the values of some variables, one variable after another, and
// the indices of those that are known.
func stacked(variables []Column) (values []float64, known []int) {
	_, columns := namesAndValues(variables)
	values = slices.Concat(columns...)
	return values, slices.DeleteFunc(spatial.Identity(len(values)), func(i int) bool { return math.IsNaN(values[i]) })
}

// observations returns one for each known value of each variable, given the table's sites.
func (t *Table) observations(sites likelihood.Data) likelihood.Data {
	data := sites.Stack(len(t.Variables))
	values, known := stacked(t.Variables)
	data.Values, data.Columns.Value = values, strings.Join(t.VariableNames(), ",")
	return data.Select(known)
}

// Written returns the values of [Table.Data] as the file has them, before any transform.
func (t *Table) Written() []float64 {
	if t.Variables == nil {
		return t.Untransformed.Values
	}
	return spatial.Gather(stacked(t.written))
}

// completeVariables gives sites every variable of the data, in its order, with NaN for those that they lack.
func (r *siteReader) completeVariables(sites *Table) {
	read := sites.Variables
	sites.Variables = nil
	for i, variable := range r.data.Variables {
		variable.Values = slices.Repeat([]float64{math.NaN()}, len(sites.Lines))
		if at := slices.Index(r.variables, i); at >= 0 {
			variable.Values = read[at].Values
		}
		sites.Variables = append(sites.Variables, variable)
	}
}
