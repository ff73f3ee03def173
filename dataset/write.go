package dataset

import (
	"bufio"
	"io"
	"slices"
	"strconv"
	"strings"
)

// Write writes columns of equal length as CSV, with every digit of each number.
func Write(target io.Writer, columns []Column) error {
	return (&Writer{Target: target}).Write(columns, nil)
}

// Writer writes a CSV in parts that all have the same columns.
type Writer struct {
	Target io.Writer
	begun  bool
}

// Write appends rows of numbers, followed by text.
func (w *Writer) Write(numbers []Column, text []TextColumn) error {
	out := bufio.NewWriterSize(w.Target, 1<<16)
	var err error
	if !w.begun {
		_, err = out.WriteString(header(numbers, text))
		w.begun = true
	}
	for i := 0; i < len(numbers[0].Values) && err == nil; i++ {
		line := out.AvailableBuffer()
		for _, column := range numbers {
			line = append(appendNumbers(line, column.Values[i]), ',')
		}
		for _, column := range text {
			line = append(append(line, Cell(column.Cells[i])...), ',')
		}
		_, err = out.Write(append(line[:len(line)-1], '\n'))
	}
	return out.Flush()
}

// header renames a text column whose name is taken.
func header(numbers []Column, text []TextColumn) string {
	var names []string
	for _, column := range numbers {
		names = append(names, Cell(column.Name))
	}
	for _, column := range text {
		for slices.Contains(names, Cell(column.Name)) {
			column.Name = "input_" + column.Name
		}
		names = append(names, Cell(column.Name))
	}
	return strings.Join(names, ",") + "\n"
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
