// Package dataset reads the files that the tilegp command reads, and writes tables.
//
// [Read] takes text tables as people save them, Parquet, ESRI ASCII grids, and
// through GDAL's tools NetCDF and GeoTIFF. The [Table] that it returns gives
// the observations and the distance that suits their coordinates:
//
//	table, err := dataset.Read("soil.csv", dataset.Selection{})
//	...
//	fit, err := likelihood.Fit(ctx, table.Data(), likelihood.Options{Distance: table.Distance()})
//
// Where a file is ambiguous, the error says so. What is only doubtful is in
// the table's Notes, which a program should show to its user.
package dataset

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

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
	// ValuesFile holds the values, if the table holds only their locations.
	ValuesFile string
	// Step is a raster's band or time step, from 1.
	Step int

	// Box keeps the rows within the lowest x and y and the highest x and y.
	Box []float64
	// Sample, if positive, then keeps that many, chosen by the Seed.
	Sample int
	Seed   uint64
	// Transform is "" or "log".
	Transform string
}

// Read reads a file, or standard input for "-". Every error names the file and
// matches likelihood.ErrInput.
func Read(path string, selection Selection) (*Table, error) {
	source, err := open(path, &selection)
	if err != nil {
		return nil, blame(path, err)
	}
	defer source.Close()
	table, err := parse(source, selection)
	if err != nil {
		return nil, blame(path, err)
	}
	table.selection = selection
	table.Notes = append(source.notes, table.Notes...)
	return table, nil
}

func blame(path string, err error) error {
	if path == "-" {
		path = "standard input"
	}
	if failure, ok := errors.AsType[*fs.PathError](err); ok && failure.Path == path {
		err = failure.Err
	}
	return fault.Input("%s: %w", path, err)
}

func parse(source io.Reader, selection Selection) (*Table, error) {
	all, err := readText(source)
	if err != nil {
		return nil, err
	}
	l, err := detect(all[0], selection)
	if err != nil {
		return nil, err
	}
	chosen, err := l.choose(selection)
	if err != nil {
		return nil, err
	}
	s := newScanner(l, chosen, selection)
	for i, text := range all {
		if err := s.scan(text); err != nil {
			return nil, err
		}
		all[i] = nil
	}
	if len(s.lines) == 0 {
		return nil, errNoRows
	}
	fixed := len(chosen.coordinates) + len(chosen.covariates)
	if !selection.SitesOnly {
		value, err := l.soleValue(s.columns[fixed:])
		if err != nil {
			return nil, err
		}
		s.columns = append(s.columns[:fixed], value)
	}
	if err := checkNumbers(s.columns, l.delimiter, selection.Decimal); err != nil {
		return nil, err
	}
	table := s.take()
	if err := table.dropIncomplete(); err != nil {
		return nil, err
	}
	return table, table.narrow(selection)
}

var errNoRows = errors.New("too few points: there is a header and no rows")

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
