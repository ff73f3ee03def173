package dataset

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"slices"
)

// scanner collects the chosen columns from consecutive chunks of a table.
type scanner struct {
	layout
	source   *source
	chosen   choice
	nextLine int
	rows     int       // so far, of a table that is not typed
	columns  []*column // the chosen ones, with the candidates for the value last
	lines    []int
	notes    []string
	// others lists the columns that are kept as text, in cells.
	others []int
	cells  [][]string
	// totals is a row labelled as such. If another row follows, it is data
	// after all, and the label is an ordinary word of this table.
	totals        *record
	labelsAreData bool
	// commentedOut lists the comments that look like rows of the table.
	commentedOut []int
}

func newScanner(from *source, l layout, chosen choice) *scanner {
	s := &scanner{layout: l, source: from, chosen: chosen, nextLine: 1, notes: slices.Concat(from.notes, l.notes)}
	for i, index := range slices.Concat(chosen.fixed(), chosen.values) {
		c := &column{index: index, name: l.names[index], format: from.format}
		if slices.Contains(chosen.coordinates, index) {
			c.dates = &dateReader{}
		} else if i < len(chosen.coordinates)+len(chosen.covariates) && l.holdsClasses(index, from.selection) {
			c.labels = &labelReader{codes: map[string]float64{}}
		}
		s.columns = append(s.columns, c)
	}
	return s
}

func (s *scanner) scan(text []byte) error {
	for ; s.nextLine < s.bodyLine; s.nextLine++ {
		_, text, _ = bytes.Cut(text, []byte("\n"))
	}
	lines := bytes.Count(text, []byte("\n"))
	s.reserve(min(lines+1, len(text)/max(1, len(s.names))))
	typed := s.source.format.isTyped()
	for r, err := range records(text, s.delimiter, s.nextLine) {
		if err != nil {
			return err
		}
		if !typed { // a line break in a cell starts no row
			s.rows++
			r.line = 1 + s.rows
		}
		if typed && r.isComment() {
			if len(r.fields) > 1 && r.width() == len(s.names) && slices.ContainsFunc(r.fields, isNumber) {
				s.commentedOut = append(s.commentedOut, r.line)
			}
			continue
		}
		if s.totals != nil {
			if err := s.add(*s.totals); err != nil {
				return err
			}
			s.totals, s.labelsAreData = nil, true
		}
		if typed && !s.labelsAreData && r.isTotals() {
			s.totals = &record{slices.Clone(r.fields), r.line}
		} else if err := s.add(r); err != nil {
			return err
		}
	}
	s.nextLine += lines
	return nil
}

// reserve makes room for so many further rows.
func (s *scanner) reserve(rows int) {
	s.lines = slices.Grow(s.lines, rows)
	for _, c := range s.columns {
		c.values = slices.Grow(c.values, rows)
	}
}

func (s *scanner) add(r record) error {
	if len(r.fields) < len(s.names) || r.width() > len(s.names) {
		return fmt.Errorf("line %d has %d fields, and the table has %d columns", r.line, len(r.fields), len(s.names))
	}
	s.lines = append(s.lines, r.line)
	for _, c := range s.columns {
		c.add(r, s.source.selection.Missing)
	}
	for i, index := range s.others {
		s.cells[i] = append(s.cells[i], r.fields[index])
	}
	return nil
}

// finish notes the rows that were left out, once the last chunk is scanned.
func (s *scanner) finish() {
	if s.totals != nil {
		s.notes = append(s.notes, fmt.Sprintf("line %d is taken as a row of totals, and left out", s.totals.line))
	}
	if s.commentedOut != nil {
		s.notes = append(s.notes, fmt.Sprintf("line %d%s looks like a row of the table, but starts as a comment does and is left out",
			s.commentedOut[0], andMore(len(s.commentedOut)-1)))
	}
}

func andMore(count int) string {
	if count == 0 {
		return ""
	}
	return fmt.Sprintf(" (and %d more)", count)
}

