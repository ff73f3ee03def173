package dataset

import (
	"bufio"
	"compress/gzip"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/tilegp/tilegp/internal/atomicfile"
)

// Write writes columns of equal length as CSV, with every digit of each number.
func Write(target io.Writer, columns []Column) error {
	return (&Writer{target: target, delimiter: ','}).Write(columns, nil)
}

// Writer writes a table in parts that all have the same columns.
type Writer struct {
	target     io.Writer
	delimiter  byte
	file       *atomicfile.File // nil for standard output
	compressor *gzip.Writer
	begun      bool
}

// Create starts a file of CSV, or standard output for "-". A name that ends in
// .tsv or .tab gets tabs for commas, and one that ends in .gz is compressed.
// The file appears at Commit, whole.
func Create(path string) (*Writer, error) {
	if path == "-" {
		return &Writer{target: os.Stdout, delimiter: ','}, nil
	}
	file, err := atomicfile.Create(path)
	if err != nil {
		return nil, err
	}
	w := &Writer{target: file, delimiter: ',', file: file}
	name, compressed := strings.CutSuffix(strings.ToLower(path), ".gz")
	if compressed {
		w.compressor = gzip.NewWriter(file)
		w.target = w.compressor
	}
	if strings.HasSuffix(name, ".tsv") || strings.HasSuffix(name, ".tab") {
		w.delimiter = '\t'
	}
	return w, nil
}

// Write appends rows of numbers, followed by text.
func (w *Writer) Write(numbers []Column, text []TextColumn) error {
	return w.WriteWithDates(numbers, text, nil)
}

// WriteWithDates is Write, with the spellings of [Table.Dates] in place of their numbers.
func (w *Writer) WriteWithDates(numbers []Column, text []TextColumn, dates map[string]Dates) error {
	out := bufio.NewWriterSize(w.target, 1<<16)
	if !w.begun {
		_, _ = out.WriteString(strings.Join(header(numbers, text), string(w.delimiter)) + "\n") // Flush reports the error
		w.begun = true
	}
	rows := 0
	if len(numbers) > 0 {
		rows = len(numbers[0].Values)
	} else if len(text) > 0 {
		rows = len(text[0].Cells)
	}
	for i := range rows {
		line := out.AvailableBuffer()
		for _, column := range numbers {
			if date, isDate := dates[column.Name][column.Values[i]]; isDate {
				line = append(append(line, quote(date)...), w.delimiter)
			} else {
				line = append(appendNumbers(line, column.Values[i]), w.delimiter)
			}
		}
		for _, column := range text {
			line = append(append(line, Cell(column.Cells[i])...), w.delimiter)
		}
		if _, err := out.Write(append(line[:len(line)-1], '\n')); err != nil {
			return err
		}
	}
	return out.Flush()
}

// Commit finishes the file and gives it its name.
func (w *Writer) Commit() error {
	if w.compressor != nil {
		if err := w.compressor.Close(); err != nil {
			return err
		}
	}
	if w.file == nil {
		return nil
	}
	return w.file.Commit()
}

// Discard removes a file that is not committed.
func (w *Writer) Discard() {
	if w.file != nil {
		w.file.Discard()
	}
}

// header renames a text column whose name is taken.
func header(numbers []Column, text []TextColumn) (names []string) {
	for _, column := range numbers {
		names = append(names, Cell(column.Name))
	}
	for _, column := range text {
		for slices.Contains(names, Cell(column.Name)) {
			column.Name = "input_" + column.Name
		}
		names = append(names, Cell(column.Name))
	}
	return names
}

// Cell returns text as a CSV field that a spreadsheet will not run as a formula.
func Cell(text string) string {
	if strings.IndexAny(text, "=+-@\t\r") == 0 && !isNumber(text) {
		text = "'" + text
	}
	return quote(text)
}

func quote(text string) string {
	if strings.ContainsAny(text, ",\"\n\r;\t") {
		return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return text
}

func appendNumbers(line []byte, values ...float64) []byte {
	for i, v := range values {
		if i > 0 {
			line = append(line, ',')
		}
		line = strconv.AppendFloat(line, v, 'g', -1, 64)
	}
	return line
}
