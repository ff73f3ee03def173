package dataset

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/tilegp/tilegp/internal/testkit"
)

// cdfVariable's values and attributes are text, or slices of int8, int16, int32, float32 or float64.
type cdfVariable struct {
	name, dimensions string
	values           any
	attributes       map[string]any
}

type attributes = map[string]any

// classicNetCDF writes the classic format by its specification, so that GDAL has
// no part in what a file says. The dimensions are like "lat=2 lon=3".
func classicNetCDF(dimensions string, variables ...cdfVariable) string {
	var header, data bytes.Buffer
	put := func(values ...int) {
		for _, value := range values {
			header.Write(binary.BigEndian.AppendUint32(nil, uint32(value)))
		}
	}
	encode := func(values any) (kind, count int, padded []byte) {
		kind = 1 + slices.Index([]string{"[]int8", "string", "[]int16", "[]int32", "[]float32", "[]float64"}, fmt.Sprintf("%T", values))
		if text, is := values.(string); is {
			values = []byte(text)
		}
		padded, _ = binary.Append(nil, binary.BigEndian, values)
		return kind, len(padded) / []int{1, 1, 2, 4, 4, 8}[kind-1], append(padded, make([]byte, -len(padded)&3)...)
	}
	putName := func(name string) {
		_, count, padded := encode(name)
		put(count)
		header.Write(padded)
	}
	const dataStart = 8192
	var names []string
	header.WriteString("CDF\x01")
	put(0, 10, len(strings.Fields(dimensions)))
	for _, dimension := range strings.Fields(dimensions) {
		name, size, _ := strings.Cut(dimension, "=")
		names = append(names, name)
		putName(name)
		put(int(size[0] - '0'))
	}
	put(0, 0, 11, len(variables))
	for _, v := range variables {
		putName(v.name)
		put(len(strings.Fields(v.dimensions)))
		for _, name := range strings.Fields(v.dimensions) {
			put(slices.Index(names, name))
		}
		put(12, len(v.attributes))
		for name, value := range v.attributes {
			kind, count, padded := encode(value)
			putName(name)
			put(kind, count)
			header.Write(padded)
		}
		kind, _, padded := encode(v.values)
		put(kind, len(padded), dataStart+data.Len())
		data.Write(padded)
	}
	return header.String() + strings.Repeat("\x00", dataStart-header.Len()) + data.String()
}

var (
	east  = attributes{"units": "degrees_east"}
	north = attributes{"units": "degrees_north"}
	// An uneven grid of 2 × 3 cells, stored from the north. No valid range applies to an axis.
	gridLon = cdfVariable{"lon", "lon", []float64{10, 11, 15}, attributes{"units": "degree_E", "valid_max": []float64{12}}}
	gridLat = cdfVariable{"lat", "lat", []float64{41.5, 40}, north}
	counted = []float64{1, 2, 3, 4, 5, 6}
)

