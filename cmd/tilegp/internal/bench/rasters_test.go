package bench

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/likelihood"
)

// BenchmarkRasterCovariate samples a GeoTIFF of ten million cells at as many sites, in
// the parts that a map takes. The sites are in the raster's system, or in another.
func BenchmarkRasterCovariate(b *testing.B) {
	const side, rowsAtOnce = 3163, 21
	folder := b.TempDir()
	tiff, table := filepath.Join(folder, "r.tif"), filepath.Join(folder, "data.csv")
	if exec.Command("gdal_create", "-outsize", "3163", "3163", "-ot", "Float32", "-burn", "1", "-a_srs", "EPSG:4326", "-a_ullr", "0", "60", "30", "40", tiff).Run() != nil {
		b.Skip("GDAL is not installed")
	}
	for _, c := range []struct {
		system, row       string
		west, south, step float64
	}{{"EPSG:4326", "15,50,1", 5, 42, 0.005}, {"EPSG:32633", "5e5,55e5,1", 0, 50e5, 300}} {
		b.Run(c.system, func(b *testing.B) {
			testkit.Must(b, os.WriteFile(table, []byte("x,y,z\n"+c.row+"\n"), 0o600))
			for b.Loop() {
				data, err := dataset.Read(table, dataset.Selection{CRS: c.system, Covariates: []string{"r"}, Rasters: []likelihood.Raster{{Name: "r", Path: tiff}}})
				testkit.Must(b, err)
				x, y := make([]float64, side*rowsAtOnce), make([]float64, side*rowsAtOnce)
				for row := 0; row < side; row += rowsAtOnce {
					for i := range x {
						x[i], y[i] = c.west+c.step*float64(i%side), c.south+c.step*float64(row+i/side)
					}
					sites, _, err := data.SitesAt([][]float64{x, y})
					testkit.Must(b, err)
					testkit.Near(b, "the covered sites", float64(len(sites.Covariates[0].Values)), float64(len(x)), 0)
				}
			}
		})
	}
}
