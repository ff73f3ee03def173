package report

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"encoding/csv"
	"fmt"
	"image/color"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/tlr"
)

// markup is a name that would end the page's data and run, if it did not stay text.
const markup = `</script><script>document.title='run'</script><img src=x>`

// The first observation of a sample page is an outlier at the middle of its box.
const firstValue = 12.345

// samplePage describes a TLR fit of 300 values, with so many coordinates. The third is dates.
func samplePage(t *testing.T, dimensions int) *Report {
	const n = 300
	sites := testkit.RandomSites(testkit.Random(1), min(2, dimensions), n)
	for _, axis := range sites {
		copy(axis, []float64{0.5, 0, 1})
	}
	values := dense.Process{Params: covariance.Params{"variance": 1, "range": 0.1, "smoothness": 1, "nugget": 0.1}}.Draw(t, testkit.Random(2), sites)
	values[0] = firstValue
	names := []string{markup + "x", "y", markup + "day"}[:dimensions]
	rows := [][]string{append(slices.Clone(names), markup)}
	for i, value := range values {
		row := []string{fmt.Sprint(sites[0][i]), fmt.Sprint(sites[len(sites)-1][i]), fmt.Sprint("2020-03-0", 1+i%3)}
		rows = append(rows, append(row[:dimensions], fmt.Sprint(value)))
	}
	var text bytes.Buffer
	testkit.Must(t, csv.NewWriter(&text).WriteAll(rows))
	path := filepath.Join(t.TempDir(), "data.csv")
	testkit.Must(t, os.WriteFile(path, text.Bytes(), 0o600))
	table, err := dataset.Read(path, dataset.Selection{Coordinates: names})
	testkit.Must(t, err)
	data := table.Data()
	fit, err := likelihood.Fit(t.Context(), data, likelihood.Options{Method: likelihood.TLR, Tiles: tlr.Settings{Size: 100}, Fix: covariance.Params{"smoothness": 1}, Tolerance: 0.01})
	testkit.Must(t, err)
	page, err := Page(t.Context(), Input{
		Title: markup, Fit: fit, Table: table, Data: data, At: Targets{data, markup, true},
		Params: fit.Params, Options: fit.Options(), Names: []string{"range"}, Warnings: []string{markup},
	})
	testkit.Must(t, err)
	return page
}

func TestThePageIsSelfContainedAndTextStaysText(t *testing.T) {
	html := string(samplePage(t, 2).HTML)
	for text, want := range map[string]int{`<img src="data:image/png`: 6, "<img": 6, "<script": 2, "</script": 2, "://": 0, `<figure class="map"`: 5} {
		if got := strings.Count(html, text); got != want {
			t.Errorf("the page has %s %d times, want %d", text, got, want)
		}
	}
}

func TestAMapPutsEachValueInItsPlace(t *testing.T) {
	sites := testkit.RandomSites(testkit.Random(1), 2, 20000)
	picture, _ := rasterise(spatial.FromAxes(sites...), sites[1], func(y float64) color.Color { return color.Gray{uint8(255 * y)} })
	for row := 50; row < 600; row += 100 {
		top := uint8(0)
		for col := range 50 {
			top = max(top, picture.RGBAAt(300+col, row).R)
		}
		testkit.Near(t, "y, from the top down", float64(top)/255, 1-float64(row)/640, 0.02)
	}
}

func unpack(t testkit.Failer, p *packed) (values []float64) {
	reader, err := zlib.NewReader(bytes.NewReader(p.Bytes))
	testkit.Must(t, err)
	varints, err := io.ReadAll(reader)
	testkit.Must(t, err)
	for steps := 0.0; len(varints) > 0; { // in floating point, as the script counts
		difference, length := binary.Varint(varints)
		steps, varints = steps+float64(difference), varints[length:]
		values = append(values, steps*p.Step)
	}
	return values
}

func TestPackedNumbersKeepTheirResolution(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		values, resolution := rapid.SliceOfN(rapid.Float64Range(-1e38, 1e38), 1, 50).Draw(t, "values"), rapid.Float64Range(0, 10).Draw(t, "resolution")
		largest := max(slices.Max(values), -slices.Min(values))
		for i, got := range unpack(t, pack(values, resolution)) {
			testkit.Near(t, "a value", got, values[i], max(resolution, 1e-13*largest, 1e-290))
		}
	})
}

func TestMarksAreBoundedAndStayByTheirSites(t *testing.T) {
	const n, share = 20_000, 0.01
	scattered, grid := testkit.RandomSites(testkit.Random(1), 2, n), [][]float64{make([]float64, n), make([]float64, n)}
	clustered := testkit.RandomSites(testkit.Random(2), 2, n)
	for i := range n {
		grid[0][i], grid[1][i] = 500_000+30*float64(i%200), 20*float64(i/200)
		clustered[0][i] = math.Pow(clustered[0][i], 8)
	}
	for name, sites := range map[string][][]float64{"scattered": scattered, "grid": grid, "clustered": clustered} {
		m := marksOf(spatial.FromAxes(sites...), share)
		if count := len(m.shown); count > share*mostCells || count < share*mostCells/6 || !m.Cells || !slices.Contains(m.shown, 0) {
			t.Errorf("%s: %d marks, which may lack the first site", name, count)
		}
		for d, places := range [][]float64{unpack(t, m.X), unpack(t, m.Y)} {
			for mark, site := range m.shown {
				testkit.Near(t, name, places[mark], sites[d][site], 0.51*m.Size[d])
			}
		}
	}
	if m := marksOf(spatial.FromAxes(grid...), 1); !m.Cells || m.Size != [2]float64{30, 20} || len(m.shown) != n {
		t.Errorf("a whole grid has %d marks of the size %v", len(m.shown), m.Size)
	}
}

func TestSpreadsThatCrowdTheLowEndAreColouredByRatio(t *testing.T) {
	for _, c := range []struct {
		sd          []float64
		want        Scale
		logarithmic bool
	}{
		{[]float64{0.01, 0.5, 1}, Scale{0.01, 1}, false},
		{[]float64{0, 0, 1}, Scale{0, 1}, false},
		{[]float64{0.01, 0.1, 1}, Scale{0.01, 1}, true},
		{[]float64{0, 0.1, 1}, Scale{0.001, 1}, true},
	} {
		if got, logarithmic := spreadScale(c.sd); got != c.want || logarithmic != c.logarithmic {
			t.Errorf("%v has the scale %v, logarithmic: %t", c.sd, got, logarithmic)
		}
	}
}

func TestUnitsComeFromTheSystem(t *testing.T) {
	for system, want := range map[string]string{
		"": "", "EPSG:32631": "m", "+proj=lcc +lat_1=41 +units=us-ft": "US ft",
		`PROJCS["a",GEOGCS["b",UNIT["Degree",0.0174]],UNIT["Foot_US",0.3048]]`: "US ft",
	} {
		if got := lengthUnit(system); got != want {
			t.Errorf("%s is in %q, want %q", system, got, want)
		}
	}
}
