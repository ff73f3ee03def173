package gpp_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood"
)

// A few knots are enough for a smooth field with much noise.
func Example() {
	data := likelihood.Data{Coordinates: make([][]float64, 1)}
	for i := range 200 {
		x := float64(i) / 10
		data.Coordinates[0], data.Values = append(data.Coordinates[0], x), append(data.Values, math.Sin(x)+math.Sin(7*x)/3)
	}
	params := covariance.Params{"variance": 1, "range": 2, "smoothness": 8, "nugget": 0.5}
	exact, err := likelihood.Evaluate(context.Background(), data, params, likelihood.Options{Method: likelihood.Exact})
	if err != nil {
		log.Fatal(err)
	}
	approximate, err := likelihood.Evaluate(context.Background(), data, params, likelihood.Options{Knots: 30})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s is off by %.3f\n", approximate.Method, math.Abs(approximate.LogLik-exact.LogLik))
	// Output:
	// gpp is off by 0.000
}
