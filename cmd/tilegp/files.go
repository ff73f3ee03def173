package main

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/internal/atomicfile"
	"github.com/tilegp/tilegp/internal/fault"
)

// The formats that commands write, as messages name them.
const (
	tableFormat   = "a text table"
	rasterFormat  = "a raster"
	jsonFormat    = "JSON"
	htmlFormat    = "HTML"
	imageFormat   = "a picture"
	netCDFFormat  = "NetCDF"
	parquetFormat = "Parquet"
	numPyFormat   = "a NumPy array"
)

var writtenFormats = []string{tableFormat, rasterFormat, jsonFormat, htmlFormat, imageFormat, netCDFFormat, parquetFormat, numPyFormat}

// siteFormats are those that hold sites or grids.
var siteFormats = []string{tableFormat, rasterFormat, netCDFFormat, parquetFormat, numPyFormat}

// formatByExtension says what a name promises. Any other name suits any content.
var formatByExtension = map[string]string{
	".csv": tableFormat, ".tsv": tableFormat, ".tab": tableFormat,
	".asc": rasterFormat, ".tif": rasterFormat, ".tiff": rasterFormat,
	".json": jsonFormat, ".html": htmlFormat, ".htm": htmlFormat, ".png": imageFormat, ".svg": imageFormat,
	".nc": netCDFFormat, ".cdf": netCDFFormat, ".nc4": "NetCDF-4", ".h5": "HDF5", ".hdf5": "HDF5", ".zarr": "Zarr", ".grib": "GRIB", ".grd": "a Surfer grid",
	".img": "an ERDAS image", ".vrt": "a virtual raster", ".gtiff": "a GeoTIFF by another name than .tif", ".geotiff": "a GeoTIFF by another name than .tif",
	".bil": "a raw raster", ".jp2": "JPEG 2000", ".hdf": "HDF4", ".npz": "a NumPy archive", ".fgb": "FlatGeobuf", ".geoparquet": "GeoParquet", ".kmz": "KML", ".dbf": "a dBase table",
	".parquet": parquetFormat, ".pq": parquetFormat, ".feather": "Arrow", ".arrow": "Arrow", ".npy": numPyFormat, ".mat": "a MATLAB file", ".rds": "an R object",
	".xlsx": "a workbook", ".xls": "a workbook", ".ods": "a workbook",
	".geojson": "GeoJSON", ".gpkg": "a GeoPackage", ".shp": "a shapefile", ".kml": "KML", ".xml": "XML",
	".pdf": "PDF", ".jpg": "JPEG", ".jpeg": "JPEG", ".zip": "a zip archive", ".zst": "zstd", ".xz": "xz", ".bz2": "bzip2",
}

// formatOf returns what a name promises, or "". Only tables are written compressed.
func formatOf(path string) string {
	name, compressed := strings.CutSuffix(strings.ToLower(path), ".gz")
	format := formatByExtension[filepath.Ext(name)]
	switch {
	case !compressed:
		return format
	case format == "" || format == tableFormat:
		return tableFormat
	}
	return format + " in gzip"
}

// checkFormat refuses a name that promises another format than the one that will be written.
func checkFormat(path, format string) error {
	if promised := formatOf(path); promised != "" && promised != format {
		return fault.Input("the name %s stands for %s, but the output is %s: choose another extension", path, promised, format)
	}
	return nil
}

// checkOutputs refuses, before any work, files that cannot be written, that are
// named as a format that no command writes, or that would replace an input or each other.
func checkOutputs(inputs []string, outputs ...string) error {
	earlier := slices.Clone(inputs)
	for _, path := range outputs {
		if path == "" || path == "-" {
			continue
		}
		for _, other := range earlier {
			if sameFile(path, other) {
				return fault.Input("writing %s would overwrite %s: choose another name", path, other)
			}
		}
		if format := formatOf(path); format != "" && !slices.Contains(writtenFormats, format) {
			return fault.Input("the name %s stands for %s, which tilegp does not write: choose another extension", path, format)
		}
		if err := atomicfile.Check(path); err != nil {
			return err
		}
		earlier = append(earlier, path)
	}
	return nil
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA != nil || errB != nil {
		return filepath.Clean(a) == filepath.Clean(b)
	}
	return infoA.Mode().IsRegular() && os.SameFile(infoA, infoB)
}

// writeOutput fills a file whole or not at all, or standard output for "-".
func writeOutput(path string, write func(io.Writer) error) error {
	if path == "-" {
		return write(os.Stdout)
	}
	return atomicfile.Fill(path, write)
}

// writeTable is writeOutput for columns of text.
func writeTable(path string, text []dataset.TextColumn) error {
	if err := checkFormat(path, tableFormat); err != nil {
		return err
	}
	table, err := dataset.Create(path)
	if err != nil {
		return err
	}
	defer table.Discard()
	if err := table.Write(nil, text); err != nil {
		return err
	}
	return table.Commit()
}
