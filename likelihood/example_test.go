package likelihood_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

func ExampleFit() {
	ctx := context.Background()
	sites, err := kriging.Sites(kriging.Jittered, 900, 1)
	if err != nil {
		log.Fatal(err)
	}
	data := likelihood.Data{Coordinates: sites}
	draw, err := kriging.Simulate(ctx, data, covariance.Params{"variance": 1, "range": 0.05, "smoothness": 0.5}, likelihood.Options{})
	if err != nil {
		log.Fatal(err)
	}
	data.Values = draw.Values

	fit, err := likelihood.Fit(ctx, data, likelihood.Options{
		Method:  likelihood.TLR,
		Fix:     covariance.Params{"smoothness": 0.5, "nugget": 0},
		Cluster: cluster.Config{Workers: 2},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("range %.2f ± %.2f, converged: %t\n", fit.Params["range"], fit.StdErr["range"], fit.Converged)
	// Output: range 0.05 ± 0.01, converged: true
}

func ExampleEvaluate() {
	data := likelihood.Data{Coordinates: [][]float64{{0, 1}}, Values: []float64{1, -1}}
	params := covariance.Params{"variance": 1, "range": 1, "smoothness": 0.5}
	e, err := likelihood.Evaluate(context.Background(), data, params, likelihood.Options{Mean: likelihood.ZeroMean})
	if err != nil {
		log.Fatal(err)
	}
	// −log 2π − ½·log(1 − e⁻²) − 1/(1 − e⁻¹)
	fmt.Printf("%.6f\n", e.LogLik)
	// Output: -3.347147
}
