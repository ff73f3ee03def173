package raster

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/tilegp/tilegp/dataset/internal/gdal"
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
// A description that is not empty goes in its metadata.
func Create(path string, g Grid, description string) (Writer, error) {
	switch paths := Paths(path); len(paths) {
	case 0:
		return nil, fault.Input("%s is not a raster's name, which ends in .asc or .tif", path)
	case 2:
		return newASCIIWriter(paths, g, description)
	}
	if err := gdal.Require("gdal_translate"); err != nil {
		return nil, fault.Input("%w", err)
	}
	folder, err := os.MkdirTemp("", "tilegp-raster-")
	if err != nil {
		return nil, err
	}
	w := &tiffWriter{Grid: g, path: path, folder: folder, description: description}
	if w.raw, err = os.Create(filepath.Join(folder, "cells.bin")); err != nil {
		w.Discard()
		return nil, err
	}
	return w, nil
}

// tiffWriter collects two interleaved bands in ENVI's raw format, for GDAL to convert.
type tiffWriter struct {
	Grid
	path, folder, description string
	raw                       *os.File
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
	if w.description != "" {
		args = append(args, "-mo", "TIFFTAG_IMAGEDESCRIPTION="+w.description)
	}
	if _, err := gdal.Run("gdal_translate", append(args, w.raw.Name(), converted)...); err != nil {
		return err
	}
	return copyFile(w.path, converted)
}

func copyFile(to, from string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	file, err := atomicfile.Create(to)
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
