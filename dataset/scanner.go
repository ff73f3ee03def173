package dataset

import (
	"bytes"
	"fmt"
	"slices"
)

// scanner collects the chosen columns from consecutive chunks of a table.
type scanner struct {
	layout
	choice
	missing  []string
	nextLine int
	columns  []*column
	lines    []int
	// others lists the columns that are kept as text, in cells.
	others []int
	cells  [][]string
}

func newScanner(l layout, chosen choice, selection Selection) *scanner {
	s := &scanner{layout: l, choice: chosen, missing: selection.Missing, nextLine: 1}
	for _, index := range slices.Concat(chosen.coordinates, chosen.covariates, chosen.values) {
		s.columns = append(s.columns, &column{index: index, name: l.names[index]})
	}
	return s
}

func (s *scanner) scan(text []byte) error {
	for ; s.nextLine < s.bodyLine; s.nextLine++ {
		_, text, _ = bytes.Cut(text, []byte("\n"))
	}
	for r, err := range records(text, s.delimiter, s.nextLine) {
		switch {
		case err != nil:
			return err
		case r.isComment():
			continue
		case len(r.fields) < len(s.names) || r.width() > len(s.names):
			return fmt.Errorf("line %d has %d fields, and the table has %d columns", r.line, len(r.fields), len(s.names))
		}
		s.lines = append(s.lines, r.line)
		for _, c := range s.columns {
			c.add(r, s.missing)
		}
		for i, index := range s.others {
			s.cells[i] = append(s.cells[i], r.fields[index])
		}
	}
	s.nextLine += bytes.Count(text, []byte("\n"))
	return nil
}

// take hands over the rows so far, with NaN for what is missing.
func (s *scanner) take() *Table {
	t := &Table{Geographic: s.geographic, Lines: s.lines}
	for i, read := range s.columns {
		switch column := (Column{s.label(read.index), read.values}); {
		case i < len(s.choice.coordinates):
			t.Coordinates = append(t.Coordinates, column)
		case i < len(s.choice.coordinates)+len(s.covariates):
			t.Covariates = append(t.Covariates, column)
		default:
			t.Value = column
		}
		read.values = nil
	}
	for i, index := range s.others {
		t.Others = append(t.Others, TextColumn{s.label(index), s.cells[i]})
	}
	s.lines, s.cells = nil, make([][]string, len(s.others))
	return t
}
