package dataset

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/tilegp/tilegp/dataset/raster"
)

// Format is how a file is stored.
type Format string

// The formats that are read.
const (
	Text       Format = "text"
	Parquet    Format = "Parquet"
	ASCIIGrid  Format = "ASCII grid"
	GeoTIFF    Format = "GeoTIFF"
	NetCDF     Format = "NetCDF"
	Workbook   Format = "xlsx"
	GeoJSON    Format = "GeoJSON"
	GeoPackage Format = "GeoPackage"
	Shapefile  Format = "shapefile"
)

// isGrid reports whether the sites are cells, which have no lines or rows to name them by.
func (f Format) isGrid() bool { return f == ASCIIGrid || f == GeoTIFF || f == NetCDF || f == "" }

// hasFeatures reports whether the sites are geometries, which come before the other columns.
func (f Format) hasFeatures() bool { return f == GeoJSON || f == GeoPackage || f == Shapefile }

// isTyped reports whether people lay the table out, with titles, comments and totals.
func (f Format) isTyped() bool { return f == Text || f == Workbook }

// place names the row on a line of the text that a file becomes. It is empty for a grid.
func (f Format) place(line int) string {
	switch {
	case f == Text:
		return fmt.Sprint("line ", line)
	case f == Workbook:
		return fmt.Sprint("row ", line)
	case f == Parquet || f == NumPy:
		return fmt.Sprint("row ", line-1)
	case f.hasFeatures():
		return fmt.Sprint("feature ", line-1)
	}
	return ""
}

// headBytes is how much of a file decides its format.
const headBytes = 2048

const (
	saveAsCSV     = "save it as CSV"
	convertPoints = "convert its points with `ogr2ogr points.gpkg FILE`"
	convertRaster = "convert it with `gdal_translate FILE raster.tif`"
	unpackFirst   = "unpack it first, or use gzip"
)

// otherFormats are those that people may try, known by how they start and by
// a text that follows soon. The first that matches counts.
var otherFormats = []struct{ start, within, name, advice string }{
	{"PK\x03\x04", "mimetypeapplication/vnd.oasis", "an OpenDocument spreadsheet", "save it as xlsx or CSV"},
	{"\xd0\xcf\x11\xe0", "", "an Excel workbook in the old format (xls) or with a password", "save it as xlsx without one, or as CSV"},
	{"SQLite format 3\x00", "", "an SQLite database that is no GeoPackage", convertPoints},
	{"fgb\x03", "", "a FlatGeobuf file", convertPoints},
	{"<?xml", "<kml", "a KML file", convertPoints},
	{"<?xml", "<gpx", "a GPX file", convertPoints},
	{"<?xml", "", "an XML file", saveAsCSV},
	{"<VRTDataset", "", "a GDAL virtual raster", convertRaster},
	{"GRIB", "\x00", "a GRIB file", convertRaster},
	{"\x0e\x03\x13\x01", "", "an HDF4 file", convertRaster},
	{"ARROW1", "\x00", "an Arrow (Feather) file", "save it as Parquet or CSV"},
	{"X\n\x00\x00", "", "an R object (rds)", "save it with write.csv"},
	{"RDX", "\x00", "an R workspace", "save the table with write.csv"},
	{"\x28\xb5\x2f\xfd", "", "compressed with zstd", unpackFirst},
	{"\xfd7zXZ", "", "compressed with xz", unpackFirst},
	{"BZh", "1AY&SY", "compressed with bzip2", unpackFirst},
}

// applicationID is where an SQLite database says what it is for.
const applicationID = 68

var jsonStart = regexp.MustCompile(`^\x{feff}?\x1e?\s*(\{\s*"|\[\s*[\[{])`)

// recognise tells a file's format from its first bytes, and refuses by name
// those that are not read. An ASCII grid counts as text until it is decoded.
func recognise(head []byte) (Format, error) {
	start := string(head)
	switch {
	case raster.IsTIFF(head):
		return GeoTIFF, nil
	case raster.IsNetCDF(head):
		return NetCDF, nil
	case strings.HasPrefix(start, "PAR1"):
		return Parquet, nil
	case raster.IsNumPy(head):
		return NumPy, nil
	case strings.HasPrefix(start, "\x00\x00\x27\x0a"):
		return Shapefile, nil
	case strings.HasPrefix(start, "SQLite format 3\x00") && strings.HasPrefix(start[min(applicationID, len(start)):], "GP"):
		return GeoPackage, nil
	}
	refuse := func(name, advice string) (Format, error) {
		return "", fmt.Errorf("this is %s, and not a text table: %s", name, advice)
	}
	for _, other := range otherFormats {
		if strings.HasPrefix(start, other.start) && strings.Contains(start, other.within) {
			return refuse(other.name, other.advice)
		}
	}
	switch {
	case strings.HasPrefix(start, "PK\x03\x04"):
		return Workbook, nil
	case !jsonStart.MatchString(start):
		return Text, nil
	case strings.Contains(start, `"Feature`) || strings.Contains(start, `"features"`) || strings.Contains(start, `"coordinates"`):
		return GeoJSON, nil
	}
	return refuse("JSON", saveAsCSV)
}
