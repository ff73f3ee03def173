package dataset

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math/big"
	"os"
	"strings"

	"github.com/parquet-go/parquet-go"
)

// parquetToCSV writes a file's flat columns.
func parquetToCSV(out *bufio.Writer, path string) (err error) {
	defer func() {
		if cause := recover(); cause != nil { // the library panics on some damage
			err = fmt.Errorf("the Parquet file is damaged: %v", cause)
		}
	}()
	handle, err := os.Open(path)
	if err != nil {
		return err
	}
	defer handle.Close()
	info, err := handle.Stat()
	if err != nil {
		return err
	}
	file, err := parquet.OpenFile(handle, info.Size())
	if err != nil {
		return fmt.Errorf("the Parquet file is damaged: %w", err)
	}
	var names []string
	formats := map[int]func([]byte, parquet.Value) []byte{}
	for _, column := range file.Root().Columns() {
		if column.Leaf() && !column.Repeated() && column.Name() != "__index_level_0__" {
			names, formats[column.Index()] = append(names, quote(column.Name())), parquetFormat(column.Type())
		}
	}
	if _, err := out.WriteString(strings.Join(names, ",") + "\n"); err != nil || names == nil {
		return err
	}
	reader, rows := parquet.NewReader(file), make([]parquet.Row, 1024)
	defer reader.Close()
	for {
		count, failure := reader.ReadRows(rows)
		for _, row := range rows[:count] {
			line := out.AvailableBuffer()
			for _, value := range row {
				if format := formats[value.Column()]; format != nil && value.IsNull() {
					line = append(line, "NA,"...)
				} else if format != nil {
					line = append(format(line, value), ',')
				}
			}
			if _, err := out.Write(append(line[:len(line)-1], '\n')); err != nil {
				return err
			}
		}
		if errors.Is(failure, io.EOF) {
			return nil
		} else if failure != nil {
			return fmt.Errorf("the Parquet file is damaged: %w", failure)
		}
	}
}

func parquetFormat(t parquet.Type) func([]byte, parquet.Value) []byte {
	logical := fmt.Sprint(t.LogicalType())
	var precision, scale int
	_, notDecimal := fmt.Sscanf(logical, "DECIMAL(%d,%d)", &precision, &scale)
	return func(line []byte, v parquet.Value) []byte {
		switch kind := v.Kind(); {
		case kind == parquet.Float:
			return appendNumbers(line, float64(v.Float()))
		case kind == parquet.Double:
			return appendNumbers(line, v.Double())
		case notDecimal == nil && (kind == parquet.Int32 || kind == parquet.Int64):
			return fmt.Appendf(line, "%ve%d", v, -scale)
		case notDecimal == nil: // two's complement, most significant byte first
			digits := new(big.Int).SetBytes(v.ByteArray())
			if bits := 8 * len(v.ByteArray()); bits > 0 && digits.Bit(bits-1) == 1 {
				digits.Sub(digits, new(big.Int).Lsh(big.NewInt(1), uint(bits)))
			}
			return fmt.Appendf(line, "%ve%d", digits, -scale)
		case (kind == parquet.ByteArray || kind == parquet.FixedLenByteArray) && logical != "STRING":
			return append(line, "binary"...)
		}
		return append(line, quote(strings.Map(func(r rune) rune { return max(r, ' ') }, v.String()))...)
	}
}
