package cgem_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/likelihood/cgem"
)

// The variance is the mean square of the values less the known noise; only the range is solved for.
func Example() {
	data := likelihood.Data{Coordinates: make([][]float64, 1)}
	for i := range 200 {
		x := float64(i) / 10
		data.Coordinates[0], data.Values = append(data.Coordinates[0], x), append(data.Values, math.Sin(x)+math.Sin(7*x)/3)
	}
	fit, err := likelihood.Fit(context.Background(), data, likelihood.Options{
		Method: likelihood.CGEM, CGEM: cgem.Settings{ExactTrace: true}, Mean: likelihood.ZeroMean, Fix: covariance.Params{"smoothness": 0.5, "nugget": 0.01},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("variance %.3f\n", fit.Params["variance"])
	// Output:
	// variance 0.534
}
