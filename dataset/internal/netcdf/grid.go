package netcdf

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/dataset/internal/gdal"
)

// Layer chooses a variable and a step, as package raster's Band does.
type Layer struct {
	Name   string
	Number int
	Likely string
	Any    bool
}

// Grid is one step of a variable on two axes, whose cells are read by windows.
type Grid struct {
	// X and Y are the centres of the columns and of the rows, in the file's order.
	X, Y       []float64
	Geographic bool
	// CRS is the coordinate reference system, if the file names one.
	CRS string

	path         string
	value        *variable
	steps        map[text]int
	across, down int // the value's dimensions along X and Y
}

// OpenGrid reads the axes.
func OpenGrid(path string, layer Layer) (*Grid, error) {
	f, err := openFile(path)
	if err != nil {
		return nil, err
	}
	defer f.close()
	g := &Grid{path: path}
	if g.value, err = f.chooseLayer(layer); err != nil {
		return nil, err
	}
	axes := f.horizontal(g.value)
	if axes == nil || len(axes[0].Shape) != 1 || len(axes[1].Shape) != 1 || axes[0].within(axes[1].variable) {
		return nil, fmt.Errorf("%s is not on a grid with an axis of x and one of y: resample it with gdalwarp", g.value.name)
	}
	g.across, g.down = slices.Index(g.value.Dimensions, axes[0].Dimensions[0]), slices.Index(g.value.Dimensions, axes[1].Dimensions[0])
	if err := g.chooseStep(layer); err != nil {
		return nil, err
	}
	arrays, err := f.readArrays([]*variable{axes[0].variable, axes[1].variable}, nil)
	if err != nil {
		return nil, err
	}
	for i, a := range arrays {
		for k, value := range a.values {
			if a.DataType == "Float32" { // 0.1 was meant, and not 0.100000001…
				a.values[k], _ = strconv.ParseFloat(strconv.FormatFloat(value, 'g', -1, 32), 64)
			}
		}
		axes[i].toDegrees(a.values)
	}
	g.X, g.Y, g.Geographic, g.CRS = arrays[0].values, arrays[1].values, axes[0].column == "lon", g.value.systemOf(axes)
	if code := gdal.ShortCRS(g.value.SRS.WKT); g.value.mixesUnits(axes[0]) && strings.HasPrefix(code, "EPSG:") {
		floats.Scale(1000, g.X)
		floats.Scale(1000, g.Y)
		g.CRS = code
	}
	return g, nil
}

func (f *file) chooseLayer(layer Layer) (*variable, error) {
	if v := find(f.variables, cmp.Or(layer.Name, layer.Likely)); v != nil && (layer.Name != "" || !f.isAuxiliary(v)) {
		return v, nil
	}
	candidates := slices.DeleteFunc(slices.Clone(f.variables), func(v *variable) bool { return f.isAuxiliary(v) || f.horizontal(v) == nil })
	switch {
	case len(candidates) == 0:
		return nil, fmt.Errorf("no variable is on a grid of longitude and latitude, or of x and y; the variables are %s", names(f.variables))
	case layer.Name == "" && (len(candidates) == 1 || layer.Any):
		return candidates[0], nil
	}
	return nil, fmt.Errorf("choose a variable, as in FILE:%s, from: %s", candidates[0].name, names(candidates))
}

// chooseStep takes the layer's number along the one further dimension that has several steps.
func (g *Grid) chooseStep(layer Layer) error {
	g.steps = map[text]int{}
	unused := layer.Number
	for i, d := range g.value.Dimensions {
		switch size := g.value.Shape[i]; {
		case i == g.across || i == g.down:
		case size == 1 || layer.Any:
			g.steps[d] = 0
		case unused >= 1 && unused <= size:
			g.steps[d], unused = unused-1, 0
		case unused == layer.Number:
			return fmt.Errorf("%s has %d steps along %s: choose one as in FILE:%[1]s:1", g.value.name, size, path.Base(string(d)))
		default:
			return fmt.Errorf("%s(%s) has steps along several dimensions: save one grid of it with gdal_translate", g.value.name, g.value.dimensionNames())
		}
	}
	if unused > 1 {
		return fmt.Errorf("%s has one step, and not %d", g.value.name, unused)
	}
	return nil
}

// Read returns the cells of each window by rows, with NaN for those that are missing.
func (g *Grid) Read(windows []gdal.Window) ([][]float64, error) {
	f, err := link(g.path)
	if err != nil {
		return nil, err
	}
	defer f.close()
	var arrays []*array
	for _, w := range windows {
		a := sliceOf(g.value, g.steps)
		a.offset[g.across], a.count[g.across], a.offset[g.down], a.count[g.down] = w.Column, w.Columns, w.Row, w.Rows
		a.values = make([]float64, w.Columns*w.Rows)
		arrays = append(arrays, a)
	}
	if err := f.load(arrays); err != nil {
		return nil, err
	}
	all := make([][]float64, len(windows))
	for i, w := range windows {
		all[i] = arrays[i].values
		g.value.unpack(all[i])
		if g.across < g.down { // stored by columns
			stored := slices.Clone(all[i])
			for cell := range stored {
				all[i][cell] = stored[cell%w.Columns*w.Rows+cell/w.Columns]
			}
		}
	}
	return all, nil
}
