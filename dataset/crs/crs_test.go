package crs

import (
	"math"
	"os/exec"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/internal/testkit"
)

func needGDAL(t *testing.T) {
	t.Helper()
	if _, err := exec.LookPath("gdaltransform"); err != nil {
		t.Skip("GDAL is not installed")
	}
}

const esriDegrees = `GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]`

var spellings = map[string]string{
	"28992": "EPSG:28992", " epsg:28992\n": "EPSG:28992", "urn:ogc:def:crs:EPSG::28992": "EPSG:28992", "+init=epsg:28992": "EPSG:28992",
	"urn:ogc:def:crs:EPSG:6.6:28992": "EPSG:28992", `PROJCS["RD",AUTHORITY["EPSG","28992"]]`: "EPSG:28992", "esri:54009": "ESRI:54009",
	"urn:ogc:def:crs:OGC:1.3:CRS84": WGS84, "OGC:CRS84": WGS84, esriDegrees: WGS84,
	"+proj=utm +zone=33 +south": "+proj=utm +zone=33 +south",
	// GDAL would take these for an option or a file.
	"--version": "", "system.wkt": "", "EPSG:4326 -t_srs": "", "+proj=utm +init=/a/file": "", "": "",
}

func TestParse(t *testing.T) {
	for text, want := range spellings {
		if got, err := Parse(text); got != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q and %v, want %q", text, got, err, want)
		}
	}
}

// FuzzParse checks that a system's spelling is final, and that GDAL cannot take it for an option or a path.
func FuzzParse(f *testing.F) {
	for text := range spellings {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		system, err := Parse(text)
		if err != nil {
			return
		}
		if again, err := Parse(system); again != system || err != nil || strings.ContainsAny(system[:1], "-/.@<{") {
			t.Fatalf("%q gives %q, and that %q and %v", text, system, again, err)
		}
	})
}

func TestOneSystemNeedsNoGDAL(t *testing.T) {
	t.Setenv("PATH", "")
	if same, err := Between(esriDegrees, "epsg:4326"); same != nil || err != nil {
		t.Errorf("got %v and %v", same, err)
	}
	other, err := Between(WGS84, "EPSG:32633")
	testkit.Must(t, err)
	if _, _, err := other.Apply([]float64{15}, []float64{0}); err == nil || !strings.Contains(err.Error(), "install gdal-bin") {
		t.Errorf("got %v", err)
	}
}

// webMercator is the sphere's Mercator projection, with WGS 84's equatorial radius. It is cut at the date line.
func webMercator(lon, lat []float64) (x, y []float64, _ error) {
	const radius, radians = 6378137, math.Pi / 180
	for i := range lon {
		x, y = append(x, radius*radians*math.Remainder(lon[i], 360)), append(y, radius*math.Asinh(math.Tan(radians*lat[i])))
		if math.Abs(lat[i]) > 90 {
			x[i], y[i] = math.NaN(), math.NaN()
		}
	}
	return x, y, nil
}

func wantPoints(t testkit.Failer, transform *Transform, lon, lat []float64, tolerance float64) {
	x, y, err := transform.Apply(lon, lat)
	testkit.Must(t, err)
	wantX, wantY, _ := webMercator(lon, lat)
	for i := range lon {
		if math.IsNaN(x[i]) != math.IsNaN(wantX[i]) || math.Hypot(x[i]-wantX[i], y[i]-wantY[i]) > tolerance {
			t.Fatalf("(%v, %v) goes to (%v, %v), want (%v, %v)", lon[i], lat[i], x[i], y[i], wantX[i], wantY[i])
		}
	}
}

func lattice(west, south, side float64, count int) (lon, lat []float64) {
	for i := range count * count {
		lon, lat = append(lon, west+side*float64(i%count)/float64(count)), append(lat, south+side*float64(i/count)/float64(count))
	}
	return lon, lat
}

func TestGDALGivesTheFormula(t *testing.T) {
	needGDAL(t)
	transform, err := Between(WGS84, "EPSG:3857")
	testkit.Must(t, err)
	wantPoints(t, transform, []float64{5, 350, 10}, []float64{52, -30, 95}, 1e-6)
	lon, lat := lattice(-20, 30, 40, 200)
	wantPoints(t, transform, lon, lat, 1e-3)

	local, err := Between(`LOCAL_CS["mine",UNIT["metre",1]]`, WGS84)
	testkit.Must(t, err)
	if _, _, err := local.Apply(lon[:1], lat[:1]); err == nil || !strings.Contains(err.Error(), `"mine" and EPSG:4326 cannot be reconciled`) {
		t.Errorf("got %v", err)
	}
	for system, want := range map[string]bool{"EPSG:4289": true, "EPSG:4087": false, "+proj=longlat +R=1": true} {
		if got, known, err := IsGeographic(system); got != want || !known || err != nil {
			t.Errorf("%s: got %v, %v and %v", system, got, known, err)
		}
	}
}

func TestInterpolationHoldsAtThePolesAndTheDateLine(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		side := math.Pow(10, rapid.Float64Range(-4, 2.3).Draw(t, "log side"))
		west := rapid.SampledFrom([]float64{0, 180, -77.7}).Draw(t, "longitude") - side*rapid.Float64Range(0, 1).Draw(t, "share")
		lon, lat := lattice(west, rapid.Float64Range(-85, 85).Draw(t, "south"), side, 150)
		wantPoints(t, &Transform{exact: webMercator}, lon, lat, 1e-3)
	})
}

func TestAMapInPartsTransformsFewPoints(t *testing.T) {
	const side, part = 1000, 50_000
	lon, lat := lattice(3, 50, 4, side)
	transformed := 0
	transform := &Transform{exact: func(x, y []float64) (u, v []float64, err error) {
		transformed += len(x)
		return webMercator(x, y)
	}}
	for from := 0; from < side*side; from += part {
		wantPoints(t, transform, lon[from:from+part], lat[from:from+part], 1e-4)
	}
	if transformed > side*side/50 {
		t.Errorf("%d points were transformed one by one", transformed)
	}
}
