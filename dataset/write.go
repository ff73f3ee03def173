package dataset

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/internal/atomicfile"
	"github.com/tilegp/tilegp/internal/fault"
)

// Write writes columns of equal length as CSV, with every digit of each number.
func Write(target io.Writer, columns []Column) error {
	return (&Writer{encoder: &textEncoder{target: target, delimiter: ','}}).Write(columns, nil)
}

// Writer writes a table in parts that all have the same columns.
type Writer struct {
	encoder encoder
	file    *atomicfile.File // nil for standard output
}

// encoder is one format of tables.
type encoder interface {
	add(part rowsToWrite) error
	finish() error
}

// rowsToWrite are numbers followed by text. Some of the numbers are dates.
type rowsToWrite struct {
	numbers []Column
	text    []TextColumn
	dates   map[string]Dates
}

// Frame says where the rows of a table of sites lie.
type Frame struct {
	// Coordinates counts the first columns, which hold them.
	Coordinates int
	// Geographic and CRS are as in a [Table].
	Geographic bool
	CRS        string
}

// Create starts a file in the format that its name says, or CSV on standard output for "-".
// A name that ends in .parquet or .pq gets Parquet, and any other text: with tabs for .tsv
// or .tab and otherwise commas, and compressed for .gz. The file appears at Commit, whole.
func Create(path string) (*Writer, error) { return CreateSites(path, Frame{}) }

// CreateSites is [Create] for a table of sites, in which NaN is an empty cell. A name that
// ends in .nc or .cdf gets NetCDF, with the points of the CF conventions. That and Parquet keep the CRS.
func CreateSites(path string, frame Frame) (*Writer, error) {
	if path == "-" {
		return &Writer{encoder: newTextEncoder(os.Stdout, path, frame)}, nil
	}
	file, err := atomicfile.Create(path)
	if err != nil {
		return nil, err
	}
	if frame.Geographic && frame.CRS == "" {
		frame.CRS = "EPSG:4326"
	}
	w := &Writer{file: file}
	switch strings.ToLower(filepath.Ext(path)) {
	case ".parquet", ".pq":
		w.encoder = &parquetEncoder{target: file, crs: frame.CRS}
	case ".npy":
		w.encoder = &numPyEncoder{target: file}
	case ".nc", ".cdf":
		if w.encoder, err = newPointEncoder(file, frame); err != nil {
			file.Discard()
			return nil, fault.Input("%s: %w", path, err)
		}
	default:
		w.encoder = newTextEncoder(file, path, frame)
	}
	return w, nil
}

// Write appends rows of numbers, followed by text.
func (w *Writer) Write(numbers []Column, text []TextColumn) error {
	return w.WriteWithDates(numbers, text, nil)
}

// WriteWithDates is Write, with the spellings of [Table.Dates] in place of their numbers.
func (w *Writer) WriteWithDates(numbers []Column, text []TextColumn, dates map[string]Dates) error {
	return w.encoder.add(rowsToWrite{numbers, text, dates})
}

// Commit finishes the file and gives it its name.
func (w *Writer) Commit() error {
	if err := w.encoder.finish(); err != nil || w.file == nil {
		return err
	}
	return w.file.Commit()
}

// Discard removes a file that is not committed.
func (w *Writer) Discard() {
	if w.file != nil {
		w.file.Discard()
	}
}

func (r rowsToWrite) len() int {
	switch {
	case len(r.numbers) > 0:
		return len(r.numbers[0].Values)
	case len(r.text) > 0:
		return len(r.text[0].Cells)
	}
	return 0
}

// names lists the columns, and renames one whose name an earlier one has.
func (r rowsToWrite) names() (names []string) {
	add := func(name string) {
		for slices.Contains(names, name) {
			name = "input_" + name
		}
		names = append(names, name)
	}
	for _, column := range r.numbers {
		add(column.Name)
	}
	for _, column := range r.text {
		add(column.Name)
	}
	return names
}
