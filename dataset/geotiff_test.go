package dataset

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/tilegp/tilegp/internal/testkit"
)

func TestGeoTIFFCellsAreMaskedAndScaled(t *testing.T) {
	needGDAL(t)
	for options, want := range map[string]string{
		"-ot Float32 -b 1 -b 1 -colorinterp gray,alpha":       "[1 2 200] false",
		"-ot Byte -b 1 -b 1 -colorinterp gray,alpha":          "[1 2 200] false",
		"-ot Int16 -mask 1 -a_nodata 2":                       "[1 200] false",
		"-ot Int16 -a_scale 1.23456789e-12 -a_nodata 200":     "[0 1.23456789e-12 2.46913578e-12] false",
		"-ot Int16 -a_srs EPSG:4326+5773 -a_offset 0.5 -b 1 ": "[0.5 1.5 2.5 200.5] true",
	} {
		t.Run(options, func(t *testing.T) {
			t.Parallel()
			grid := save(t, "ncols 2\nnrows 2\nxllcorner 10\nyllcorner 40\ncellsize 1\n0 1\n2 200\n")
			testkit.Must(t, exec.Command("gdal_translate", append(strings.Fields(options), grid, grid+".tif")...).Run())
			table, err := Read(grid+".tif", Selection{})
			testkit.Must(t, err)
			if got := fmt.Sprint(table.Value.Values, table.Geographic); got != want {
				t.Errorf("got %s, want %s", got, want)
			}
		})
	}
}

func TestGeoTIFFSidecarAndSinglePrecisionFill(t *testing.T) {
	needGDAL(t)
	t.Parallel()
	table, err := Read("testdata/sidecar.tif", Selection{})
	testkit.Must(t, err)
	if len(table.Lines) != 112 || table.CRS != "EPSG:32633" {
		t.Errorf("got %d cells in %s", len(table.Lines), table.CRS)
	}
	table, err = Read("testdata/float32.tif", Selection{})
	testkit.Must(t, err)
	wantNote(t, table, "give --missing -999.9")
}
