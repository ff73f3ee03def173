package raster

import (
	"bytes"
	"cmp"
	"errors"

	"github.com/tilegp/tilegp/dataset/internal/cdf"
	"github.com/tilegp/tilegp/internal/atomicfile"
)

// netCDFFormat is a file by the CF conventions, with a variable for each band.
type netCDFFormat struct {
	Stack
	path      string
	reference cdf.Reference
}

func newNetCDFFormat(path string, s Stack) (format, error) {
	if !s.unrotated() {
		return nil, errors.New("a NetCDF grid cannot be rotated or sheared: write a GeoTIFF")
	}
	reference, err := cdf.ReferenceOf(s.CRS, s.Geographic)
	return netCDFFormat{s, path, reference}, err
}

func (f netCDFFormat) files() []string { return []string{f.path} }
func (netCDFFormat) notes() []string   { return nil }

func (f netCDFFormat) write(cells *spool) error {
	file, names := cdf.File{Attributes: cdf.OfFile(f.Description)}, cdf.Names{cdf.MappingName: true}
	var dimensions []cdf.Dimension
	addAxis := func(name string, values []float64, attributes []cdf.Attribute) {
		own := []cdf.Dimension{{Name: names.Take(name), Length: len(values)}}
		dimensions = append(own, dimensions...)
		file.Variables = append(file.Variables,
			cdf.Variable{Name: own[0].Name, Dimensions: own, Attributes: attributes, Content: bytes.NewReader(cdf.AppendNumbers(nil, values...))})
	}
	x, y := make([]float64, f.Columns), make([]float64, f.Rows)
	for column := range x {
		x[column], _ = f.Centre(column)
	}
	for row := range y {
		_, y[row] = f.Centre(row * f.Columns)
	}
	xName, yName := "x", "y"
	if f.Geographic {
		xName, yName = "lon", "lat"
	}
	addAxis(xName, x, f.reference.X)
	addAxis(yName, y, f.reference.Y)
	if l := f.Levels; l != nil {
		addAxis(l.Name, l.Values, cdf.OfThird(l.Name, l.Dates))
	}
	// From the centres alone, GDAL would not know the size of a single row or column.
	file.Variables = append(file.Variables, f.reference.Variables(cdf.Text("GeoTransform", f.transformText()))...)
	for b, band := range f.Bands {
		file.Variables = append(file.Variables, cdf.Variable{
			Name: names.Take(band.Name), Dimensions: dimensions, Attributes: f.reference.OfValues(cmp.Or(band.Title, band.Name)),
			Content: cells.section(b*f.Cells(), f.Cells()),
		})
	}
	return atomicfile.Fill(f.path, file.Write)
}
