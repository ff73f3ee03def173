package raster

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tilegp/tilegp/dataset/internal/gdal"
)

// GeoTIFF is a file whose bands can be read. It needs GDAL's tools.
type GeoTIFF struct {
	path  string
	grid  Grid
	bands []band // those that hold data
	alpha []band
}

// band is what gdalinfo says of one.
type band struct {
	Band                      int
	Type, ColorInterpretation string
	NoDataValue               json.RawMessage
	Mask                      struct{ Flags []string }
	Metadata                  map[string]json.RawMessage // by domain
}

func (b band) metadata(domain, key string) string {
	var items map[string]string
	_ = json.Unmarshal(b.Metadata[domain], &items) // an absent domain has no items
	return items[key]
}

// OpenGeoTIFF reads a file's description, with any .aux.xml or world file beside it.
func OpenGeoTIFF(path string) (*GeoTIFF, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	// Other drivers can refer to further files or to the network.
	output, err := gdal.Run("gdalinfo", "-json", "-if", "GTiff", path)
	if err != nil {
		return nil, err
	}
	var info struct {
		Size             [2]int
		GeoTransform     *[6]float64
		CoordinateSystem struct{ WKT string }
		Bands            []band
	}
	if err := json.Unmarshal(output, &info); err != nil {
		return nil, err
	}
	if info.GeoTransform == nil {
		return nil, errors.New("the raster's cells have no regular coordinates: project it with gdalwarp, or export it as a table")
	}
	f := &GeoTIFF{path: path, grid: Grid{Columns: info.Size[0], Rows: info.Size[1], Transform: *info.GeoTransform}}
	f.grid.Geographic, f.grid.CRS = gdal.IsGeographic(info.CoordinateSystem.WKT), gdal.ShortCRS(info.CoordinateSystem.WKT)
	for _, b := range info.Bands {
		if b.ColorInterpretation == "Alpha" && len(info.Bands) > 1 {
			f.alpha = append(f.alpha, b)
		} else {
			f.bands = append(f.bands, b)
		}
	}
	return f, f.grid.check()
}

// Bands counts those that hold data. An alpha band is a mask, and not among them.
func (f *GeoTIFF) Bands() int { return len(f.bands) }

// Read reads a band, counted from 1, and applies its scale and offset. A cell is
// empty if it is NoData, or if the mask or the alpha band is 0 there.
func (f *GeoTIFF) Read(number int) (*Image, error) {
	if number < 1 || number > len(f.bands) {
		return nil, fmt.Errorf("the raster has %d time steps or bands: choose one with --time, counting from 1", len(f.bands))
	}
	b := f.bands[number-1]
	if strings.HasPrefix(b.Type, "C") {
		return nil, errors.New("the raster holds complex numbers: save their modulus or one part as a band")
	}
	folder, err := os.MkdirTemp("", "tilegp-raster-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(folder)
	image := &Image{Grid: f.grid}
	if image.Values, err = f.load(b, filepath.Join(folder, "cells.bin")); err != nil {
		return nil, err
	}
	header, err := os.ReadFile(filepath.Join(folder, "cells.hdr"))
	if err != nil {
		return nil, err
	}
	// gdalinfo rounds the scale and offset, and the header does not.
	b.unpack(image.Values, headerNumber(header, "data gain values", 1), headerNumber(header, "data offset values", 0))
	if b.ColorInterpretation == "Palette" {
		image.Notes = append(image.Notes, "the raster has a colour table, so its values may be classes or colours rather than measurements")
	}
	image.noteUnknownDegrees("the file names no coordinate reference system")
	return image, nil
}

// load returns a band's stored numbers, with NaN where they are masked. They come
// by way of ENVI's raw format, which is given a plain place since it has no shear.
func (f *GeoTIFF) load(b band, raw string) ([]float64, error) {
	var masks []string
	if flags := b.Mask.Flags; slices.Contains(flags, "PER_DATASET") && !slices.Contains(flags, "ALPHA") {
		masks = append(masks, fmt.Sprint("mask,", b.Band))
	}
	for _, alpha := range f.alpha {
		masks = append(masks, strconv.Itoa(alpha.Band))
	}
	args := strings.Fields(fmt.Sprint("-q -if GTiff -of ENVI -co INTERLEAVE=BSQ -ot Float64 -a_ullr 0 1 1 0 -mask none -b ", b.Band))
	for _, mask := range masks {
		args = append(args, "-b", mask)
	}
	if _, err := gdal.Run("gdal_translate", append(args, f.path, raw)...); err != nil {
		return nil, err
	}
	file, err := os.Open(raw)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	values := make([]float64, f.grid.Columns*f.grid.Rows)
	if err := gdal.ReadFloats(file, binary.NativeEndian, values); err != nil {
		return nil, err
	}
	for range masks {
		mask := make([]float64, len(values))
		if err := gdal.ReadFloats(file, binary.NativeEndian, mask); err != nil {
			return nil, err
		}
		for i, opacity := range mask {
			if opacity == 0 {
				values[i] = math.NaN()
			}
		}
	}
	return values, nil
}

// headerNumber returns the first number of a list in an ENVI header.
func headerNumber(header []byte, key string, otherwise float64) float64 {
	if match := regexp.MustCompile(`(?m)^` + key + `\s*=\s*\{\s*([^,}\s]+)`).FindSubmatch(header); match != nil {
		if value, err := strconv.ParseFloat(string(match[1]), 64); err == nil {
			return value
		}
	}
	return otherwise
}

// unpack applies the fill values, scale and offset.
func (b band) unpack(values []float64, scale, offset float64) {
	var fills []float64
	for _, text := range []string{strings.Trim(string(b.NoDataValue), `"`), b.metadata("", "missing_value")} {
		if fill, err := strconv.ParseFloat(text, 64); err == nil {
			fills = append(fills, fill)
		}
	}
	tolerance := 0.0
	if b.Type == "Float32" { // GDAL prints such a fill value with few digits
		tolerance = 2e-7
	}
	signedByte := b.metadata("IMAGE_STRUCTURE", "PIXELTYPE") == "SIGNEDBYTE"
	for i, stored := range values {
		if signedByte && stored > 127 {
			stored -= 256
		}
		values[i] = stored*scale + offset
		for _, fill := range fills {
			if stored == fill || math.Abs(stored-fill) < tolerance*math.Abs(fill) {
				values[i] = math.NaN()
			}
		}
	}
}
