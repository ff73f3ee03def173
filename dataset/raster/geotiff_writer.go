package raster

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"strings"

	"github.com/tilegp/tilegp/dataset/internal/gdal"
	"github.com/tilegp/tilegp/internal/atomicfile"
)

// tiffFormat is a GeoTIFF of 64-bit numbers, with a band for each layer. GDAL writes it.
type tiffFormat struct {
	Stack
	path string
}

func newTIFFFormat(path string, s Stack) (format, error) {
	if layers := len(s.Bands) * s.Levels.Len(); layers > math.MaxUint16 {
		return nil, fmt.Errorf("a GeoTIFF holds at most %d bands, and not %d: write NetCDF", math.MaxUint16, layers)
	}
	return tiffFormat{s, path}, gdal.Require("gdal_translate")
}

func (f tiffFormat) files() []string { return []string{f.path} }
func (tiffFormat) notes() []string   { return nil }

// GDAL's cache would otherwise grow to a twentieth of the machine's memory.
const tiffOptions = "-of GTiff -co INTERLEAVE=BAND -co COMPRESS=DEFLATE -co PREDICTOR=3 -co ZLEVEL=1 -co BIGTIFF=IF_SAFER --config GDAL_CACHEMAX 64"

func (f tiffFormat) write(cells *spool) error {
	source := gdal.Virtual{Columns: f.Columns, Rows: f.Rows, CRS: f.CRS, GeoTransform: strings.ReplaceAll(f.transformText(), " ", ",")}
	if f.Description != "" {
		source.Metadata = []gdal.Item{{Key: "TIFFTAG_IMAGEDESCRIPTION", Text: f.Description}}
	}
	for i, name := range f.layers() {
		source.Bands = append(source.Bands, gdal.VirtualBand{
			DataType: "Float64", SubClass: "VRTRawRasterBand", Description: name, NoDataValue: "nan",
			Source: &gdal.Source{Relative: 1, Name: spoolName}, ImageOffset: cellBytes * int64(i*f.Columns*f.Rows), ByteOrder: "MSB",
		})
	}
	converted, err := source.Translate(cells.folder, "out.tif", tiffOptions)
	if err != nil {
		return err
	}
	if err := copyFile(f.path, converted); err != nil {
		return err
	}
	// A GIS would show an earlier raster's overviews, and apply its mask.
	for _, suffix := range []string{".ovr", ".msk"} {
		if err := os.Remove(f.path + suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	// GDAL puts a CRS that TIFF cannot hold in a file beside it. An earlier
	// raster's would override this one's CRS, names and statistics.
	err = copyFile(f.path+auxiliarySuffix, converted+auxiliarySuffix)
	if errors.Is(err, fs.ErrNotExist) {
		return replaceSidecar(f.path+auxiliarySuffix, "", "<PAMDataset")
	}
	return err
}

// transformText lists the transform's numbers, with every digit.
func (g Grid) transformText() string { return strings.Trim(fmt.Sprint(g.Transform), "[]") }

func copyFile(to, from string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	return atomicfile.Fill(to, func(out io.Writer) error {
		_, err := io.Copy(out, source)
		return err
	})
}
