package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tilegp/tilegp/dataset/crs"
	"github.com/tilegp/tilegp/dataset/raster"
	"github.com/tilegp/tilegp/likelihood"
)

// ParseRaster reads NAME=FILE. A file's name may be followed by a variable or a
// band's name, by a band's or time step's number, or by both, each after a colon.
func ParseRaster(text string) (likelihood.Raster, error) {
	name, path, _ := strings.Cut(text, "=")
	r := likelihood.Raster{Name: strings.TrimSpace(name), Path: path}
	if r.Name == "" || path == "" || strings.Contains(name, ",") {
		return r, errors.New("it takes the form NAME=FILE, such as elevation=dem.tif, with no comma in the name")
	}
	r.Path, r.Variable = splitPart(path)
	colon := strings.LastIndexByte(r.Variable, ':')
	if number, err := strconv.Atoi(r.Variable[colon+1:]); err == nil && number > 0 {
		r.Variable, r.Band = r.Variable[:max(0, colon)], number
	}
	return r, nil
}

// layer is a raster that supplies a column.
type layer struct {
	likelihood.Raster // as it was given
	absolute          string
	file              *raster.File
	// toFile takes the data's coordinates to the file's.
	toFile *crs.Transform
}

func (l *layer) String() string { return fmt.Sprintf("the raster %s (%s)", l.Name, l.Path) }

func openLayer(r likelihood.Raster) (l *layer, err error) {
	l = &layer{Raster: r}
	if l.absolute, err = filepath.Abs(r.Path); err == nil {
		l.file, err = raster.OpenBand(l.absolute, raster.Band{Name: r.Variable, Number: r.Band, Likely: r.Name})
	}
	if err != nil {
		return nil, fmt.Errorf("%v: %w", l, withoutPath(l.absolute, err))
	}
	return l, nil
}

// sample returns the values at some of the data's kind of sites, with NaN where there are none.
func (l *layer) sample(x, y []float64, missing []string) (values []float64, outside func(row int) bool, err error) {
	if x, y, err = l.toFile.Apply(x, y); err == nil {
		values, err = l.file.Sample(x, y)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("%v: %w", l, err)
	}
	for i, value := range values {
		if math.IsInf(value, 0) {
			values[i] = math.NaN()
		}
	}
	(&column{values: values}).dropDeclared(missing)
	return values, func(row int) bool { return !l.file.Contains(x[row], y[row]) }, nil
}

// rasterNamed returns the index of the raster that supplies a column, or −1.
func (s Selection) rasterNamed(name string) int {
	return slices.IndexFunc(s.Rasters, func(r likelihood.Raster) bool { return sameName(r.Name, name) })
}

func sameName(a, b string) bool { return strings.EqualFold(strings.TrimSpace(a), strings.TrimSpace(b)) }

// named returns the test of a name, in any letter case.
func named(name string) func(string) bool {
	return func(other string) bool { return sameName(name, other) }
}

// Uses reports whether a column is among the covariates, the attributes and the noise.
func (s Selection) Uses(name string) bool {
	return slices.ContainsFunc(slices.Concat(s.Covariates, s.Attributes, []string{s.NoiseSD}), named(name))
}

// ofFile leaves out the columns that rasters supply, and the rasters that supply none.
func (s Selection) ofFile() Selection {
	all := s
	sampled := func(name string) bool { return all.rasterNamed(name) >= 0 }
	s.Categorical = slices.DeleteFunc(slices.Clone(s.Categorical), sampled)
	s.Rasters = slices.DeleteFunc(slices.Clone(s.Rasters), func(r likelihood.Raster) bool { return !s.Uses(r.Name) })
	s.Covariates, s.Attributes = slices.DeleteFunc(slices.Clone(s.Covariates), sampled), slices.DeleteFunc(slices.Clone(s.Attributes), sampled)
	if sampled(s.NoiseSD) {
		s.NoiseSD = ""
	}
	return s
}

func (s Selection) checkRasters() error {
	for i, r := range s.Rasters {
		if r.Name == "" {
			return fmt.Errorf("the raster %s has no name", r.Path)
		}
		if s.rasterNamed(r.Name) != i {
			return fmt.Errorf("two rasters are named %s", r.Name)
		}
		if slices.ContainsFunc(append(strings.Split(s.Value, ","), s.Coordinates...), named(r.Name)) {
			return fmt.Errorf("the raster %s cannot be the value or a coordinate: give it another name, or read it as DATA", r.Name)
		}
	}
	return nil
}

// noteReplaced warns of the file's columns that have a raster's name.
func (s *scanner) noteReplaced() {
	for _, name := range s.names {
		if i := s.source.selection.rasterNamed(name); i >= 0 {
			s.notes = append(s.notes, fmt.Sprintf("%s is taken from the raster %s, and not from the column of that name", name, s.source.selection.Rasters[i].Path))
		}
	}
}

