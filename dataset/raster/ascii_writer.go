package raster

import (
	"encoding/binary"
	"errors"
	"fmt"
	"html"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tilegp/tilegp/dataset/crs"
	"github.com/tilegp/tilegp/dataset/internal/cdf"
	"github.com/tilegp/tilegp/dataset/internal/gdal"
	"github.com/tilegp/tilegp/internal/atomicfile"
)

// asciiFormat is an ESRI ASCII grid for each layer. It has no room for a coordinate
// reference system or a description, so they go in the files beside it that GDAL reads.
type asciiFormat struct {
	Stack
	paths      []string
	projection string
	warnings   []string
}

const (
	degreesWKT       = `GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]]`
	auxiliarySuffix  = ".aux.xml"
	descriptionStart = `<PAMDataset><Metadata><MDI key="SOFTWARE">tilegp</MDI><MDI key="DESCRIPTION">`
	descriptionEnd   = "</MDI></Metadata></PAMDataset>\n"
)

func newASCIIFormat(path string, s Stack) (format, error) {
	f, t := &asciiFormat{Stack: s, paths: asciiPaths(path, s)}, s.Transform
	if !s.unrotated() || math.Abs(t[1]-math.Abs(t[5])) > 1e-9*t[1] {
		return nil, errors.New("an ASCII grid has square cells that are not rotated: give --grid a single number, or write .tif")
	}
	if err := f.findProjection(); err != nil {
		return nil, err
	}
	earlier, err := os.ReadFile(projectionPath(path))
	if err == nil && string(earlier) != f.projection {
		if _, err := os.Stat(strings.TrimSuffix(path, filepath.Ext(path)) + ".shp"); err == nil {
			return nil, fmt.Errorf("it would share %s with a shapefile: choose another name", projectionPath(path))
		}
		if f.projection == "" && string(earlier) != degreesWKT {
			f.warnings = append(f.warnings, fmt.Sprintf("a GIS will take the CRS of %s from the earlier %s: remove that if it is wrong", path, projectionPath(path)))
		}
	}
	return f, nil
}

// asciiPaths gives the first layer the path itself, and the others their names as suffixes.
func asciiPaths(path string, s Stack) []string {
	paths, extension, taken := []string{path}, filepath.Ext(path), cdf.Names{}
	for _, name := range s.layers()[1:] {
		paths = append(paths, strings.TrimSuffix(path, extension)+"_"+taken.Take(name)+extension)
	}
	return paths
}

// findProjection spells the CRS as ESRI does.
func (f *asciiFormat) findProjection() error {
	switch {
	case f.CRS == "":
	case f.CRS == crs.WGS84:
		f.projection = degreesWKT
	case gdal.Require("gdal_translate") == nil:
		return gdal.Sample(f.CRS, "sample.asc", "AAIGrid", func(path string) error {
			text, err := os.ReadFile(projectionPath(path))
			if f.projection = string(text); err != nil || len(text) == 0 {
				return fmt.Errorf("GDAL cannot spell the CRS %.60q as a .prj file does: write .tif", f.CRS)
			}
			return nil
		})
	case strings.Contains(f.CRS, "["): // well-known text
		f.projection = f.CRS
	default:
		f.warnings = append(f.warnings, fmt.Sprintf("%s has no .prj file, since spelling out %s needs GDAL: install gdal-bin (Debian, Ubuntu) or gdal (Homebrew, conda)",
			f.paths[0], f.CRS))
	}
	return nil
}

func (f *asciiFormat) files() []string { return f.paths }
func (f *asciiFormat) notes() []string { return f.warnings }

func (f *asciiFormat) write(cells *spool) error {
	files := make([]*atomicfile.File, len(f.paths))
	for layer, path := range f.paths {
		file, err := atomicfile.Create(path)
		if err != nil {
			return err
		}
		defer file.Discard()
		if err := f.writeLayer(file, cells, layer); err != nil {
			return err
		}
		files[layer] = file
	}
	description := ""
	if f.Description != "" {
		description = descriptionStart + html.EscapeString(f.Description) + descriptionEnd
	}
	for layer, path := range f.paths {
		if err := files[layer].Commit(); err != nil {
			return err
		}
		err := errors.Join(replaceSidecar(projectionPath(path), f.projection, degreesWKT), replaceSidecar(path+auxiliarySuffix, description, descriptionStart))
		if err != nil {
			return err
		}
	}
	return nil
}

// eachRow reads a layer's rows from the north.
func (f *asciiFormat) eachRow(cells *spool, layer int, use func(values []float64)) error {
	values := make([]float64, f.Columns)
	for row := range f.Rows {
		if f.Transform[5] > 0 {
			row = f.Rows - 1 - row
		}
		if err := gdal.ReadFloats(cells.section((layer*f.Rows+row)*f.Columns, f.Columns), binary.BigEndian, values); err != nil {
			return err
		}
		use(values)
	}
	return nil
}

// writeLayer marks empty cells by the usual −9999, or by a longer such number if the values come near that.
func (f *asciiFormat) writeLayer(file *atomicfile.File, cells *spool, layer int) error {
	noData, t := -9999.0, f.Transform
	err := f.eachRow(cells, layer, func(values []float64) {
		for noData > -1e300 && slices.ContainsFunc(values, func(v float64) bool { return v < 0.99*noData }) {
			noData = 10*noData - 9
		}
	})
	if err != nil {
		return err
	}
	fmt.Fprintf(file, "ncols %d\nnrows %d\nxllcorner %v\nyllcorner %v\ncellsize %v\nNODATA_value %v\n",
		f.Columns, f.Rows, t[0], min(t[3], t[3]+t[5]*float64(f.Rows)), t[1], noData)
	var line []byte
	err = f.eachRow(cells, layer, func(values []float64) {
		line = line[:0]
		for _, value := range values {
			if math.IsNaN(value) {
				value = noData
			}
			line = append(strconv.AppendFloat(line, value, 'g', -1, 64), ' ')
		}
		_, _ = file.Write(append(line[:len(line)-1], '\n')) // Flush reports the error
	})
	return errors.Join(err, file.Flush())
}

// replaceSidecar writes the content. Without any, it removes a file that an
// earlier map left, which it knows by how it starts.
func replaceSidecar(path, content, start string) error {
	if content != "" {
		return atomicfile.Write(path, []byte(content))
	}
	if earlier, err := os.ReadFile(path); err == nil && strings.HasPrefix(string(earlier), start) {
		return os.Remove(path)
	}
	return nil
}
