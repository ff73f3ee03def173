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

	"github.com/tilegp/tilegp/dataset/crs"
	"github.com/tilegp/tilegp/dataset/internal/gdal"
)

var asciiHead = regexp.MustCompile(`(?i)^\x{feff}?\s*(ncols|nrows)\s+\d+\s+(ncols|nrows)\s`)

// IsASCII recognises an ESRI ASCII grid from its first bytes.
func IsASCII(head []byte) bool { return asciiHead.Match(head) }

// ReadASCII reads an ESRI ASCII grid. A .prj file beside the path says whether it is geographic.
func ReadASCII(source io.Reader, path string) (*Image, error) {
	image, err := readASCII(source, path)
	if err == nil {
		image.noteUnknownDegrees("there is no .prj file")
	}
	return image, err
}

func readASCII(source io.Reader, path string) (*Image, error) {
	words := bufio.NewScanner(source)
	words.Split(bufio.ScanWords)
	header, err := readASCIIHeader(words)
	if err != nil {
		return nil, err
	}
	grid, err := asciiGrid(header)
	if err != nil {
		return nil, err
	}
	image := &Image{Grid: grid}
	if err := image.readASCIICells(words, header); err != nil {
		return nil, err
	}
	if projection, err := os.ReadFile(projectionPath(strings.TrimSuffix(path, ".gz"))); err == nil {
		image.Geographic, image.CRS = isGeographicProjection(string(projection)), crs.Identify(string(projection))
	}
	return image, nil
}

func asciiNumber(word string) (float64, error) {
	return strconv.ParseFloat(strings.Replace(word, ",", ".", 1), 64)
}

// readASCIIHeader reads keys and their numbers, and stops with words at the first cell.
func readASCIIHeader(words *bufio.Scanner) (map[string]float64, error) {
	const mostKeys = 16
	header := map[string]float64{}
	for words.Scan() && len(header) < mostKeys {
		if _, err := asciiNumber(words.Text()); err == nil {
			break
		}
		key := strings.ToLower(strings.TrimPrefix(words.Text(), "\ufeff"))
		words.Scan()
		value, err := asciiNumber(words.Text())
		if err != nil {
			return nil, fmt.Errorf("the grid's %.20s is %.20q, which is not a number", key, words.Text())
		}
		header[key] = value
	}
	return header, words.Err()
}

func asciiGrid(header map[string]float64) (Grid, error) {
	count := func(key string) int {
		if value := header[key]; value >= 1 && value == math.Trunc(value) {
			return int(min(value, gdal.MaxCells+1))
		}
		return 0
	}
	corner := func(axis string, size float64) float64 {
		if edge, given := header[axis+"llcorner"]; given {
			return edge
		}
		if centre, given := header[axis+"llcenter"]; given {
			return centre - size/2
		}
		return math.NaN()
	}
	g := Grid{Columns: count("ncols"), Rows: count("nrows")}
	dx, dy := cmp.Or(header["cellsize"], header["dx"]), cmp.Or(header["cellsize"], header["dy"])
	g.Transform = [6]float64{corner("x", dx), dx, 0, corner("y", dy) + dy*float64(g.Rows), 0, -dy}
	right, top := g.Transform[0]+dx*float64(g.Columns), g.Transform[3]
	if !(dx > 0 && dy > 0 && math.Abs(right)+math.Abs(top) < math.Inf(1)) {
		return g, errors.New("the grid's header needs xllcorner, yllcorner and a positive cellsize")
	}
	return g, g.check()
}

func (image *Image) readASCIICells(words *bufio.Scanner, header map[string]float64) error {
	noData, hasNoData := header["nodata_value"]
	cells := image.Columns * image.Rows
	for more := words.Text() != ""; more && len(image.Values) <= cells; more = words.Scan() {
		value, err := asciiNumber(words.Text())
		if err != nil {
			cell := len(image.Values)
			return fmt.Errorf("row %d, column %d of the grid: %.20q is not a number", cell/image.Columns+1, cell%image.Columns+1, words.Text())
		}
		// Programs write a single-precision NoData with more digits in one place than in the other.
		if hasNoData && (value == noData || math.Abs(value-noData) < 2e-7*math.Abs(noData) && float32(value) == float32(noData)) {
			value = math.NaN()
		}
		image.Values = append(image.Values, value)
	}
	if len(image.Values) != cells {
		return cmp.Or(words.Err(), fmt.Errorf("the grid's values do not fill its %d×%d cells exactly", image.Columns, image.Rows))
	}
	return words.Err()
}

func projectionPath(path string) string { return strings.TrimSuffix(path, filepath.Ext(path)) + ".prj" }

// arcInfoDegrees is how a .prj file in Arc/Info's older format says so.
var arcInfoDegrees = regexp.MustCompile(`(?i)^\s*Projection\s+GEOGRAPHIC`)

func isGeographicProjection(text string) bool {
	return gdal.IsGeographic(text) || arcInfoDegrees.MatchString(text)
}
