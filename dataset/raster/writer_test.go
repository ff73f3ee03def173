package raster

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/tilegp/tilegp/internal/testkit"
)

func skipWithoutGDAL(t *testing.T) {
	if _, err := exec.LookPath("gdal_translate"); err != nil {
		t.Skip("GDAL is not installed")
	}
}

// writeStack fills the cells 1, 2 and 4 of each band, in two parts.
func writeStack(t *testing.T, name string, s Stack) string {
	path := filepath.Join(t.TempDir(), name)
	w, err := CreateStack(path, s)
	testkit.Must(t, err)
	testkit.Must(t, w.Write([]int{1, 2}, [][]float64{{math.Pi, -9999}, {1, 2}}))
	if w.Write([]int{2}, [][]float64{{0}, {0}}) == nil {
		t.Error("a cell was written twice")
	}
	testkit.Must(t, w.Write([]int{4}, [][]float64{{1e-300}, {3}}))
	testkit.Must(t, w.Commit())
	return path
}

const markup = `-co </MDI>&"{a,b}`

func TestEveryFormatKeepsTheCellsTheirPlaceAndTheCRS(t *testing.T) {
	skipWithoutGDAL(t)
	for _, name := range []string{"-map.tif", "map.nc", "map.asc"} {
		for _, grid := range []Grid{
			{Columns: 3, Rows: 2, Transform: [6]float64{178440, 40, 0, 333760, 0, -40}, CRS: "EPSG:28992"},
			{Columns: 3, Rows: 2, Transform: [6]float64{170, 5, 0, -10, 0, 5}, CRS: "EPSG:4326", Geographic: true},
		} {
			t.Run(name+grid.CRS, func(t *testing.T) {
				t.Parallel()
				path := writeStack(t, name, Stack{Grid: grid, Bands: []Quantity{{Name: "mean"}, {Name: markup}}, Description: markup})
				file, err := OpenBand(path, Band{Likely: "mean", Any: true})
				testkit.Must(t, err)
				x, y := make([]float64, 6), make([]float64, 6)
				for cell := range x {
					x[cell], y[cell] = grid.Centre(cell)
				}
				values, err := file.Sample(x, y)
				testkit.Must(t, err)
				if got := fmt.Sprint(values, file.CRS); got != "[NaN 3.141592653589793 -9999 NaN 1e-300 NaN]"+grid.CRS {
					t.Errorf("got %s", got)
				}
			})
		}
	}
}

func TestNamesAndLevelsReachGDALAsText(t *testing.T) {
	skipWithoutGDAL(t)
	s := Stack{
		Grid:   Grid{Columns: 2, Rows: 2, Transform: [6]float64{0, 1, 0, 2, 0, -1}},
		Levels: &Levels{Name: "date", Values: []float64{18700, 18701}, Labels: []string{"2021-03-14", "2021/03/15"}, Dates: true},
		Bands:  []Quantity{{Name: "date"}, {Name: markup, Title: markup}},
	}
	for name, phrases := range map[string][]string{
		"map.tif": {"Description = date_date_2021-03-14", "Description = " + markup + "_date_2021/03/15", "NoData Value=nan"},
		"map.nc":  {`"long_name": ` + strconv.Quote(markup), `"days since 1970-01-01 00:00:00"`, `"date_"`, "CF-1.8"},
	} {
		path := writeStack(t, name, s)
		info, err := exec.Command("gdalinfo", path).Output()
		testkit.Must(t, err)
		more, _ := exec.Command("gdalmdiminfo", path).Output() // of NetCDF alone
		for _, phrase := range phrases {
			if !strings.Contains(string(info)+string(more), phrase) {
				t.Errorf("%s lacks %q:\n%s%s", name, phrase, info, more)
			}
		}
	}
	files, err := os.ReadDir(filepath.Dir(writeStack(t, "map.asc", s)))
	testkit.Must(t, err)
	if len(files) != 4 {
		t.Errorf("the layers are in %v", files)
	}
}

func TestAFormatRefusesAGridThatItCannotHold(t *testing.T) {
	sheared := Stack{Grid: Grid{Columns: 1, Rows: 1, Transform: [6]float64{0, 1, 0.5, 0, 0, -1}}, Bands: meanAndSD}
	for name, phrase := range map[string]string{"map.nc": "sheared", "map.asc": "square cells", "map.csv": "not a raster's name"} {
		_, err := CreateStack(filepath.Join(t.TempDir(), name), sheared)
		testkit.Refused(t, err, phrase)
	}
}
