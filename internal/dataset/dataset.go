// Package dataset reads observations and sites from tables as people save them,
// and writes tables. Where a file is ambiguous, it says so instead of guessing.
package dataset

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"

	"github.com/tilegp/tilegp/internal/fault"
)

// Selection chooses columns, by name or by position from 1. Empty fields are
// worked out from the file.
type Selection struct {
	Coordinates []string
	Value       string
	Covariates  []string
	// SitesOnly reads no value.
	SitesOnly bool
	// Missing lists further spellings of a missing value, such as -9999.
	Missing []string
	// Decimal is the decimal mark, "." or ",", if the file leaves it in doubt.
	Decimal string
}

// Column is a named column of numbers.
type Column struct {
	Name   string
	Values []float64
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
}

// Read reads a file, or standard input for "-". Every error names the file and
// matches [fault.ErrInput].
func Read(path string, selection Selection) (*Table, error) {
	source := os.Stdin
	if path == "-" {
		path = "standard input"
	} else {
		file, err := os.Open(path)
		if err != nil {
			return nil, fault.Input("%w", err)
		}
		defer file.Close()
		source = file
	}
	table, err := Parse(source, selection)
	if err != nil {
		return nil, fault.Input("%s: %w", path, err)
	}
	return table, nil
}

// Parse reads a table.
func Parse(source io.Reader, selection Selection) (*Table, error) {
	if selection.Decimal != "" && selection.Decimal != "." && selection.Decimal != "," {
		return nil, fmt.Errorf("the decimal mark is . or , and not %q", selection.Decimal)
	}
	text, err := readText(source)
	if err != nil {
		return nil, err
	}
	if len(bytes.TrimSpace(text)) == 0 {
		return nil, errors.New("the file is empty")
	}
	l, err := detect(text)
	if err != nil {
		return nil, err
	}
	l.nameColumns(selection.SitesOnly)
	chosen, err := l.choose(selection)
	if err != nil {
		return nil, err
	}
	columns, lines, err := l.scan(text, slices.Concat(chosen.coordinates, chosen.covariates, chosen.values), selection.Missing)
	if err != nil {
		return nil, err
	}
	if len(lines) == 0 {
		return nil, errors.New("too few points: there is a header and no rows")
	}
	fixed := len(chosen.coordinates) + len(chosen.covariates)
	if !selection.SitesOnly {
		value, err := l.soleValue(columns[fixed:])
		if err != nil {
			return nil, err
		}
		columns = append(columns[:fixed], value)
	}
	if err := checkNumbers(columns, l.delimiter, selection.Decimal); err != nil {
		return nil, err
	}
	return chosen.assemble(columns, lines)
}

// choice is the columns to read. values lists the candidates for the value.
type choice struct {
	coordinates, covariates, values []int
	geographic                      bool
}

func (l layout) choose(s Selection) (c choice, err error) {
	if c.covariates, err = l.findAll(s.Covariates); err != nil {
		return c, err
	}
	if s.Value != "" && !s.SitesOnly {
		if c.values, err = l.findAll([]string{s.Value}); err != nil {
			return c, err
		}
	}
	// A covariate may well be a coordinate too.
	others := slices.DeleteFunc(slices.Clone(c.covariates), func(index int) bool { return roleOf(l.names[index]) != noRole })
	if c.coordinates, c.geographic, err = l.coordinates(s.Coordinates, slices.Concat(c.values, others)); err != nil {
		return c, err
	}
	taken := slices.Concat(c.coordinates, c.covariates)
	if c.values == nil && !s.SitesOnly {
		c.values = l.valueCandidates(taken)
	}
	for i, index := range taken {
		if slices.Contains(c.values, index) || i < len(c.coordinates) && slices.Contains(taken[:i], index) {
			return c, fmt.Errorf("column %s is chosen twice", l.label(index))
		}
	}
	return c, nil
}

func (l layout) scan(text []byte, indices []int, missing []string) (columns []*column, lines []int, err error) {
	for range l.bodyLine - 1 {
		_, text, _ = bytes.Cut(text, []byte("\n"))
	}
	rows := min(bytes.Count(text, []byte("\n"))+1, len(text)/len(l.names)+1, maxRows)
	for _, index := range indices {
		columns = append(columns, &column{index: index, name: l.names[index], values: make([]float64, 0, rows)})
	}
	for r, err := range records(text, l.delimiter, l.bodyLine) {
		switch {
		case err != nil:
			return nil, nil, err
		case r.isComment():
			continue
		case len(r.fields) < len(l.names) || r.width() > len(l.names):
			return nil, nil, fmt.Errorf("line %d has %d fields, and the table has %d columns", r.line, len(r.fields), len(l.names))
		case len(lines) == maxRows:
			return nil, nil, fmt.Errorf("the table has more rows than the limit of %d", maxRows)
		}
		lines = append(lines, r.line)
		for _, c := range columns {
			c.add(r, missing)
		}
	}
	return columns, lines, nil
}

func (l layout) soleValue(candidates []*column) (*column, error) {
	if len(candidates) == 1 {
		return candidates[0], nil
	}
	var indices []int
	var sole *column
	for _, c := range candidates {
		if c.known > 0 {
			indices, sole = append(indices, c.index), c
		}
	}
	switch len(indices) {
	case 0:
		return nil, fmt.Errorf("no numeric column is left to be the value: choose with --coords and --value from %s", l.all())
	case 1:
		return sole, nil
	}
	return nil, fmt.Errorf("several numeric columns could be the value (%s): choose one with --value", l.list(indices))
}

// assemble drops the incomplete rows.
func (c choice) assemble(columns []*column, lines []int) (*Table, error) {
	t, kept := &Table{Geographic: c.geographic}, 0
	for row, line := range lines {
		if !slices.ContainsFunc(columns, func(c *column) bool { return math.IsNaN(c.values[row]) }) {
			for _, c := range columns {
				c.values[kept] = c.values[row]
			}
			lines[kept] = line
			kept++
		}
	}
	if t.Lines, t.Dropped = lines[:kept], len(lines)-kept; kept == 0 {
		return nil, fmt.Errorf("too few points: all %d rows have a missing value", t.Dropped)
	}
	if t.Dropped > 0 {
		t.Notes = append(t.Notes, fmt.Sprintf("dropped %d of %d rows with a missing value", t.Dropped, len(lines)))
	}
	for i, read := range columns {
		column := Column{cmp.Or(read.name, strconv.Itoa(read.index+1)), read.values[:kept]}
		switch {
		case i < len(c.coordinates):
			t.Coordinates = append(t.Coordinates, column)
		case i < len(c.coordinates)+len(c.covariates):
			t.Covariates = append(t.Covariates, column)
		default:
			t.Value = column
		}
		if fill, count := fillValue(column.Values); count > 0 && (fill < 0 || i >= len(c.coordinates)) {
			t.Notes = append(t.Notes, fmt.Sprintf("%s is %g in %d rows, which are used as data; if that means missing, give --missing %g",
				column.Name, fill, count, fill))
		}
	}
	return t, nil
}
