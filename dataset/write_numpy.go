package dataset

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"os"

	"github.com/tilegp/tilegp/dataset/internal/npy"
)

// numPyEncoder writes a .npy file of records: numbers as doubles, dates as microseconds
// in UTC, and text as UTF-8 bytes. The header holds the count of rows and the width
// of the longest text, so the parts wait in a temporary file until both are known.
type numPyEncoder struct {
	target io.Writer
	spool  *os.File
	// parts describe the records in the spool, whose text is as wide as their own longest.
	parts []npy.Header
}

func (r rowsToWrite) numPyHeader() npy.Header {
	header := npy.Header{Shape: []int{r.len()}}
	for i, name := range r.names() {
		t := npy.Type{Kind: npy.Float, Size: 8}
		if i >= len(r.numbers) {
			t = npy.Type{Kind: npy.Bytes, Size: 1}
			for _, cell := range r.text[i-len(r.numbers)].Cells {
				t.Size = max(t.Size, len(cell))
			}
		} else if r.dates[r.numbers[i].Name] != nil {
			t.Kind, t.Unit = npy.Datetime, "us"
		}
		header.Fields = append(header.Fields, npy.Field{Name: name, Type: t})
	}
	return header
}

func (e *numPyEncoder) add(part rowsToWrite) (err error) {
	if e.spool == nil {
		if e.spool, err = os.CreateTemp("", "tilegp-table-"); err != nil {
			return err
		}
		if err := os.Remove(e.spool.Name()); err != nil { // it lasts while it is open
			return err
		}
	}
	header, out := part.numPyHeader(), bufio.NewWriterSize(e.spool, 1<<16)
	e.parts = append(e.parts, header)
	for row := range part.len() {
		record := out.AvailableBuffer()
		for i, column := range part.numbers {
			record = binary.LittleEndian.AppendUint64(record, numPyBits(column.Values[row], header.Fields[i].Kind))
		}
		for i, column := range part.text {
			record = appendPadded(record, column.Cells[row], header.Fields[len(part.numbers)+i].Size)
		}
		_, _ = out.Write(record) // Flush reports the error
	}
	return out.Flush()
}

func numPyBits(value float64, kind npy.Kind) uint64 {
	const notATime = 1 << 63
	switch {
	case kind == npy.Float:
		return math.Float64bits(value)
	case math.IsNaN(value):
		return notATime
	}
	days, fraction := math.Modf(value)
	return uint64(int64(days)*secondsPerDay*1e6 + int64(math.Round(fraction*secondsPerDay*1e6)))
}

func appendPadded[Text string | []byte](record []byte, text Text, size int) []byte {
	return append(append(record, text...), make([]byte, size-len(text))...)
}

func (e *numPyEncoder) finish() error {
	if e.spool == nil {
		return errors.New("a NumPy table needs columns")
	}
	defer e.spool.Close()
	whole := npy.Header{Shape: []int{0}, Fields: make([]npy.Field, len(e.parts[0].Fields))}
	for _, part := range e.parts {
		whole.Shape[0] += part.Shape[0]
		for i, field := range part.Fields {
			if field.Size > whole.Fields[i].Size {
				whole.Fields[i] = field
			}
		}
	}
	in, out := bufio.NewReaderSize(io.NewSectionReader(e.spool, 0, math.MaxInt64), 1<<16), bufio.NewWriterSize(e.target, 1<<16)
	_, _ = out.Write(whole.Encode()) // Flush reports the error
	for _, part := range e.parts {
		narrow := make([]byte, part.RecordSize())
		for range part.Shape[0] {
			if _, err := io.ReadFull(in, narrow); err != nil {
				return err
			}
			record, rest := out.AvailableBuffer(), narrow
			for i, field := range part.Fields {
				record, rest = appendPadded(record, rest[:field.Size], whole.Fields[i].Size), rest[field.Size:]
			}
			_, _ = out.Write(record)
		}
	}
	return out.Flush()
}
