package dataset

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/likelihood"
)

// sixCells spans x from 10 to 13 and y from 40 to 42. Its last cell is empty.
const sixCells = "ncols 3\nnrows 2\nxllcorner 10\nyllcorner 40\ncellsize 1\nnodata_value -1\n1 2 3\n2 1 -1\n"

func sampling(path string) Selection {
	return Selection{Covariates: []string{"r"}, Rasters: []likelihood.Raster{{Name: "r", Path: path}}}
}

// converted runs a tool whose last argument is a new file, which it returns.
func converted(t *testing.T, command, extension string, more ...string) string {
	t.Helper()
	path, words := save(t, "")+extension, strings.Fields(command)
	args := append(append(words[1:], more...), path)
	if words[0] == "ogr2ogr" { // which takes its output first
		args = append([]string{path}, args[:len(args)-1]...)
	}
	if output, err := exec.Command(words[0], args...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %s", err, output)
	}
	return path
}

func wantText[T any](t *testing.T, got T, want string) {
	t.Helper()
	if fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func TestARasterIsAColumnOfTheDataAndOfTheSites(t *testing.T) {
	grid := save(t, sixCells)
	selection := sampling(grid)
	selection.Covariates, selection.Attributes, selection.NoiseSD = []string{"R", "x"}, []string{"r"}, "r"
	data, err := Read(save(t, "x,y,r,z\n10.5,41.5,9,5\n12.5,41.5,9,6\n11,41,9,7\n"), selection)
	testkit.Must(t, err)
	wantText(t, [][]Column{data.Covariates, data.Attributes, {data.NoiseSD, data.Value}}, "[[{r [1 3 1]} {x [10.5 12.5 11]}] [{r [1 3 1]}] [{r [1 3 1]} {z [5 6 7]}]]")
	wantNote(t, data, "not from the column of that name")

	sites, err := ReadSites(save(t, "y,x\n40.5,10.5\n"), data)
	testkit.Must(t, err)
	wantText(t, [][]Column{sites.Covariates, sites.Attributes, {sites.NoiseSD}}, "[[{r [2]} {x [10.5]}] [{r [2]}] [{r [2]}]]")
	_, err = ReadSites(save(t, "x,y\n10.5,40.5\n12.5,40.5\n"), data)
	testkit.Refused(t, err, "line 3", "does not cover", "empty")

	x, y := []float64{9, 10.5, 12.5, 11.5}, []float64{41, 40.5, 40.5, 41.5}
	sites, covered, err := data.SitesAt([][]float64{x, y})
	testkit.Must(t, err)
	wantText(t, covered, "[false true false true]")
	wantText(t, [][]Column{sites.Coordinates, sites.Covariates, sites.Attributes}, "[[{x [10.5 11.5]} {y [40.5 41.5]}] [{r [2 2]} {x [10.5 11.5]}] [{r [2 2]}]]")
	wantText(t, x, "[9 10.5 12.5 11.5]")
}

func TestSitesThatARasterDoesNotCover(t *testing.T) {
	selection, table := sampling(save(t, sixCells)), save(t, "x,y,z\n10.5,41.5,5\n12.5,40.5,6\n20,41,7\n11.5,41.5,8\n12.5,41.5,9\n")
	_, err := Read(table, selection)
	testkit.Refused(t, err, "does not cover 1 of 5 sites", "line 4", "--bbox")

	selection.Box, selection.Missing = []float64{10, 40, 13, 42}, []string{"3"}
	data, err := Read(table, selection)
	testkit.Must(t, err)
	wantText(t, []Column{data.Covariates[0], data.Value}, "[{r [1 2]} {z [5 8]}]")
	wantNote(t, data, "empty cell at 2 of 4 sites")

	_, err = Read(table, Selection{Value: "z", Covariates: []string{"z2"}, Rasters: selection.Rasters})
	testkit.Refused(t, err, `no column "z2"`)
	data, err = Read(save(t, "x,y,z,depth\n1,2,3,4\n"), Selection{Covariates: []string{"depth"}})
	testkit.Must(t, err)
	_, _, err = data.SitesAt([][]float64{nil, nil})
	testkit.Refused(t, err, "--raster depth=FILE")
}

func TestSitesAreTransformedToARastersSystem(t *testing.T) {
	needGDAL(t)
	t.Parallel()
	degrees := converted(t, "gdal_translate -a_srs EPSG:4326", ".tif", save(t, sixCells))
	text := "x,y,z\n"
	for _, site := range [][2]float64{{10.01, 41.01}, {10.99, 40.99}, {12.01, 41.99}} { // by Mercator's formula
		text += fmt.Sprintf("%v,%v,1\n", 6378137*site[0]*math.Pi/180, 6378137*math.Asinh(math.Tan(site[1]*math.Pi/180)))
	}
	selection := sampling(degrees)
	_, err := Read(save(t, text), selection)
	testkit.Refused(t, err, "cannot be reconciled", "--crs")
	selection.CRS = "3857"
	data, err := Read(save(t, text), selection)
	testkit.Must(t, err)
	wantText(t, data.Covariates, "[{r [1 2 3]}]")

	projected := converted(t, "gdalwarp -t_srs EPSG:3857 -ts 1500 600", ".tif", degrees) // of several tiles
	for content, system := range map[string]string{text: "EPSG:3857", "lat,lon,z\n41.01,10.01,1\n40.99,-349.01,1\n41.99,12.01,1\n": ""} {
		data, err = Read(save(t, content), sampling(projected))
		testkit.Must(t, err)
		wantText(t, fmt.Sprint(data.Covariates, data.CRS), "[{r [1 2 3]}]"+system)
	}
}

func TestTheSystemSaysWhatTheCoordinatesAre(t *testing.T) {
	wantText(t, numbersOf(t, "x,y,z\n10,40,1\n", Selection{CRS: "EPSG:4326"}), "[10] [40] [1] true")
	for content, c := range map[string]struct{ system, phrase string }{
		"x,y,z\n5e5,4e6,1\n":   {"EPSG:4326", "is in degrees"},
		"lon,lat,z\n10,40,1\n": {"EPSG:32633", "is a projection"},
		"x,y,z\n1,2,3\n":       {"Amersfoort", "no coordinate reference system"},
	} {
		_, err := Read(save(t, content), Selection{CRS: c.system})
		testkit.Refused(t, err, c.phrase)
	}
	needGDAL(t)
	_, err := Read("testdata/sidecar.tif", Selection{CRS: "EPSG:32632"})
	testkit.Refused(t, err, "EPSG:32633", "EPSG:32632", "cannot be reconciled")
}

func TestNetCDFRastersInAnyOrientation(t *testing.T) {
	needGDAL(t)
	lon, lat := cdfVariable{"lon", "lon", []float64{10.5, 11.5, 12.5}, east}, cdfVariable{"lat", "lat", []float64{41.5, 40.5}, north}
	westward, northward := cdfVariable{"lon", "lon", []float32{372.5, 371.5, 370.5}, east}, cdfVariable{"lat", "lat", []float64{40.5, 41.5}, north}
	for name, c := range map[string]struct {
		lon, lat   cdfVariable
		dimensions string
		values     []float64
		suffix     string
	}{
		"from the north":           {lon, lat, "lat lon", counted, ":v"},
		"from the south":           {lon, northward, "lat lon", []float64{4, 5, 6, 1, 2, 3}, ":v"},
		"by columns from the east": {westward, lat, "lon lat", []float64{3, 6, 2, 5, 1, 4}, ":v"},
		"backwards, second step":   {westward, northward, "time lat lon", []float64{0, 0, 0, 0, 0, 0, 6, 5, 4, 3, 2, 1}, ":v:2"},
		"uneven":                   {cdfVariable{"lon", "lon", []float64{10.5, 10.7, 14}, east}, lat, "lat lon", counted, ":v"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := save(t, classicNetCDF("time=2 lat=2 lon=3", c.lon, c.lat, cdfVariable{"v", c.dimensions, c.values, nil}, cdfVariable{"w", "lat lon", counted, nil}))
			r, err := ParseRaster("r=" + path + c.suffix)
			testkit.Must(t, err)
			selection := Selection{Covariates: []string{"r"}, Rasters: []likelihood.Raster{r}}
			data, err := Read(save(t, "lon,lat,z\n10.5,41.5,1\n11.5,41.5,1\n12.5,41.5,1\n10.5,40.5,1\n12.5,40.5,1\n"), selection)
			testkit.Must(t, err)
			wantText(t, data.Covariates, "[{r [1 2 3 4 6]}]")
		})
	}
}

func TestABandIsNeverGuessed(t *testing.T) {
	needGDAL(t)
	t.Parallel()
	stack := converted(t, "gdal_translate -b 1 -b 1 -scale_2 0 1 0 10", ".tif", save(t, sixCells))
	odd := strings.TrimSuffix(stack, "table.tif") + `-b <a> & "b": 100%.tif`
	testkit.Must(t, os.Rename(stack, odd))
	table := save(t, "x,y,z\n12.5,41.5,1\n")
	_, err := Read(table, sampling(odd))
	testkit.Refused(t, err, "choose a band", "FILE:1")
	r, err := ParseRaster("r=" + odd + ":2")
	testkit.Must(t, err)
	data, err := Read(table, Selection{Covariates: []string{"r"}, Rasters: []likelihood.Raster{r}})
	testkit.Must(t, err)
	wantText(t, data.Covariates, "[{r [30]}]")
}
