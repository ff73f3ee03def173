package raster

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tilegp/tilegp/internal/testkit"
)

// NumPy 1.24 saved the fixture, in Fortran's order and big-endian single precision.
func TestANumPyRasterIsPlacedByTheFileBesideIt(t *testing.T) {
	file, err := Open("testdata/grid-v1.npy")
	testkit.Must(t, err)
	values, err := file.Sample([]float64{11, 15, 11, 13, 17}, []float64{49.5, 49.5, 48.5, 48.5, 48.5})
	testkit.Must(t, err)
	if got, want := fmt.Sprint(values, file.Geographic, " ", file.CRS), "[1 3 4 NaN NaN] true EPSG:4326"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}

	array, err := os.ReadFile("testdata/grid-v1.npy")
	testkit.Must(t, err)
	path := filepath.Join(t.TempDir(), "grid.npy")
	testkit.Must(t, os.WriteFile(path, array[:len(array)-1], 0o600))
	for _, c := range [][2]string{
		{"", "places its cells"},
		{`{"format": "tilegp-grid", "version": 2}`, "upgrade"},
		{`{"format": "tilegp-grid", "version": 1}`, "no area"},
		{`{"format": "tilegp-grid", "version": 1, "transform": [0, 1, 0, 0, 0, 1]}`, "5 of its 6 cells"},
	} {
		if c[0] != "" {
			testkit.Must(t, os.WriteFile(path+".json", []byte(c[0]), 0o600))
		}
		if _, err := Open(path); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("got %v, want %q", err, c[1])
		}
	}
}
