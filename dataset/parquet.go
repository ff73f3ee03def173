package dataset

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"
	parquetformat "github.com/parquet-go/parquet-go/format"

	"github.com/tilegp/tilegp/dataset/crs"
)

// connectParquet takes any system from the file's metadata, where [CreateSites] puts it.
func (s *source) connectParquet(path string) (err error) {
	defer recoverParquet(&err)
	handle, err := os.Open(path)
	if err != nil {
		return err
	}
	s.cleanUps = append(s.cleanUps, func() { _ = handle.Close() }) // it was only read
	info, err := handle.Stat()
	if err != nil {
		return err
	}
	file, err := parquet.OpenFile(handle, info.Size())
	if err != nil {
		return fmt.Errorf("the Parquet file is damaged: %w", err)
	}
	system, _ := file.Lookup(parquetCRSKey)
	s.crs = crs.Identify(system)
	s.pipe(func(out *bufio.Writer) error { return parquetToCSV(out, file) })
	return nil
}

// recoverParquet is deferred, since the library panics on some damage.
func recoverParquet(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("the Parquet file is damaged: %v", cause)
	}
}

// parquetToCSV writes a file's flat columns.
func parquetToCSV(out *bufio.Writer, file *parquet.File) (err error) {
	defer recoverParquet(&err)
	var names []string
	spellings := map[int]spelling{}
	for _, column := range file.Root().Columns() {
		if column.Leaf() && !column.Repeated() && !strings.HasPrefix(column.Name(), "__index_level_") {
			names = append(names, quote(column.Name()))
			spellings[column.Index()] = spellingOf(column.Type(), isFloat16(file, column.Name()))
		}
	}
	if _, err := out.WriteString(strings.Join(names, ",") + "\n"); err != nil || names == nil {
		return err
	}
	return writeParquetRows(out, file, spellings)
}

// isFloat16 reads the file's own schema, since the library's types lack this one.
func isFloat16(file *parquet.File, name string) bool {
	return slices.ContainsFunc(file.Metadata().Schema, func(element parquetformat.SchemaElement) bool {
		_, is := element.LogicalType.Value.(*parquetformat.Float16Type)
		return is && element.Name == name
	})
}

func writeParquetRows(out *bufio.Writer, file *parquet.File, spellings map[int]spelling) error {
	reader, rows := parquet.NewReader(file), make([]parquet.Row, 1024)
	defer reader.Close()
	for {
		count, failure := reader.ReadRows(rows)
		for _, row := range rows[:count] {
			line := out.AvailableBuffer()
			for _, value := range row {
				switch spell := spellings[value.Column()]; {
				case spell == nil:
				case value.IsNull():
					line = append(line, "NA,"...)
				default:
					line = append(spell(line, value), ',')
				}
			}
			if _, err := out.Write(append(line[:len(line)-1], '\n')); err != nil {
				return err
			}
		}
		if errors.Is(failure, io.EOF) {
			return nil
		}
		if failure != nil {
			return fmt.Errorf("the Parquet file is damaged: %w", failure)
		}
	}
}