// sampleRasters gives the data their columns from rasters, and drops the rows on empty cells.
func (t *Table) sampleRasters(wanted Selection) error {
	if err := t.openLayers(); err != nil || t.layers == nil {
		return err
	}
	if err := t.addRasters(t.layers, wanted); err != nil {
		return err
	}
	for _, column := range t.numbers() {
		if t.layerNamed(column.Name) != nil {
			t.noteFillValue(column)
		}
	}
	t.Dropped += t.keep(t.isComplete())
	if len(t.Lines) == 0 {
		return errors.New("too few points: the rasters do not cover any site together")
	}
	return nil
}

// openLayers opens the rasters that the selection uses, and reconciles their systems with the table's.
func (t *Table) openLayers() error {
	for _, r := range t.selection.Rasters {
		l, err := openLayer(r)
		if err != nil {
			return err
		}
		if len(t.Coordinates) < 2 || t.Dates[t.Coordinates[0].Name] != nil || t.Dates[t.Coordinates[1].Name] != nil {
			return fmt.Errorf("%v is sampled at two coordinates in space, which the sites lack", l)
		}
		if slices.ContainsFunc(append(slices.Concat(t.Coordinates, t.Variables), t.Value), func(c Column) bool { return sameName(c.Name, r.Name) }) {
			return fmt.Errorf("%v has the name of the value or a coordinate: give it another", l)
		}
		t.layers = append(t.layers, l)
	}
	if err := t.adoptSystem(); err != nil {
		return err
	}
	for _, l := range t.layers {
		if t.CRS != "" && l.file.CRS == "" && !l.file.Geographic {
			t.notef("%v names no coordinate reference system, and is taken to be in the data's, %s", l, crs.Name(t.CRS))
		}
		var err error
		if l.toFile, err = t.Reconcile(&l.file.Grid); err != nil {
			return fmt.Errorf("%v: %w", l, err)
		}
	}
	return nil
}

// layerNamed returns the raster that supplies a column, or nil.
func (t *Table) layerNamed(name string) *layer {
	if i := slices.IndexFunc(t.layers, func(l *layer) bool { return sameName(l.Name, name) }); i >= 0 {
		return t.layers[i]
	}
	return nil
}

// addRasters samples the rasters at the table's sites, and puts their columns among
// the file's in the order wanted. A site outside a raster is an error. An empty cell is a missing value.
func (t *Table) addRasters(layers []*layer, wanted Selection) error {
	sampled := map[string]Column{}
	for _, l := range layers {
		values, outside, err := l.sample(t.Coordinates[0].Values, t.Coordinates[1].Values, wanted.Missing)
		if err != nil {
			return err
		}
		empty := t.rowsWhere(func(row int) bool { return !isKnown(values[row]) })
		if beyond := slices.DeleteFunc(slices.Clone(empty), func(row int) bool { return !outside(row) }); len(beyond) > 0 {
			return t.notCovered(l, beyond)
		}
		required := wanted.borrowed || slices.ContainsFunc(wanted.Attributes, named(l.Name))
		if len(empty) > 0 && (required || len(empty) == len(values)) {
			return fmt.Errorf("%s: %v does not cover the site %s: its cell is empty, as for %d of %d sites; fill the raster's gaps, or leave those sites out",
				t.places(empty), l, t.site(empty[0]), len(empty), len(values))
		}
		if len(empty) > 0 {
			t.notef("%s: %v has an empty cell at %d of %d sites, which are dropped", t.places(empty), l, len(empty), len(values))
		}
		sampled[l.Name] = Column{l.Name, values}
	}
	merge := func(names []string, read []Column) (columns []Column) {
		for _, name := range names {
			if i := wanted.rasterNamed(name); i >= 0 {
				column := sampled[wanted.Rasters[i].Name]
				columns = append(columns, Column{column.Name, slices.Clone(column.Values)})
			} else {
				columns, read = append(columns, read[0]), read[1:]
			}
		}
		return columns
	}
	t.Covariates, t.Attributes = merge(wanted.Covariates, t.Covariates), merge(wanted.Attributes, t.Attributes)
	t.NoiseSD = merge([]string{wanted.NoiseSD}, []Column{t.NoiseSD})[0]
	return nil
}

func (t *Table) notCovered(l *layer, rows []int) error {
	box, advice := l.file.Bounds(), "give a larger raster, or leave those sites out"
	if !t.selection.borrowed {
		advice += " with --bbox"
	}
	if len(rows) == len(t.Lines) {
		advice = "check the sites' coordinate reference system, and give it with --crs"
	}
	return fmt.Errorf("%v does not cover %d of %d sites, such as %s%s: it spans %.10g to %.10g and %.10g to %.10g in %s; %s", l, len(rows), len(t.Lines),
		t.site(rows[0]), t.lineOf(rows[0]), box[0], box[2], box[1], box[3], cmp.Or(crs.Name(l.file.CRS), "its own coordinates"), advice)
}
