package dataset

import (
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/likelihood"
)

func TestAnOutlineIsTheUnionOfItsPolygons(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		random := testkit.Random(rapid.Uint64().Draw(t, "seed"))
		star := func(centre orb.Point, inner, outer float64) (ring orb.Ring) {
			corners, turn := 8+random.IntN(40), float64(1-2*random.IntN(2))
			for i := range corners {
				sin, cos := math.Sincos(turn * 2 * math.Pi * float64(i) / float64(corners))
				radius := inner + (outer-inner)*random.Float64()
				ring = append(ring, orb.Point{centre[0] + radius*cos, centre[1] + radius*sin})
			}
			return append(ring, ring[0])
		}
		var polygons orb.MultiPolygon
		for range 1 + random.IntN(4) {
			centre := orb.Point{random.Float64(), random.Float64()}
			polygons = append(polygons, orb.Polygon{star(centre, 0.3, 0.6), star(centre, 0.05, 0.25)})
		}
		region := newOutline(polygons)
		for range 200 {
			p := orb.Point{2*random.Float64() - 0.5, 2*random.Float64() - 0.5}
			if want := planar.MultiPolygonContains(polygons, p); region.contains(p[0], p[1]) != want {
				t.Fatalf("%v is inside: %v, by orb", p, want)
			}
		}
	})
}

func wantInside(t *testing.T, data *Table, path string, x, y []float64, want ...bool) {
	t.Helper()
	mask, err := data.OpenMask(path)
	testkit.Must(t, err)
	got, err := mask.Contains(x, y)
	testkit.Must(t, err)
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

const (
	// holedSquare is from 14° to 16° east and 49° to 51° north, with a hole around its middle.
	holedSquare = `[[[14,49],[16,49],[16,51],[14,51],[14,49]],[[14.9,49.9],[15.1,49.9],[15.1,50.1],[14.9,50.1],[14.9,49.9]]]`
	holedPair   = `{"type":"MultiPolygon","coordinates":[` + holedSquare + `,[[[-170,0,5],[-160,0,5],[-160,9,5],[-170,0,5]]]]}`
)

func TestEveryFormOfGeoJSONIsAMask(t *testing.T) {
	feature := `{"type":"Feature","properties":{"type":"x"},"geometry":` + holedPair + `}`
	for _, text := range []string{
		holedPair, "\ufeff" + feature, `{"type":"GeometryCollection","geometries":[{"type":"Point","coordinates":[0,0]},` + holedPair + `]}`,
		`{"type":"FeatureCollection","features":[{"type":"Feature","geometry":null},` + feature + `]}`, "\x1e" + feature + "\n\x1e" + feature,
	} {
		wantInside(t, &Table{Geographic: true}, save(t, text), []float64{14.5, 15, 17, 199, -161}, []float64{50, 50, 50, 1, 1}, true, false, false, true, true)
	}
	for text, phrase := range map[string]string{
		`{"type":"Point","coordinates":[0,0]}`:                 "no polygons",
		`{"type":"Polygon","coordinates":[[0,0],[1,0]]}`:       "no rings",
		`{"type":"Polygon","coordinates":[[[0,0],[1],[1,1]]]}`: "no rings",
		holedPair[:40]: "damaged",
		"x,y\n1,2\n":   "neither",
	} {
		_, err := (&Table{Geographic: true}).OpenMask(save(t, text))
		testkit.Refused(t, err, phrase)
	}
}

func TestPolygonsThatShareAnEdgeLeaveNoCrack(t *testing.T) {
	halves := save(t, `{"type":"MultiPolygon","coordinates":[[[[0,0],[3,3],[0,3],[0,0]]],[[[0,0],[3,0],[3,3],[0,0]]]]}`)
	wantInside(t, &Table{Geographic: true}, halves, []float64{0.1, 1, 2.7}, []float64{0.1, 1, 2.7}, true, true, true)
}

func TestGeoJSONWithoutASystemMayBeInThePlaneOfTheData(t *testing.T) {
	path := save(t, `{"type":"Polygon","coordinates":`+holedSquare+`}`)
	plot, err := Read(save(t, "x,y,z\n0,0,1\n200,300,2\n"), Selection{})
	testkit.Must(t, err)
	wantInside(t, plot, path, []float64{14.5, 15, 374.5}, []float64{50, 50, 50}, true, false, false)
	projected, err := Read(save(t, "x,y,z\n5e5,55e5,1\n6e5,56e5,2\n"), Selection{})
	testkit.Must(t, err)
	_, err = projected.OpenMask(path)
	testkit.Refused(t, err, "give the data's with --crs")
}

func TestMasksAreReprojected(t *testing.T) {
	needGDAL(t)
	t.Parallel()
	source, utm := save(t, `{"type":"Polygon","coordinates":`+holedSquare+`}`), &Table{CRS: "EPSG:32633"}
	x, y := []float64{460e3, 500e3, 600e3}, []float64{5538630, 5538630, 5538630} // 15° east and 50° north is the second
	wantInside(t, utm, source, x, y, true, false, false)
	for _, name := range []string{"mask.gpkg", "mask.shp"} {
		path := filepath.Join(t.TempDir(), name)
		testkit.Must(t, exec.Command("ogr2ogr", "-t_srs", "EPSG:3857", "-nln", "mask", path, source).Run())
		wantInside(t, utm, path, x, y, true, false, false)
	}
}

func TestZeroIsOutsideOnlyInARasterOfFlags(t *testing.T) {
	const header = "ncols 3\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9\n"
	x, y := []float64{0.5, 1.5, 2.5, 3.5}, []float64{0.5, 0.5, 0.5, 0.5}
	wantInside(t, &Table{}, save(t, header+"1 0 -9\n"), x, y, true, false, false, false)
	wantInside(t, &Table{}, save(t, header+"0.4 0 -9\n"), x, y, true, true, false, false)
	wantInside(t, &Table{}, save(t, header+"0 0 -9\n"), x, y, true, true, false, false)
}

func TestABlocksCovariatesAreTheRastersMeans(t *testing.T) {
	const header = "ncols 3\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9\n"
	data, err := Read(save(t, "x,y,z,own\n0.5,0.5,1,7\n1.5,0.5,2,8\n1.6,0.5,3,9\n"), Selection{
		Value: "z", Covariates: []string{"soil", "own", "height"}, Categorical: []string{"soil"},
		Rasters: []likelihood.Raster{{Name: "height", Path: save(t, header+"10 30 -9\n")}, {Name: "soil", Path: save(t, header+"1 2 2\n")}},
	})
	testkit.Must(t, err)
	// The first block has three quarters in the first cell. Of the second, half is not covered.
	got, err := data.BlockCovariates([][]float64{{0.75, 1.99}, {0.5, 0.5}}, [][]float64{{0, 1}, {4, 5}, {10, 30}}, covariance.Support{Width: 1, Height: 0.5})
	testkit.Must(t, err)
	for i, want := range []float64{0.25, 1, 4, 5, 15, 30} {
		testkit.Near(t, data.Covariates[i/2].Name, got[i/2][i%2], want, 1e-12)
	}
}
