package dataset

import (
	"bufio"
	"compress/gzip"
	"io"
	"math"
	"strconv"
	"strings"
)

// textEncoder writes CSV, or the same with tabs.
type textEncoder struct {
	target     io.Writer
	delimiter  byte
	compressor *gzip.Writer
	blankNaN   bool
	begun      bool
}

func newTextEncoder(target io.Writer, path string, frame Frame) *textEncoder {
	e := &textEncoder{target: target, delimiter: ',', blankNaN: frame.Coordinates > 0}
	name, compressed := strings.CutSuffix(strings.ToLower(path), ".gz")
	if compressed {
		e.compressor = gzip.NewWriter(target)
		e.target = e.compressor
	}
	if strings.HasSuffix(name, ".tsv") || strings.HasSuffix(name, ".tab") {
		e.delimiter = '\t'
	}
	return e
}

func (e *textEncoder) add(part rowsToWrite) error {
	out := bufio.NewWriterSize(e.target, 1<<16)
	if !e.begun {
		names := part.names()
		for i, name := range names {
			names[i] = Cell(name)
		}
		_, _ = out.WriteString(strings.Join(names, string(e.delimiter)) + "\n") // Flush reports the error
		e.begun = true
	}
	for i := range part.len() {
		line := out.AvailableBuffer()
		for _, column := range part.numbers {
			value := column.Values[i]
			if date, isDate := part.dates[column.Name][value]; isDate {
				line = append(line, quote(date)...)
			} else if !e.blankNaN || !math.IsNaN(value) {
				line = appendNumbers(line, value)
			}
			line = append(line, e.delimiter)
		}
		for _, column := range part.text {
			line = append(append(line, Cell(column.Cells[i])...), e.delimiter)
		}
		if _, err := out.Write(append(line[:len(line)-1], '\n')); err != nil {
			return err
		}
	}
	return out.Flush()
}

func (e *textEncoder) finish() error {
	if e.compressor == nil {
		return nil
	}
	return e.compressor.Close()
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
