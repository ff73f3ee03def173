package dataset

import (
	"errors"
	"io"
	"math"
	"strings"

	"github.com/parquet-go/parquet-go"
)

// parquetCRSKey is where a Parquet file's metadata has its CRS.
const parquetCRSKey = "crs"

// parquetEncoder writes numbers as doubles, with null for NaN, and text and dates as strings.
type parquetEncoder struct {
	target io.Writer
	crs    string
	writer *parquet.GenericWriter[any] // for a schema that no Go type has
}

// orderedGroup keeps its columns in their order, where a [parquet.Group] sorts them by name.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g orderedGroup) Fields() []parquet.Field { return g.fields }

func (e *parquetEncoder) begin(part rowsToWrite) {
	const rowsPerGroup = 1 << 20 // which the writer holds in memory
	root := orderedGroup{Group: parquet.Group{}}
	for i, name := range part.names() {
		node := parquet.String()
		if i < len(part.numbers) && part.dates[part.numbers[i].Name] == nil {
			node = parquet.Leaf(parquet.DoubleType)
		}
		root.Group[name] = parquet.Optional(node)
		root.fields = append(root.fields, parquet.Group{name: root.Group[name]}.Fields()...)
	}
	e.writer = parquet.NewGenericWriter[any](e.target, parquet.NewSchema("tilegp", root), parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(rowsPerGroup))
	if e.crs != "" {
		e.writer.SetKeyValueMetadata(parquetCRSKey, e.crs)
	}
}

func (e *parquetEncoder) add(part rowsToWrite) error {
	if e.writer == nil {
		e.begin(part)
	}
	rows := make([]parquet.Row, 1024)
	for from := 0; from < part.len(); from += len(rows) {
		some := rows[:min(len(rows), part.len()-from)]
		for i := range some {
			some[i] = part.appendParquet(some[i][:0], from+i)
		}
		if _, err := e.writer.WriteRows(some); err != nil {
			return err
		}
	}
	return nil
}

func (r rowsToWrite) appendParquet(row parquet.Row, i int) parquet.Row {
	const absent, present = 0, 1 // the definition levels of an optional column
	text := func(cell string) parquet.Value {
		return parquet.ByteArrayValue([]byte(strings.ToValidUTF8(cell, "\ufffd"))).Level(0, present, len(row))
	}
	for _, column := range r.numbers {
		switch value, dates := column.Values[i], r.dates[column.Name]; {
		case math.IsNaN(value):
			row = append(row, parquet.NullValue().Level(0, absent, len(row)))
		case dates != nil:
			row = append(row, text(dates.Spell(value)))
		default:
			row = append(row, parquet.DoubleValue(value).Level(0, present, len(row)))
		}
	}
	for _, column := range r.text {
		row = append(row, text(column.Cells[i]))
	}
	return row
}

func (e *parquetEncoder) finish() error {
	if e.writer == nil {
		return errors.New("a Parquet file needs columns")
	}
	return e.writer.Close()
}
