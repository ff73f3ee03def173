package raster

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tilegp/tilegp/dataset/crs"
	"github.com/tilegp/tilegp/dataset/internal/gdal"
	"github.com/tilegp/tilegp/internal/fault"
)

// StackWriter takes the cells of a [Stack] in parts. Nothing appears before Commit.
type StackWriter struct {
	format format
	spool  *spool
	bands  int
}

// CreateStack starts a GeoTIFF, a NetCDF file or ASCII grids, as the name's extension says.
// Longitude and latitude without a CRS are taken to be those of WGS 84.
func CreateStack(path string, s Stack) (_ *StackWriter, err error) {
	if !Writes(path) {
		return nil, fault.Input("%s is not a raster's name, which ends in .tif, .nc or .asc", path)
	}
	if err := s.check(); err != nil {
		return nil, fault.Input("%w", err)
	}
	if len(s.Bands) == 0 || s.Levels != nil && (s.Levels.Len() == 0 || len(s.Levels.Labels) != s.Levels.Len()) || s.Cells() > gdal.MaxCells {
		return nil, fault.Input("a raster needs a band, a label for each level, and at most %d cells", gdal.MaxCells)
	}
	if s.Geographic && s.CRS == "" {
		s.CRS = crs.WGS84
	}
	w := &StackWriter{bands: len(s.Bands)}
	if w.format, err = formats[extensionOf(path)](path, s); err != nil {
		return nil, fault.Input("%s: %w", path, err)
	}
	if w.spool, err = newSpool(s.Cells()); err != nil {
		return nil, err
	}
	return w, nil
}

// Files lists those that Commit may replace.
func (w *StackWriter) Files() []string { return w.format.files() }

// Notes returns warnings for the user.
func (w *StackWriter) Notes() []string { return w.format.notes() }

// Write takes each band's values at some cells, which rise from one to the next
// and from call to call. Any cell that is left out stays empty.
func (w *StackWriter) Write(cells []int, bands [][]float64) error {
	if len(bands) != w.bands || slices.ContainsFunc(bands, func(values []float64) bool { return len(values) != len(cells) }) {
		return fmt.Errorf("the raster needs %d bands, with a value for each cell", w.bands)
	}
	end := w.spool.next
	for _, cell := range cells {
		if cell < end || cell >= w.spool.cells {
			return errors.New("the cells are out of order, or beyond the raster")
		}
		end = cell + 1
	}
	return w.spool.advance(end, cells, bands)
}

// Commit writes the files.
func (w *StackWriter) Commit() error {
	defer w.Discard()
	if err := w.spool.advance(w.spool.cells, nil, make([][]float64, w.bands)); err != nil {
		return err
	}
	return w.format.write(w.spool)
}

// Discard gives up a raster that is not committed.
func (w *StackWriter) Discard() { w.spool.remove() }
