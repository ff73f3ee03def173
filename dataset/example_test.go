package dataset_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/likelihood"
)

func Example() {
	table, err := dataset.Read("testdata/latlon.csv", dataset.Selection{})
	if err != nil {
		log.Fatal(err)
	}
	params := covariance.Params{"variance": 1, "range": 400, "smoothness": 0.5, "nugget": 0.02}
	e, err := likelihood.Evaluate(context.Background(), table.Data(), params, likelihood.Options{Distance: table.Distance()})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at %v, %s distance: %.3f\n", e.Columns.Value, e.Columns.Coordinates, e.Distance, e.LogLik)
	// Output: z at [lon lat], chordal distance: -70.637
}
