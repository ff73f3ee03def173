package raster

import (
	"bufio"
	"io"
	"math"
	"os"
	"path/filepath"

	"github.com/tilegp/tilegp/dataset/internal/cdf"
)

// spool holds a stack's cells in a temporary file, as big-endian numbers: band
// after band, which is the order of every format, with NaN for an empty cell.
type spool struct {
	folder string
	file   *os.File
	cells  int // of a band
	next   int // the first cell that is not yet written
}

const (
	spoolName = "cells.bin"
	cellBytes = 8
)

func newSpool(cells int) (_ *spool, err error) {
	s := &spool{cells: cells}
	if s.folder, err = os.MkdirTemp("", "tilegp-raster-"); err != nil {
		return nil, err
	}
	if s.file, err = os.Create(filepath.Join(s.folder, spoolName)); err != nil {
		s.remove()
		return nil, err
	}
	return s, nil
}

// advance writes each band up to the cell before end: its values at the listed cells, and NaN at the others.
func (s *spool) advance(end int, cells []int, bands [][]float64) error {
	out := bufio.NewWriterSize(nil, 1<<16)
	for b, values := range bands {
		out.Reset(io.NewOffsetWriter(s.file, cellBytes*int64(b*s.cells+s.next)))
		for cell, i := s.next, 0; cell < end; cell++ {
			value := math.NaN()
			if i < len(cells) && cells[i] == cell {
				value, i = values[i], i+1
			}
			_, _ = out.Write(cdf.AppendNumbers(out.AvailableBuffer(), value)) // Flush reports the error
		}
		if err := out.Flush(); err != nil {
			return err
		}
	}
	s.next = end
	return nil
}

// section reads some cells, which are numbered through all the bands.
func (s *spool) section(from, count int) io.Reader {
	return io.NewSectionReader(s.file, cellBytes*int64(from), cellBytes*int64(count))
}

func (s *spool) remove() {
	_, _ = s.file.Close(), os.RemoveAll(s.folder) // both may be gone
}
