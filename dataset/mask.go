package dataset

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/paulmach/orb"

	"github.com/tilegp/tilegp/dataset/crs"
	"github.com/tilegp/tilegp/dataset/internal/features"
	"github.com/tilegp/tilegp/dataset/raster"
)

// Mask is a region of a table's space. It is not safe for concurrent use.
type Mask struct {
	// Path is that of its file, and Notes are warnings for the user.
	Path  string
	Notes []string
	// toOwn takes the table's coordinates to the file's, in which contains works.
	toOwn    *crs.Transform
	contains func(x, y []float64) ([]bool, error)
}

// OpenMask reads the polygons of a GeoJSON file, a shapefile or a GeoPackage, whose
// layer may follow a colon; or else the cells of a raster that are not empty. If a
// raster holds nothing but 0 and 1, or 0 and 255, then 0 is outside too.
func (t *Table) OpenMask(path string) (*Mask, error) {
	m := &Mask{}
	place, err := m.open(path, t)
	if err == nil {
		m.toOwn, err = t.Reconcile(place)
	}
	if err != nil {
		return nil, inFile(path, err)
	}
	return m, nil
}

// Contains reports which of some sites lie in the region, given their first two coordinates.
func (m *Mask) Contains(x, y []float64) (inside []bool, err error) {
	if x, y, err = m.toOwn.Apply(x, y); err == nil {
		inside, err = m.contains(x, y)
	}
	if err != nil {
		return nil, inFile(m.Path, err)
	}
	return inside, nil
}

// open returns the grid whose system the file is in.
func (m *Mask) open(name string, data *Table) (*raster.Grid, error) {
	var from source
	defer from.close()
	path, part := splitPart(name)
	m.Path = path
	content, err := from.openContent(path)
	if err != nil {
		return nil, err
	}
	head, _ := content.Peek(headBytes) // a shorter file gives what it has
	switch format, _ := recognise(head); {
	case format == GeoPackage:
		return m.usePolygons(features.Polygons.ReadGeoPackage(path, part))
	case part != "":
	case format == Shapefile:
		return m.usePolygons(features.Polygons.ReadShapefile(path))
	case jsonStart.Match(head):
		layer, err := features.Polygons.ReadGeoJSON(io.LimitReader(content, maxBytes))
		if err == nil && layer.Assumed && data.System() == "" && data.meets(layer.Polygons.Bound()) {
			layer.CRS = "" // a plot's own plane, whose numbers happen to be small
		}
		return m.usePolygons(layer, err)
	}
	file, _, err := OpenGrid(name)
	if errors.Is(err, raster.ErrFormat) {
		return nil, errors.New("a mask is polygons (GeoJSON, a GeoPackage, a shapefile) or a raster (GeoTIFF, NetCDF, an ASCII grid), and this is neither")
	}
	if err != nil {
		return nil, err
	}
	return &file.Grid, m.useRaster(file)
}

// meets reports whether a box overlaps the table's extent.
func (t *Table) meets(box orb.Bound) bool {
	if len(t.Lines) == 0 {
		return false
	}
	e := t.Extent()
	return box.Intersects(orb.Bound{Min: orb.Point{e[0], e[1]}, Max: orb.Point{e[2], e[3]}})
}

// OpenGrid is [raster.Open] for a name that may choose a variable or a band, as
// in [ParseRaster]. It also returns the path of the file.
func OpenGrid(name string) (file *raster.File, path string, err error) {
	chosen, err := ParseRaster("grid=" + name)
	if err != nil {
		return nil, "", err
	}
	file, err = raster.OpenEven(chosen.Path, raster.Band{Name: chosen.Variable, Number: chosen.Band, Any: true})
	return file, chosen.Path, withoutPath(chosen.Path, err)
}

func (m *Mask) usePolygons(layer *features.Layer, err error) (*raster.Grid, error) {
	if err != nil {
		return nil, err
	}
	place, region := &raster.Grid{CRS: layer.CRS}, newOutline(layer.Polygons)
	if layer.CRS != "" {
		place.Geographic, _, err = crs.IsGeographic(layer.CRS)
	}
	m.contains = func(x, y []float64) ([]bool, error) {
		inside := make([]bool, len(x))
		for i := range inside {
			inside[i] = region.contains(x[i], y[i]) || place.Geographic && (region.contains(x[i]-360, y[i]) || region.contains(x[i]+360, y[i]))
		}
		return inside, nil
	}
	return place, err
}

func (m *Mask) useRaster(file *raster.File) error {
	yes, err := flagOf(file)
	if yes != 0 {
		m.Notes = append(m.Notes, fmt.Sprintf("it holds only 0 and %g, so 0 is taken to be outside", yes))
	}
	m.contains = func(x, y []float64) ([]bool, error) {
		values, err := file.Sample(x, y)
		inside := make([]bool, len(values))
		for i, value := range values {
			inside[i] = !math.IsNaN(value) && (yes == 0 || value == yes)
		}
		return inside, err
	}
	return err
}

// flagOf returns the 1 or the 255 of a raster that holds that and 0 and nothing else, and otherwise 0.
func flagOf(file *raster.File) (yes float64, err error) {
	const part = 1 << 20
	hasZero := false
	for from, cells := 0, file.Columns*file.Rows; from < cells; from += part {
		values, err := file.Cells(from, min(cells, from+part))
		if err != nil {
			return 0, err
		}
		for _, value := range values {
			switch {
			case value == 0:
				hasZero = true
			case yes == 0 && (value == 1 || value == 255):
				yes = value
			case value != yes && !math.IsNaN(value):
				return 0, nil
			}
		}
	}
	if !hasZero {
		return 0, nil
	}
	return yes, nil
}
