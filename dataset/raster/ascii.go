package raster

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/tilegp/tilegp/internal/atomicfile"
	"github.com/tilegp/tilegp/internal/fault"
)

var asciiHead = regexp.MustCompile(`(?i)^\x{feff}?\s*(ncols|nrows)\s+\d+\s+(ncols|nrows)\s`)

// IsASCII recognises an ESRI ASCII grid from its first bytes.
func IsASCII(head []byte) bool { return asciiHead.Match(head) }

// ReadASCII reads an ESRI ASCII grid. A .prj file beside the path says whether it is geographic.
func ReadASCII(source io.Reader, path string) (*Image, error) {
	words, header := bufio.NewScanner(source), map[string]float64{}
	words.Split(bufio.ScanWords)
	number := func() (float64, error) { return strconv.ParseFloat(strings.Replace(words.Text(), ",", ".", 1), 64) }
	more := words.Scan()
	for ; more && len(header) < 16; more = words.Scan() {
		if _, err := number(); err == nil {
			break
		}
		key := strings.ToLower(strings.TrimPrefix(words.Text(), "\ufeff"))
		words.Scan()
		var err error
		if header[key], err = number(); err != nil {
			return nil, fmt.Errorf("the grid's %.20s is %.20q, which is not a number", key, words.Text())
		}
	}
	image, err := placeASCII(header)
	if err != nil {
		return nil, err
	}
	noData, hasNoData := header["nodata_value"]
	for cells := image.Columns * image.Rows; more && len(image.Values) <= cells; more = words.Scan() {
		value, err := number()
		if cell := len(image.Values); err != nil {
			return nil, fmt.Errorf("row %d, column %d of the grid: %.20q is not a number", cell/image.Columns+1, cell%image.Columns+1, words.Text())
		}
		if hasNoData && value == noData {
			value = math.NaN()
		}
		image.Values = append(image.Values, value)
	}
	if len(image.Values) != image.Columns*image.Rows {
		return nil, cmp.Or(words.Err(), fmt.Errorf("the grid's values do not fill its %d×%d cells exactly", image.Columns, image.Rows))
	}
	projection, err := os.ReadFile(projectionPath(strings.TrimSuffix(path, ".gz")))
	image.Geographic = isGeographic(string(projection))
	if x, y := image.Centre(0); err != nil && math.Abs(x) <= 360 && math.Abs(y) <= 90 {
		image.Notes = []string{"there is no .prj file, so the coordinates are taken as x and y; if they are degrees, give --distance chordal"}
	}
	return image, words.Err()
}

func placeASCII(header map[string]float64) (*Image, error) {
	image := &Image{Grid: Grid{Columns: int(min(header["ncols"], maxCells+1)), Rows: int(min(header["nrows"], maxCells+1))}}
	dx, dy := cmp.Or(header["cellsize"], header["dx"]), cmp.Or(header["cellsize"], header["dy"])
	corner := func(axis string, size float64) float64 {
		if edge, given := header[axis+"llcorner"]; given {
			return edge
		} else if centre, given := header[axis+"llcenter"]; given {
			return centre - size/2
		}
		return math.NaN()
	}
	image.Transform = [6]float64{corner("x", dx), dx, 0, corner("y", dy) + dy*float64(image.Rows), 0, -dy}
	if !(dx > 0 && dy > 0) || math.IsNaN(image.Transform[0]+image.Transform[3]) {
		return nil, errors.New("the grid's header needs xllcorner, yllcorner and a positive cellsize")
	}
	return image, image.check()
}

func projectionPath(path string) string { return strings.TrimSuffix(path, filepath.Ext(path)) + ".prj" }

func isGeographic(wkt string) bool { return strings.HasPrefix(strings.TrimSpace(wkt), "GEO") }

// asciiWriter writes the mean to its path, and the sd beside it.
type asciiWriter struct {
	Grid
	path  string
	files [2]*atomicfile.File
	cell  int
}

func newASCIIWriter(path string, g Grid) (_ Writer, err error) {
	w, t := &asciiWriter{Grid: g, path: path}, g.Transform
	if math.Abs(t[1]+t[5]) > 1e-9*t[1] {
		return nil, fault.Input("an ASCII grid has square cells: give --grid a single number")
	}
	for i, name := range Paths(path)[:2] {
		if w.files[i], err = atomicfile.Create(name); err != nil {
			w.Discard()
			return nil, err
		}
		fmt.Fprintf(w.files[i], "ncols %d\nnrows %d\nxllcorner %v\nyllcorner %v\ncellsize %v\n", g.Columns, g.Rows, t[0], t[3]+t[5]*float64(g.Rows), t[1])
	}
	return w, nil
}

func (w *asciiWriter) Write(mean, sd []float64) (err error) {
	for i := 0; i < len(mean) && err == nil; i++ {
		separator := byte(' ')
		if w.cell++; w.cell%w.Columns == 0 {
			separator = '\n'
		}
		for band, value := range []float64{mean[i], sd[i]} {
			_, err = w.files[band].Write(append(strconv.AppendFloat(w.files[band].AvailableBuffer(), value, 'g', -1, 64), separator))
		}
	}
	return err
}

const degreesWKT = `GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]]`

func (w *asciiWriter) Commit() error {
	err := errors.Join(w.files[0].Flush(), w.files[1].Flush())
	for i := 1; i >= 0 && err == nil; i-- {
		if err = w.files[i].Commit(); err == nil && w.Geographic {
			err = atomicfile.Write(projectionPath(Paths(w.path)[i]), []byte(degreesWKT))
		}
	}
	return err
}

func (w *asciiWriter) Discard() {
	for _, file := range w.files {
		if file != nil {
			file.Discard()
		}
	}
}
