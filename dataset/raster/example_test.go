package raster_test

import (
	"fmt"
	"log"

	"github.com/tilegp/tilegp/dataset/raster"
)

func ExampleCover() {
	grid, err := raster.Cover("4", [4]float64{0, 0, 8, 4})
	if err != nil {
		log.Fatal(err)
	}
	x, y := grid.Centre(0)
	fmt.Printf("%d×%d cells, the first at (%g, %g)\n", grid.Columns, grid.Rows, x, y)
	// Output: 4×2 cells, the first at (1, 3)
}
