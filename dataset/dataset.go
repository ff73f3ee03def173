// Package dataset reads the files that the tilegp command reads, and writes tables.
//
// [Read] takes text tables as people save them, Parquet, Excel workbooks, GeoJSON,
// ESRI ASCII grids, and through GDAL's tools NetCDF, GeoTIFF, GeoPackages and
// shapefiles. The [Table] that it returns gives the observations
// and the distance that suits their coordinates:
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
	"io/fs"
	"slices"

	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood"
)

// Selection chooses columns, by name or by position from 1. Empty fields are
// worked out from the file.
type Selection struct {
	Coordinates []string
	// Value is one column, or several variables with commas between them.
	Value      string
	Covariates []string
	// Attributes are further numbers that the model needs of every site. NoiseSD is
	// the known error of each value, without which a row counts as incomplete.
	Attributes []string
	NoiseSD    string
	// Rasters supply the covariates, the attributes and the noise of their names, in
	// place of any such column of the file.
	Rasters []likelihood.Raster
	// Categorical names the covariates whose numbers are classes. Text always is.
	Categorical []string
	// CRS is the coordinate reference system of the file, which must not name another.
	CRS string
	// SitesOnly reads no value.
	SitesOnly bool
	// Degrees takes the first two coordinates as longitude and latitude, if
	// their names do not say which they are.
	Degrees bool
	// Missing lists further spellings of a missing value, such as -9999.
	Missing []string
	// Decimal is the decimal mark, "." or ",", if the file leaves it in doubt.
	Decimal string
	// ValuesFile holds the values, if the table holds only their locations.
	ValuesFile string
	// Step is a raster's band or time step, from 1.
	Step int
	// Slices chooses a step, from 1, along named dimensions of a NetCDF variable.
	Slices map[string]int

	// Box keeps the rows within the lowest x and y and the highest x and y.
	Box []float64
	// Sample, if positive, then keeps that many, chosen by the Seed.
	Sample int
	Seed   uint64
	// Transform is "" or "log".
	Transform string

	borrowed bool     // the names are those of the data, and the file holds sites
	worded   []string // the data's categories whose classes are not all numbers
}

// Read reads a file, or standard input for "-". FILE:NAME is a workbook's sheet or
// a GeoPackage's layer. Every error names the file and matches likelihood.ErrInput.
func Read(path string, selection Selection) (*Table, error) {
	if err := selection.checkRasters(); err != nil {
		return nil, fault.Input("%w", err)
	}
	source, err := open(path, selection.ofFile())
	if err != nil {
		return nil, inFile(path, err)
	}
	defer source.close()
	table, err := source.readTable(selection)
	if err != nil {
		return nil, inFile(path, err)
	}
	return table, nil
}

// inFile puts the file's name before an error.
func inFile(path string, err error) error {
	if path == "-" {
		path = "standard input"
	}
	return fault.Input("%s: %w", path, withoutPath(path, err))
}

// withoutPath takes a file's name out of the system's error, for a message that has it already.
func withoutPath(path string, err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok && failure.Path == path {
		return failure.Err
	}
	return err
}

var errNoRows = errors.New("too few points: there is a header and no rows")

func (s *source) readTable(wanted Selection) (*Table, error) {
	scanned, err := s.scanAll(layout.choose)
	if err != nil {
		return nil, err
	}
	if !s.selection.SitesOnly {
		if err := scanned.keepSoleValue(); err != nil {
			return nil, err
		}
	}
	t, err := scanned.take()
	if err != nil {
		return nil, err
	}
	for _, step := range []func() error{
		t.dropIncomplete,
		t.applySystem,
		t.selectRegion,
		func() error { return t.sampleRasters(wanted) },
		t.selectSample,
		func() error { return t.requireAll(t.Attributes, "the model") },
		func() error { return t.findCategories(wanted.Categorical) },
		t.expandCategories,
		t.transform,
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	t.noteStraySites()
	t.noteOutliers()
	return t, nil
}

// scanAll collects, from every row, the columns that choose picks.
func (s *source) scanAll(choose func(layout, Selection) (choice, error)) (*scanner, error) {
	all, err := readText(s.text)
	if err != nil {
		return nil, err
	}
	l, err := s.layout(all[0])
	if err != nil {
		return nil, err
	}
	chosen, err := choose(l, s.selection)
	if err != nil {
		return nil, err
	}
	scanned := newScanner(s, l, chosen)
	scanned.noteReplaced()
	for i, text := range all {
		if err := scanned.scan(text); err != nil {
			return nil, err
		}
		all[i] = nil
	}
	scanned.finish()
	if len(scanned.lines) == 0 {
		return nil, errNoRows
	}
	return scanned, nil
}

// keepSoleValue drops the candidates for the value that turned out to hold no number.
func (s *scanner) keepSoleValue() error {
	fixed := len(s.chosen.fixed())
	candidates := s.columns[fixed:]
	if len(candidates) == 1 || s.chosen.several {
		return nil
	}
	candidates = slices.DeleteFunc(candidates, func(c *column) bool {
		c.dropDeclared(s.source.selection.Missing)
		return !slices.ContainsFunc(c.values, isKnown)
	})
	switch len(candidates) {
	case 0:
		return fmt.Errorf("no numeric column is left to be the value: choose with --coords and --value from %s", s.all())
	case 1:
		s.columns = s.columns[:fixed+1]
		return nil
	}
	var indices []int
	for _, c := range candidates {
		indices = append(indices, c.index)
	}
	return fmt.Errorf("several numeric columns could be the value (%s): choose one with --value", s.list(indices))
}
