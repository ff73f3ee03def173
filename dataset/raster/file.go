package raster

import (
	"bufio"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"strings"
)

// Band chooses what to read of a file that holds several grids.
type Band struct {
	// Name is a NetCDF variable, or the description of a GeoTIFF's band.
	Name string
	// Number is a band or a time step, from 1.
	Number int
	// Likely is the name to take, if the file has it and no other is given.
	Likely string
	// Any takes the first where nothing else decides. Otherwise that is an error.
	Any bool
}

// File is one band of a raster, whose cells are read as they are needed, and kept
// within a bound. It holds nothing open. It is not safe for concurrent use.
type File struct {
	Grid
	// axes place the cells in Grid's stead, if they are unevenly spaced.
	axes  *[2]edges
	cells tileCache
}

// Open reads the grid of a GeoTIFF, a NetCDF file or an ESRI ASCII grid. Its
// empty cells are those of the first band, variable and time step.
func Open(path string) (*File, error) { return OpenEven(path, Band{Any: true}) }

// OpenEven is [OpenBand] for a raster whose cells are all of one size.
func OpenEven(path string, band Band) (*File, error) {
	f, err := OpenBand(path, band)
	if err == nil && f.axes != nil {
		return nil, errors.New("the cells are unevenly spaced, and so are no raster's grid: resample them with gdalwarp")
	}
	return f, err
}

// ErrFormat says that a file is no raster of a format that is read.
var ErrFormat = errors.New("this is not a GeoTIFF, a NetCDF file or an ESRI ASCII grid")

// IsTIFF recognises a TIFF or a BigTIFF from its first bytes.
func IsTIFF(head []byte) bool { return startsWith(head, "II*\x00", "MM\x00*", "II+\x00", "MM\x00+") }

// IsNetCDF recognises any of netCDF's formats from its first bytes.
func IsNetCDF(head []byte) bool { return startsWith(head, "CDF\x01", "CDF\x02", "CDF\x05", "\x89HDF") }

func startsWith(head []byte, signatures ...string) bool {
	for _, signature := range signatures {
		if strings.HasPrefix(string(head), signature) {
			return true
		}
	}
	return false
}

// OpenBand is [Open] for a chosen band. If a NetCDF file's axes are uneven, the
// Grid is only approximate, and [File.Sample] goes by the axes.
func OpenBand(path string, band Band) (*File, error) {
	handle, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer handle.Close()
	content := bufio.NewReader(handle)
	head, err := content.Peek(256)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case IsTIFF(head):
		return openGeoTIFF(path, band)
	case IsNumPy(head):
		return openNumPy(content, path, band)
	case IsNetCDF(head):
		return openNetCDF(path, band)
	case startsWith(head, "\x1f\x8b"):
		inflated, err := gzip.NewReader(content)
		if err != nil {
			return nil, err
		}
		content = bufio.NewReader(inflated)
		if head, _ = content.Peek(256); IsTIFF(head) || IsNetCDF(head) {
			return nil, errors.New("this raster is read in parts, so it cannot be in gzip: unpack it")
		}
	}
	if !IsASCII(head) {
		return nil, ErrFormat
	}
	if band.Name != "" || band.Number > 1 {
		return nil, errors.New("an ASCII grid has one band, without a name")
	}
	image, err := readASCII(content, path)
	if err != nil {
		return nil, err
	}
	return &File{Grid: image.Grid, cells: tileCache{whole: image.Values}}, nil
}

// Cells returns the values of the cells from one number up to another, with NaN for those that are empty.
func (f *File) Cells(from, to int) ([]float64, error) {
	places := make([]place, to-from)
	for i := range places {
		places[i] = place{int32((from + i) % f.Columns), int32((from + i) / f.Columns)}
	}
	return f.cells.values(f.Grid, places)
}
