package variogram_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tilegp/tilegp/variogram"
)

// Along a straight line of slope 1, the semivariance is half the squared distance.
func ExampleEstimate() {
	x := []float64{0, 1, 2, 3, 4}
	v, err := variogram.Estimate(context.Background(), variogram.Input{Coordinates: [][]float64{x}, Values: x}, variogram.Settings{Bins: 2, Cutoff: 2})
	if err != nil {
		log.Fatal(err)
	}
	for _, bin := range v.Bins {
		fmt.Println(bin.Pairs, "pairs at", bin.Distance, "have", bin.Semivariance)
	}
	// Output:
	// 4 pairs at 1 have 0.5
	// 3 pairs at 2 have 2
}
