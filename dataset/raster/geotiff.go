package raster

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tilegp/tilegp/dataset/crs"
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
	Description               string
	Scale, Offset             json.RawMessage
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
	f.grid.Geographic, f.grid.CRS = gdal.IsGeographic(info.CoordinateSystem.WKT), crs.Identify(info.CoordinateSystem.WKT)
	for _, b := range info.Bands {
		if b.ColorInterpretation == "Alpha" && len(info.Bands) > 1 {
			f.alpha = append(f.alpha, b)
		} else {
			f.bands = append(f.bands, b)
		}
	}
	return f, nil
}

// Bands counts those that hold data. An alpha band is a mask, and not among them.
func (f *GeoTIFF) Bands() int { return len(f.bands) }

// Read reads a band, counted from 1, and applies its scale and offset. A cell is
// empty if it is NoData, or if the mask or the alpha band is 0 there.
func (f *GeoTIFF) Read(number int) (*Image, error) {
	if number < 1 || number > len(f.bands) {
		return nil, fmt.Errorf("the raster has %d time steps or bands: choose one with --time, counting from 1", len(f.bands))
	}
	if err := f.grid.check(); err != nil {
		return nil, err
	}
	file, err := f.open(f.bands[number-1])
	if err != nil {
		return nil, err
	}
	cells, err := file.cells.read([]gdal.Window{{Columns: f.grid.Columns, Rows: f.grid.Rows}})
	if err != nil {
		return nil, err
	}
	image := &Image{Grid: f.grid, Values: cells[0]}
	if f.bands[number-1].ColorInterpretation == "Palette" {
		image.Notes = append(image.Notes, "the raster has a colour table, so its values may be classes or colours rather than measurements")
	}
	image.noteUnknownDegrees("the file names no coordinate reference system")
	return image, nil
}

func openGeoTIFF(path string, wanted Band) (*File, error) {
	f, err := OpenGeoTIFF(path)
	if err != nil {
		return nil, err
	}
	name := cmp.Or(wanted.Name, wanted.Likely)
	named := slices.IndexFunc(f.bands, func(b band) bool { return name != "" && strings.EqualFold(b.Description, name) })
	switch {
	case wanted.Name == "" && wanted.Number >= 1 && wanted.Number <= len(f.bands):
		return f.open(f.bands[wanted.Number-1])
	case wanted.Number == 0 && named >= 0:
		return f.open(f.bands[named])
	case wanted.Number == 0 && wanted.Name == "" && (len(f.bands) == 1 || len(f.bands) > 1 && wanted.Any):
		return f.open(f.bands[0])
	}
	var names []string
	for i, b := range f.bands {
		names = append(names, strings.TrimSpace(fmt.Sprint(i+1, " ", b.Description)))
	}
	return nil, fmt.Errorf("choose a band by its number or its name, as in FILE:1, from: %.200s", strings.Join(names, ", "))
}

func (f *GeoTIFF) open(b band) (*File, error) {
	if strings.HasPrefix(b.Type, "C") {
		return nil, errors.New("the raster holds complex numbers: save their modulus or one part as a band")
	}
	scale, offset, err := f.packing(b)
	if err != nil {
		return nil, err
	}
	read := func(windows []gdal.Window) ([][]float64, error) {
		all, err := f.load(b, windows)
		for _, cells := range all {
			b.unpack(cells, scale, offset)
		}
		return all, err
	}
	return &File{Grid: f.grid, cells: tileCache{read: read, readsCells: true}}, nil
}

