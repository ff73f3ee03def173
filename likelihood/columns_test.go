package likelihood_test

import (
	"slices"
	"testing"

	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/internal/testkit"
)

// The fixture is what `tilegp fit model_noise.csv --value z --raster zone=zones.asc --covariates zone,sd
// --categorical zone --crs 32633 --fix smoothness=0.63 --method vecchia -o …` wrote, with the raster's folder renamed.
func TestAVersion3FitOpensWholeAndFindsItsRaster(t *testing.T) {
	const path = "testdata/fit-v3.json"
	want := openWhole(t, path)
	columns, raster := want.Columns, want.Columns.Rasters[0]
	if want.Version != 3 || !slices.Equal(columns.Sources(), []string{"zone", "sd"}) || len(raster.Places(path)) != 1 {
		t.Fatalf("version %d has the covariates %v, and its raster is at %v", want.Version, columns.Sources(), raster.Places(path))
	}
	selection := dataset.Selection{Covariates: columns.Sources(), Categorical: []string{columns.Categories[0].Name}, CRS: columns.CRS}
	raster.Path = raster.Places(path)[0]
	selection.Rasters = append(selection.Rasters, raster)
	table, err := dataset.Read("../testdata/model_noise.csv", selection)
	testkit.Must(t, err)
	testkit.Near(t, "the stored model's log-likelihood", evaluate(t, table.Data(), want.Params, want.Options()).LogLik, want.LogLik, 1e-7)
}
