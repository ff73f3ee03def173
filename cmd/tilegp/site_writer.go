package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/dataset/raster"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood"
)

// checkSiteFormat refuses a name that promises a format which cannot hold the targets.
func (s *siting) checkSiteFormat(path string) error {
	switch format := formatOf(path); {
	case format == rasterFormat && !s.gridded():
		return fault.Input("the name %s stands for a raster, so it needs --grid or --like", path)
	case format != "" && !slices.Contains(siteFormats, format):
		return fault.Input("the name %s stands for %s, in which tilegp writes no sites: choose from .csv, .parquet, .nc, and for a grid .tif and .asc", path, format)
	}
	return nil
}

// siteWriter writes results at targets, as a raster or else as a table.
type siteWriter struct {
	*targets
	path   string
	raster *raster.StackWriter
	rows   *dataset.Writer
}

// create starts a file, or standard output for "-". It refuses a raster of which any file is among the others.
func (t *targets) create(path string, bands []raster.Quantity, description string, others []string) (w *siteWriter, err error) {
	others = slices.Concat(others, t.inputs)
	for _, r := range t.selection.Rasters {
		others = append(others, r.Path)
	}
	w = &siteWriter{targets: t, path: path}
	if t.cells == nil || !raster.Writes(path) {
		if err := checkOutputs(others, path); err != nil {
			return nil, err
		}
		w.rows, err = dataset.CreateSites(path, t.frame())
		return w, err
	}
	stack := t.cells.Stack
	stack.Bands, stack.Description = bands, description
	if w.raster, err = raster.CreateStack(path, stack); err != nil {
		return nil, err
	}
	if err := checkOutputs(others, w.raster.Files()...); err != nil {
		w.discard()
		return nil, err
	}
	if t.warn(w.raster.Notes()); t.frame().CRS == "" && !stack.Geographic && formatOf(path) != numPyFormat {
		t.warn([]string{fmt.Sprintf("%s has no coordinate reference system (CRS), since the data name none; for a GIS, give theirs with --crs", path)})
	}
	return w, nil
}

// write takes a column for each band, with a value for each of the part's sites. A table
// also gets a label in every row, if that has a name, and then the sites' own columns.
func (w *siteWriter) write(part *sitePart, results []dataset.Column, labels func(rows int) []dataset.TextColumn) error {
	if w.raster != nil {
		bands := make([][]float64, len(results))
		for b, column := range results {
			bands[b] = column.Values
		}
		return w.raster.Write(part.places, bands)
	}
	columns, rows := slices.Clone(part.listed.Coordinates), len(part.listed.Coordinates[0].Values)
	for _, column := range results {
		if len(column.Values) < rows { // a file's masked rows stay, without results
			spread := slices.Repeat([]float64{math.NaN()}, rows)
			for i, row := range part.places {
				spread[row] = column.Values[i]
			}
			column.Values = spread
		}
		columns = append(columns, column)
	}
	numbers, text := []dataset.Column(nil), part.listed.Others
	if format := formatOf(w.path); format == parquetFormat || format == netCDFFormat {
		numbers, text = typedOthers(part.listed, w.selection.Rasters)
	}
	return w.rows.WriteWithDates(append(columns, numbers...), slices.Concat(labels(rows), text), part.listed.Dates)
}

// typedOthers gives as numbers those of the sites' own columns that were read as such. The rest may be labels, and stay text.
func typedOthers(sites *dataset.Table, rasters []likelihood.Raster) (numbers []dataset.Column, text []dataset.TextColumn) {
	read := slices.Concat([]dataset.Column{sites.Untransformed}, sites.Covariates, sites.Attributes)
	for _, column := range sites.Others {
		i := slices.IndexFunc(read, func(c dataset.Column) bool { return c.Values != nil && strings.EqualFold(c.Name, column.Name) })
		if i < 0 || slices.ContainsFunc(rasters, func(r likelihood.Raster) bool { return strings.EqualFold(r.Name, column.Name) }) {
			text = append(text, column)
		} else {
			numbers = append(numbers, dataset.Column{Name: column.Name, Values: read[i].Values})
		}
	}
	return numbers, text
}

func (w *siteWriter) commit() error {
	if w.raster != nil {
		return w.raster.Commit()
	}
	return w.rows.Commit()
}

// discard gives up what is not committed. A nil writer has nothing.
func (w *siteWriter) discard() {
	switch {
	case w == nil:
	case w.raster != nil:
		w.raster.Discard()
	case w.rows != nil:
		w.rows.Discard()
	}
}

// placed is what a JSON result says of its targets.
type placed struct {
	Empty int    `json:"empty,omitempty"`
	CRS   string `json:"crs,omitempty"`
}

func (t *targets) placed() placed { return placed{t.empty, t.frame().CRS} }
