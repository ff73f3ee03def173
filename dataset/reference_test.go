package dataset

import (
	"context"
	"math"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/likelihood"
)

func needGDAL(t *testing.T) {
	t.Helper()
	if _, err := exec.LookPath("gdalmdiminfo"); err != nil {
		t.Skip("GDAL is not installed")
	}
}

// A log-likelihood depends on every coordinate and value, and on the distance.
// The expected ones are dense SciPy's, from the numbers that went into the files.
func TestFilesGiveTheReferenceLikelihood(t *testing.T) {
	usual := covariance.Params{"variance": 1, "range": 300, "smoothness": 0.5, "nugget": 0.05}
	elevation := Selection{Covariates: []string{"elevation"}}
	for _, c := range []struct {
		file      string
		selection Selection
		params    covariance.Params
		want      float64
	}{
		{"lon-first.nc", Selection{}, usual, -124.967002},
		{"degree-e.nc", Selection{}, usual, -122.727904},
		{"no-units.nc", Selection{}, usual, -110.935405},
		{"two-missing.nc", Selection{}, usual, -101.085933},
		{"valid-min.nc", Selection{}, usual, -111.789904},
		{"descending.nc", Selection{}, usual, -98.039483},
		{"mask.tif", Selection{}, usual, -123.247196},
		{"float32.tif", Selection{Missing: []string{"-999.9"}}, usual, -114.789272},
		{"sheared.tif", Selection{}, usual, -120.604738},
		{"unsigned.parquet", Selection{}, covariance.Params{"variance": 1e17, "range": 300, "smoothness": 0.5, "nugget": 1e17}, -849.735924},
		{"dates.parquet", Selection{}, usual, -765.264945},
		{"thousands.csv", elevation, usual, -42.160480},
		{"units.csv", elevation, usual, -42.160480},
		{"geoeas.dat", Selection{}, covariance.Params{"variance": 0.5, "range": 600, "smoothness": 0.5, "nugget": 0.05}, -114.296093},
	} {
		t.Run(c.file, func(t *testing.T) {
			if extension := filepath.Ext(c.file); extension == ".nc" || extension == ".tif" {
				needGDAL(t)
			}
			t.Parallel()
			table, err := Read("testdata/"+c.file, c.selection)
			testkit.Must(t, err)
			e, err := likelihood.Evaluate(context.Background(), table.Data(), c.params, likelihood.Options{Distance: table.Distance()})
			testkit.Must(t, err)
			if math.Abs(e.LogLik-c.want) > 1e-5 {
				t.Errorf("got %.6f, want %.6f", e.LogLik, c.want)
			}
		})
	}
}