// packing returns a band's scale and offset. gdalinfo rounds them, and the header of a copy in ENVI's format does not.
func (f *GeoTIFF) packing(b band) (scale, offset float64, err error) {
	if b.Scale == nil && b.Offset == nil {
		return 1, 0, nil
	}
	folder, err := os.MkdirTemp("", "tilegp-raster-")
	if err != nil {
		return 0, 0, err
	}
	defer os.RemoveAll(folder)
	args := strings.Fields(fmt.Sprint("-q -if GTiff -of ENVI -ot Float64 -srcwin 0 0 1 1 -a_ullr 0 1 1 0 -mask none -b ", b.Band))
	if _, err := gdal.Run("gdal_translate", append(args, f.path, filepath.Join(folder, "cell.bin"))...); err != nil {
		return 0, 0, err
	}
	header, err := os.ReadFile(filepath.Join(folder, "cell.hdr"))
	return headerNumber(header, "data gain values", 1), headerNumber(header, "data offset values", 0), err
}

// load returns the stored numbers of some windows, with NaN where they are masked.
// GDAL copies them to ENVI's raw format from a virtual raster that has one below another.
func (f *GeoTIFF) load(b band, windows []gdal.Window) ([][]float64, error) {
	sources := []string{strconv.Itoa(b.Band)}
	if flags := b.Mask.Flags; slices.Contains(flags, "PER_DATASET") && !slices.Contains(flags, "ALPHA") {
		sources = append(sources, fmt.Sprint("mask,", b.Band))
	}
	for _, alpha := range f.alpha {
		sources = append(sources, strconv.Itoa(alpha.Band))
	}
	folder, err := os.MkdirTemp("", "tilegp-raster-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(folder)
	description, width := stackedVRT(f.path, sources, windows)
	virtual, raw := filepath.Join(folder, "cells.vrt"), filepath.Join(folder, "cells.bin")
	if err := os.WriteFile(virtual, []byte(description), 0o600); err != nil {
		return nil, err
	}
	if err := gdal.RunCleanly("gdal_translate", "-q", "--config", "GDAL_CACHEMAX", "256", "-of", "ENVI", "-co", "INTERLEAVE=BSQ", virtual, raw); err != nil {
		return nil, err
	}
	return readStacked(raw, len(sources)-1, windows, width)
}

// stackedVRT describes a virtual raster with a band for each source, and returns its width.
func stackedVRT(path string, sources []string, windows []gdal.Window) (description string, width int) {
	var bands strings.Builder
	height := 0
	for i, source := range sources {
		fmt.Fprintf(&bands, `<VRTRasterBand dataType="Float64" band="%d">`, i+1)
		height = 0
		for _, w := range windows {
			fmt.Fprintf(&bands, `<SimpleSource><SourceFilename>%s</SourceFilename><SourceBand>%s</SourceBand>`+
				`<SrcRect xOff="%d" yOff="%d" xSize="%d" ySize="%d"/><DstRect xOff="0" yOff="%d" xSize="%[5]d" ySize="%[6]d"/></SimpleSource>`,
				html.EscapeString(path), source, w.Column, w.Row, w.Columns, w.Rows, height)
			width, height = max(width, w.Columns), height+w.Rows
		}
		bands.WriteString(`</VRTRasterBand>`)
	}
	return fmt.Sprintf(`<VRTDataset rasterXSize="%d" rasterYSize="%d">%s</VRTDataset>`, width, height, bands.String()), width
}

// readStacked reads the raw copy of such a raster, whose further bands are masks.
func readStacked(path string, masks int, windows []gdal.Window, width int) ([][]float64, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	all, content, row := make([][]float64, len(windows)), bufio.NewReaderSize(file, 1<<20), make([]float64, width)
	for band := range 1 + masks {
		for i, w := range windows {
			if band == 0 {
				all[i] = make([]float64, w.Columns*w.Rows)
			}
			for cells := range slices.Chunk(all[i], w.Columns) {
				if err := gdal.ReadFloats(content, binary.NativeEndian, row); err != nil {
					return nil, err
				}
				for k := range cells {
					if band == 0 {
						cells[k] = row[k]
					} else if row[k] == 0 {
						cells[k] = math.NaN()
					}
				}
			}
		}
	}
	return all, nil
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