// take hands over the rows so far, with NaN for what is missing.
func (s *scanner) take() (*Table, error) {
	if err := cmp.Or(s.checkClassNames(), s.checkCells()); err != nil {
		return nil, err
	}
	selection := s.source.selection
	notes, err := resolveMarks(s.columns, s.delimiter, s.source.decimal)
	if err != nil {
		return nil, err
	}
	t := &Table{Geographic: s.chosen.geographic, CRS: s.source.systemOf(s.chosen), Format: s.source.format, Lines: s.lines, Notes: append(s.notes, notes...)}
	t.selection, t.Dates, t.labels = selection, map[string]Dates{}, map[string][]string{}
	t.origin = origin{header: s.header, width: len(s.names)}
	for i, read := range s.columns {
		read.dropDeclared(selection.Missing)
		column := Column{s.label(read.index), read.take()}
		if read.holdsDates() {
			t.Dates[column.Name] = read.dates.take()
		}
		if read.labels != nil {
			t.labels[column.Name] = read.labels.settle(column.Values, slices.ContainsFunc(selection.worded, named(column.Name)))
		}
		switch {
		case i < len(s.chosen.coordinates):
			t.Coordinates, t.origin.coordinates = append(t.Coordinates, column), append(t.origin.coordinates, read.index)
		case i < len(s.chosen.coordinates)+len(s.chosen.covariates):
			t.Covariates = append(t.Covariates, column)
		case i < len(s.chosen.fixed())-len(s.chosen.noise):
			t.Attributes = append(t.Attributes, column)
		case i < len(s.chosen.fixed()):
			t.NoiseSD = column
		case s.chosen.several:
			t.Variables = append(t.Variables, column)
		default:
			t.Value, t.origin.value = column, read.index
		}
	}
	for i, index := range s.others {
		t.Others = append(t.Others, TextColumn{s.label(index), s.cells[i]})
	}
	s.lines, s.notes, s.cells = nil, nil, make([][]string, len(s.others))
	return t, nil
}

var (
	dateLike     = regexp.MustCompile(`^(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|\d\d?[ -]\pL{3,9}[ -]\d{2,4})\b`)
	negativeLike = regexp.MustCompile(`^(\([\d.,]+\)|[\d.,]+-)$`)
	degreesLike  = regexp.MustCompile(`^[-+NSEW]? ?[\d.,]+ ?(°|[NSEW]$)`)
)

// checkCells reports the first cell that is no number. Where a whole column is
// text, it says how to turn that into numbers.
func (s *scanner) checkCells() error {
	var first cell
	for _, c := range s.columns {
		if c.holdsDates() && c.dates.firstNumber.line != 0 {
			return fmt.Errorf("%v is a number, and %v is a date: write the whole column in one way, or declare a value with --missing", c.dates.firstNumber, c.dates.firstDate)
		}
		if c.holdsDates() && c.malformed.line != 0 {
			return fmt.Errorf("%v is no date of the calendar in the form of ISO 8601, such as 2021-03-14 or 2021-03-14T15:09; correct it, or declare it with --missing", c.malformed)
		}
		first = earlier(first, c.malformed)
	}
	switch {
	case first.line == 0:
		return nil
	case negativeLike.MatchString(first.text):
		return fmt.Errorf("%v is not a plain number: if it is negative, write it with a leading minus sign", first)
	case !s.isText(first.column) && slices.Contains(s.chosen.covariates, first.column):
		return fmt.Errorf("%v is not a finite number; correct it, declare it with --missing, or if the column holds classes, give --categorical %s", first, s.label(first.column))
	case !s.isText(first.column):
		return fmt.Errorf("%v is not a finite number; correct it, or declare it with --missing", first)
	case dateLike.MatchString(first.text) && slices.Contains(s.chosen.coordinates, first.column):
		return fmt.Errorf("%v is a date, but not in the form of ISO 8601: write it as 2021-03-14 or 2021-03-14T15:09, or as the days since a first date", first)
	case dateLike.MatchString(first.text):
		return fmt.Errorf("%v is a date, and only a coordinate may be one: add a column of the days since a first date, and use that", first)
	case degreesLike.MatchString(first.text):
		return fmt.Errorf("%v is not a plain number: write angles as decimal degrees, negative to the west and south", first)
	case slices.Contains(s.chosen.attributes, first.column):
		return fmt.Errorf("%v is text, and only --covariates takes classes: for the covariance, add a column that is 1 in a class and 0 elsewhere", first)
	case slices.Contains(s.chosen.covariates, first.column):
		return fmt.Errorf("%v is text, where numbers are expected; if the column holds classes, give --categorical %s", first, s.label(first.column))
	}
	return fmt.Errorf("%v is not a finite number, and the column holds text: choose numeric columns with --coords and --value from %s", first, s.all())
}
