package dataset

import (
	"bytes"
	"fmt"
	"iter"
	"math"
	"slices"
)

// ReadSites reads a file of sites at which to predict from the data. They have the
// data's columns. The value may be absent, or NaN in some rows; nothing else may be missing.
func ReadSites(path string, data *Table) (sites *Table, err error) {
	for sites, err = range SitesInParts(path, data, math.MaxInt) {
		break
	}
	return sites, err
}

// SitesInParts is [ReadSites] for a file of any length. It yields parts of at
// least the given number of rows, but for the last.
func SitesInParts(path string, data *Table, rows int) iter.Seq2[*Table, error] {
	like := data.selection
	selection := Selection{SitesOnly: true, Value: data.Value.Name, Missing: like.Missing, Decimal: like.Decimal, Transform: like.Transform, Step: like.Step}
	return func(yield func(*Table, error) bool) {
		if err := eachPart(path, data, selection, rows, func(t *Table) bool { return yield(t, nil) }); err != nil {
			yield(nil, blame(path, err))
		}
	}
}

func eachPart(path string, data *Table, selection Selection, rows int, use func(*Table) bool) error {
	source, err := open(path, &selection)
	if err != nil {
		return err
	}
	defer source.Close()
	var s *scanner
	for text, err := range chunks(source) {
		if err == nil && s == nil {
			s, err = siteScanner(text, data, selection)
		}
		if err == nil && len(s.lines) >= rows && len(bytes.TrimSpace(text)) > 0 {
			var part *Table
			if part, err = s.takeSites(selection); err == nil && !use(part) {
				return nil
			}
		}
		if err == nil {
			err = s.scan(text)
		}
		if err != nil {
			return err
		}
	}
	if len(s.lines) == 0 {
		if s.columns[0].known == 0 {
			return errNoRows
		}
		return nil
	}
	part, err := s.takeSites(selection)
	if err == nil {
		use(part)
	}
	return err
}

func siteScanner(text []byte, data *Table, selection Selection) (*scanner, error) {
	l, err := detect(text, selection)
	if err != nil {
		return nil, err
	}
	var like Selection
	for _, column := range data.Coordinates {
		like.Coordinates = append(like.Coordinates, column.Name)
	}
	_, unnamed := l.findAll(like.Coordinates)
	if !l.header && len(l.names) >= len(like.Coordinates) {
		copy(l.names, like.Coordinates)
		if len(l.names) == len(like.Coordinates)+1 {
			l.names[len(like.Coordinates)] = data.Value.Name
		}
	} else if unnamed != nil {
		like.Coordinates = nil
	}
	for _, column := range data.Covariates {
		if _, err := l.find(column.Name); err != nil {
			return nil, fmt.Errorf("the model's mean needs the covariate %s at every site, but %w", column.Name, err)
		}
		like.Covariates = append(like.Covariates, column.Name)
	}
	if _, err := l.find(selection.Value); err == nil {
		like.Value = selection.Value
	}
	like.SitesOnly = like.Value == ""
	chosen, err := l.choose(like)
	if err != nil {
		return nil, err
	}
	if len(chosen.coordinates) != len(data.Coordinates) || chosen.geographic != data.Geographic {
		return nil, fmt.Errorf("the coordinates (%s) are not of the data's kind: name them as the data's are named", l.list(chosen.coordinates))
	}
	s := newScanner(l, chosen, selection)
	s.others = l.matching(func(index int, _ string) bool { return !slices.Contains(chosen.coordinates, index) })
	s.cells = make([][]string, len(s.others))
	return s, nil
}

func (s *scanner) takeSites(selection Selection) (*Table, error) {
	if err := checkNumbers(s.columns, s.delimiter, selection.Decimal); err != nil {
		return nil, err
	}
	t := s.take()
	for _, column := range slices.Concat(t.Coordinates, t.Covariates) {
		if row := slices.IndexFunc(column.Values, math.IsNaN); row >= 0 {
			return nil, fmt.Errorf("line %d: %s is missing, and a prediction needs it; fill it in, or remove the row", t.Lines[row], column.Name)
		}
	}
	t.noteFillValues()
	return t, t.transform(selection.Transform)
}
