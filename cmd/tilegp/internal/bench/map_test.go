package bench

import (
	"math"
	"path/filepath"
	"testing"

	"github.com/tilegp/tilegp/dataset/raster"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/internal/testkit"
)

// covariateRaster writes a GeoTIFF of a made-up covariate, with a value in every cell.
func covariateRaster(b *testing.B, size string, extent [4]float64) string {
	grid, err := raster.Cover(size, extent)
	testkit.Must(b, err)
	grid.Geographic = true
	path := filepath.Join(b.TempDir(), "covariate.tif")
	writer, err := raster.CreateStack(path, raster.Stack{Grid: grid, Bands: []raster.Quantity{{Name: "covariate"}}})
	if err != nil {
		b.Skip(err)
	}
	cells, values := spatial.Identity(grid.Columns*grid.Rows), make([]float64, grid.Columns*grid.Rows)
	for cell := range cells {
		lon, lat := grid.Centre(cell)
		values[cell] = math.Cos(lat/15) + math.Sin(lon)*math.Sin(lat)/4
	}
	testkit.Must(b, writer.Write(cells, [][]float64{values}))
	testkit.Must(b, writer.Commit())
	return path
}

// BenchmarkMap writes a GeoTIFF of ten million cells from the soil-moisture fit, with a covariate from a raster.
// The cells cover the globe, or lie among the data of Australia.
func BenchmarkMap(b *testing.B) {
	data, covariate := published(b, "soil_moisture.csv"), covariateRaster(b, "4480x2240", [4]float64{-180, -90, 180, 90})
	fit, output := fitted(b, data, "--covariates covariate --raster covariate="+covariate), filepath.Join(b.TempDir(), "map.tif")
	b.Run("Globe", func(b *testing.B) {
		measure(b, "sites", "predict %s --fit %s --like %s -o %s", data, fit, covariate, output)
	})
	b.Run("Australia", func(b *testing.B) {
		measure(b, "sites", "predict %s --fit %s --grid 4000x2500 --extent 114,-36,154,-11 -o %s", data, fit, output)
	})
}
