package dataset

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"
)

// Write writes columns of equal length as CSV, with every digit of each number.
func Write(target io.Writer, columns []Column) error {
	writer, row := csv.NewWriter(target), make([]string, len(columns))
	for j, column := range columns {
		// A spreadsheet would run a name that looks like a formula.
		if row[j] = column.Name; strings.IndexAny(row[j], "=+-@") == 0 {
			row[j] = "'" + row[j]
		}
	}
	err := writer.Write(row)
	for i := 0; i < len(columns[0].Values) && err == nil; i++ {
		for j, column := range columns {
			row[j] = strconv.FormatFloat(column.Values[i], 'g', -1, 64)
		}
		err = writer.Write(row)
	}
	writer.Flush()
	return writer.Error()
}