func TestNetCDFValuesFollowCF(t *testing.T) {
	needGDAL(t)
	for name, c := range map[string]struct {
		values     any
		attributes attributes
		want       string
	}{
		"unsigned bytes": {[]int8{1, -56, -1, 4, 5, 6}, attributes{"_Unsigned": "true", "_FillValue": []int8{-1}}, "[1 200 4 5 6]"},
		"signed bytes":   {[]int8{1, -56, -1, 4, 5, 6}, attributes{"_FillValue": []int8{-1}}, "[1 -56 4 5 6]"},
		"unsigned ints":  {[]int32{1, -2, -1, 4, 5, 6}, attributes{"_Unsigned": "true", "_FillValue": []int32{-1}}, "[1 4.294967294e+09 4 5 6]"},
		"fill and a missing value in double precision": {
			[]float32{1, -9, -999.9, 4, 5, 6}, attributes{"_FillValue": []float32{-9}, "missing_value": []float64{-999.9}}, "[1 4 5 6]",
		},
		"never written":    {[]float32{1, 2, 9.969209968386869e36, 4, 5, float32(math.NaN())}, nil, "[1 2 4 5]"},
		"a lone valid_max": {counted, attributes{"valid_max": []float64{4}}, "[1 2 3 4]"},
		"a range of the stored numbers": {
			[]int16{1, -56, 2, 4, 400, 401}, attributes{"scale_factor": []float64{0.5}, "add_offset": []float64{10}, "valid_range": []int16{0, 400}}, "[10.5 11 12 210]",
		},
		"a range of the values": {
			[]int16{1, -56, 2, 4, 400, 900}, attributes{"scale_factor": []float32{0.5}, "add_offset": []float32{200}, "valid_range": []float32{180, 400}}, "[200.5 201 202 400]",
		},
		"only zeros": {make([]float64, 6), nil, "[0 0 0 0 0 0]"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			table, err := Read(save(t, classicNetCDF("lat=2 lon=3", gridLon, gridLat, cdfVariable{"v", "lat lon", c.values, c.attributes})), Selection{})
			testkit.Must(t, err)
			if got := fmt.Sprint(table.Value.Values); got != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}

func TestNetCDFCoordinatesAreTheFilesOwn(t *testing.T) {
	needGDAL(t)
	const grid = "[10 11 15 10 11 15] [41.5 41.5 41.5 40 40 40] [1 2 3 4 5 6] true"
	lons, lats := []float64{10, 11, 15, 10, 11, 15}, []float64{41.5, 41.5, 41.5, 40, 40, 40}
	metres, layers := attributes{"units": "m"}, slices.Concat(make([]float64, 12), counted, make([]float64, 6))
	projected := classicNetCDF("y=2 x=3", cdfVariable{"x", "x", []float64{0, 5, 9}, metres}, cdfVariable{"y", "y", []float64{7, 3}, metres},
		cdfVariable{"lon", "y x", lons, east}, cdfVariable{"lat", "y x", lats, north}, cdfVariable{"v", "y x", counted, nil})
	for name, c := range map[string]struct {
		content   string
		selection Selection
		want      string
	}{
		"uneven": {classicNetCDF("lat=2 lon=3", gridLon, gridLat, cdfVariable{"v", "lat lon", counted, nil}), Selection{}, grid},
		"longitude first, from the south": {classicNetCDF("lat=2 lon=3", gridLon, cdfVariable{"lat", "lat", []float64{40, 41.5}, north},
			cdfVariable{"v", "lon lat", []float64{4, 1, 5, 2, 6, 3}, nil}), Selection{}, grid},
		"stations by time": {classicNetCDF("s=6 time=2", cdfVariable{"a", "s", lons, east}, cdfVariable{"b", "s", lats, north},
			cdfVariable{"v", "s time", []float64{0, 1, 0, 2, 0, 3, 0, 4, 0, 5, 0, 6}, nil}), Selection{Step: 2}, grid},
		"time after depth": {classicNetCDF("depth=2 time=2 lat=2 lon=3", gridLon, gridLat, cdfVariable{"v", "depth time lat lon", layers, nil}),
			Selection{Step: 1, Slices: map[string]int{"depth": 2}}, grid},
		"projected":                 {projected, Selection{}, "[0 5 9 0 5 9] [7 7 7 3 3 3] [1 2 3 4 5 6] false"},
		"projected, but in degrees": {projected, Selection{Coordinates: []string{"longitude", "latitude"}}, grid},
		"rotated pole": {classicNetCDF("rlat=2 rlon=3",
			cdfVariable{"rlon", "rlon", []float64{0, 1, 2}, attributes{"standard_name": "grid_longitude", "units": "degrees"}},
			cdfVariable{"rlat", "rlat", []float64{0, 1}, attributes{"standard_name": "grid_latitude", "units": "degrees"}},
			cdfVariable{"lon", "rlat rlon", lons, east}, cdfVariable{"lat", "rlat rlon", lats, north}, cdfVariable{"v", "rlat rlon", counted, nil}), Selection{}, grid},
		"radians": {classicNetCDF("s=2", cdfVariable{"clon", "s", []float64{0, math.Pi}, attributes{"standard_name": "longitude", "units": "radian"}},
			cdfVariable{"clat", "s", []float64{0, math.Pi / 4}, attributes{"standard_name": "latitude", "units": "radian"}},
			cdfVariable{"v", "s", counted[:2], nil}), Selection{}, "[0 180] [0 45] [1 2] true"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if got := numbersOf(t, c.content, c.selection); got != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}

func TestNetCDFGivesCovariatesAndSites(t *testing.T) {
	needGDAL(t)
	t.Parallel()
	path := save(t, classicNetCDF("time=2 lat=2 lon=3", gridLon, gridLat,
		cdfVariable{"v", "time lat lon", slices.Concat(counted, counted), nil}, cdfVariable{"height", "lon lat", []float64{7, 10, 8, 11, 9, 12}, nil}))
	data, err := Read(save(t, "longitude,latitude,height,w\n10,40,1,2\n15,42,3,4\n"), Selection{Covariates: []string{"height"}})
	testkit.Must(t, err)
	sites, err := ReadSites(path, data)
	testkit.Must(t, err)
	table, err := Read(path, Selection{Covariates: []string{"height"}, Step: 2})
	testkit.Must(t, err)
	if want := "[{height [7 8 9 10 11 12]}]"; fmt.Sprint(table.Covariates) != want || fmt.Sprint(sites.Covariates) != want {
		t.Errorf("got %v and %v", table.Covariates, sites.Covariates)
	}
}

func TestNetCDFLeavesNoChoiceToChance(t *testing.T) {
	needGDAL(t)
	t.Parallel()
	oneDay := save(t, classicNetCDF("time=1 depth=2 lat=2 lon=3", gridLon, gridLat, cdfVariable{"v", "time depth lat lon", slices.Concat(counted, counted), nil}))
	_, err := Read(oneDay, Selection{Step: 1})
	testkit.Refused(t, err, "2 steps along depth", "--slice depth=N")
	_, err = Read(oneDay, Selection{Slices: map[string]int{"level": 1}})
	testkit.Refused(t, err, `no dimension "level"`, "time, depth")
	_, err = Read(save(t, classicNetCDF("a=2 b=3", cdfVariable{"v", "a b", counted, nil})), Selection{})
	testkit.Refused(t, err, "longitude and latitude", "--coords")
	large := classicNetCDF("t=9 d=9 e=9 lat=2 lon=3", gridLon, gridLat, cdfVariable{"v", "t d e lat lon", make([]float64, 9*9*9*6), nil})
	_, err = Read(save(t, large[:len(large)/2]), Selection{})
	testkit.Refused(t, err, "damaged")
}

func TestNetCDFWithADamagedChunkIsRefused(t *testing.T) {
	needGDAL(t)
	t.Parallel()
	random, grid := testkit.Random(1), []byte("ncols 200\nnrows 200\nxllcorner 0\nyllcorner 0\ncellsize 1\n")
	for range 200 * 200 {
		grid = fmt.Appendf(grid, "%.3f ", random.Float64())
	}
	path := save(t, string(grid))
	testkit.Must(t, exec.Command("gdal_translate", "-a_srs", "EPSG:32633", "-co", "FORMAT=NC4", "-co", "COMPRESS=DEFLATE", path, path+".nc").Run())
	content, err := os.ReadFile(path + ".nc")
	testkit.Must(t, err)
	whole, err := Read(save(t, string(content)), Selection{})
	if err != nil || len(whole.Lines) != 200*200 {
		t.Fatalf("before the damage: %v", err)
	}
	clear(content[len(content)-3000:][:100])
	_, err = Read(save(t, string(content)), Selection{})
	testkit.Refused(t, err, "damaged")
}
