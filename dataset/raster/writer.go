package raster

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/tilegp/tilegp/internal/atomicfile"
	"github.com/tilegp/tilegp/internal/fault"
)

// Writer takes the predictions of a grid's cells, in order. Nothing appears before Commit.
type Writer interface {
	Write(mean, sd []float64) error
	Commit() error
	Discard()
}

// Paths lists the files that a raster of that name is written as. It is nil if
// the name is not a raster's.
func Paths(path string) []string {
	switch extension := filepath.Ext(path); strings.ToLower(extension) {
	case ".asc":
		return []string{path, strings.TrimSuffix(path, extension) + "_sd" + extension}
	case ".tif", ".tiff":
		return []string{path}
	}
	return nil
}

// Create starts an ASCII grid or a GeoTIFF, as the name's extension says.
func Create(path string, g Grid) (Writer, error) {
	if len(Paths(path)) > 1 {
		return newASCIIWriter(path, g)
	}
	if err := requireGDAL(); err != nil {
		return nil, fault.Input("%w", err)
	}
	folder, err := os.MkdirTemp("", "tilegp-raster-")
	if err != nil {
		return nil, err
	}
	w := &tiffWriter{Grid: g, path: path, folder: folder}
	if w.raw, err = os.Create(filepath.Join(folder, "cells.bin")); err != nil {
		w.Discard()
		return nil, err
	}
	return w, nil
}

// tiffWriter collects two interleaved bands in ENVI's raw format, for GDAL to convert.
type tiffWriter struct {
	Grid
	path, folder string
	raw          *os.File
}

func (w *tiffWriter) Write(mean, sd []float64) error {
	cells := make([]float64, 0, 2*len(mean))
	for i := range mean {
		cells = append(cells, mean[i], sd[i])
	}
	return binary.Write(w.raw, binary.LittleEndian, cells)
}

func (w *tiffWriter) Commit() error {
	header := fmt.Sprintf("ENVI\nsamples = %d\nlines = %d\nbands = 2\ndata type = 5\ninterleave = bip\nbyte order = 0\nband names = {mean, sd}\n", w.Columns, w.Rows)
	if err := errors.Join(w.raw.Close(), os.WriteFile(filepath.Join(w.folder, "cells.hdr"), []byte(header), 0o600)); err != nil {
		return err
	}
	t, converted := w.Transform, filepath.Join(w.folder, "out.tif")
	args := strings.Fields(fmt.Sprint("-q -of GTiff -co COMPRESS=DEFLATE -co BIGTIFF=IF_SAFER -a_ullr ", t[0], t[3], t[0]+t[1]*float64(w.Columns), t[3]+t[5]*float64(w.Rows)))
	if w.Geographic {
		args = append(args, "-a_srs", "EPSG:4326")
	}
	if _, err := gdal("gdal_translate", append(args, w.raw.Name(), converted)...); err != nil {
		return err
	}
	source, err := os.Open(converted)
	if err != nil {
		return err
	}
	defer source.Close()
	file, err := atomicfile.Create(w.path)
	if err != nil {
		return err
	}
	defer file.Discard()
	if _, err := io.Copy(file, source); err != nil {
		return err
	}
	return file.Commit()
}

func (w *tiffWriter) Discard() {
	_, _ = w.raw.Close(), os.RemoveAll(w.folder) // both may be gone
}
