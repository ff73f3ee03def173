package raster

import (
	"math"
	"strings"
	"testing"
)

// FuzzASCIIGrid checks that any text is refused or fills a grid whose cells have a place.
func FuzzASCIIGrid(f *testing.F) {
	f.Add("NCOLS 2\nnrows 2\nxllcorner 10\nyllcenter 21\ncellsize 2\nNODATA_value -1\n5 -1\n7,5 8\n")
	f.Add("nrows 1 ncols 1 xllcenter 0 yllcorner 1e300 dx 1 dy 1e300 nodata_value nan nan")
	f.Fuzz(func(t *testing.T, text string) {
		image, err := ReadASCII(strings.NewReader(text), "absent.asc")
		if err != nil {
			return
		}
		if len(image.Values) != image.Columns*image.Rows || len(image.Values) == 0 {
			t.Fatalf("%d values in %d×%d cells", len(image.Values), image.Columns, image.Rows)
		}
		for cell := range image.Values {
			if x, y := image.Centre(cell); !(max(math.Abs(x), math.Abs(y)) < math.Inf(1)) {
				t.Fatalf("cell %d is at (%v, %v)", cell, x, y)
			}
		}
	})
}
