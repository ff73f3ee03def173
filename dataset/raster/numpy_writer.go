package raster

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
	"io"

	"github.com/tilegp/tilegp/dataset/internal/npy"
	"github.com/tilegp/tilegp/internal/atomicfile"
)

// numPyFormat is an array of records, with a field for each band.
type numPyFormat struct {
	Stack
	path string
}

func newNumPyFormat(path string, s Stack) (format, error) { return numPyFormat{s, path}, nil }

func (f numPyFormat) files() []string { return []string{f.path, f.path + placementSuffix} }
func (numPyFormat) notes() []string   { return nil }

func (f numPyFormat) write(cells *spool) error {
	header := npy.Header{Shape: []int{f.Rows, f.Columns}}
	p := placement{Format: placementFormat.Name, Version: placementFormat.Version, Transform: f.Transform, CRS: f.CRS}
	if l := f.Levels; l != nil {
		header.Shape, p.Levels = []int{l.Len(), f.Rows, f.Columns}, &placedLevels{l.Name, l.Values, l.Dates}
	}
	var bands []io.Reader
	for i, band := range f.Bands {
		header.Fields = append(header.Fields, npy.Field{Name: band.Name, Type: npy.Type{Kind: npy.Float, Size: cellBytes}})
		bands = append(bands, bufio.NewReaderSize(cells.section(i*f.Cells(), f.Cells()), 1<<16))
	}
	text, err := json.Marshal(p)
	if err != nil {
		return err
	}
	file, err := atomicfile.Create(f.path)
	if err != nil {
		return err
	}
	defer file.Discard()
	_, _ = file.Write(header.Encode()) // Commit reports the error
	item := make([]byte, cellBytes)
	for i := range f.Cells() * len(bands) {
		if _, err := io.ReadFull(bands[i%len(bands)], item); err != nil {
			return err
		}
		_, _ = file.Write(binary.LittleEndian.AppendUint64(file.AvailableBuffer(), binary.BigEndian.Uint64(item)))
	}
	if err := file.Commit(); err != nil {
		return err
	}
	return atomicfile.Write(f.path+placementSuffix, append(text, '\n'))
}
