package multilevel_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/multilevel"
	"github.com/tilegp/tilegp/tasks"
)

// An exponential covariance at equal steps along a line is an autoregression, with
// log|K| = (n−1)·log(1−ρ²). Here that is −17,076.01.
func Example() {
	const n = 10_000
	line := make([]float64, n)
	for i := range line {
		line[i] = float64(i)
	}
	space, err := covariance.NewSpace(covariance.Euclidean, [][]float64{line})
	if err != nil {
		log.Fatal(err)
	}
	problem := &tasks.Problem{Points: space.Embed([][]float64{line}), Vectors: [][]float64{line}, TileSize: multilevel.DefaultLeaf}
	plan, err := multilevel.NewPlan(problem, tasks.Whiten, nil, space.Coordinates)
	if err != nil {
		log.Fatal(err)
	}
	job, err := cluster.Open(context.Background(), cluster.Config{}, problem)
	if err != nil {
		log.Fatal(err)
	}
	outcome, err := job.Run(context.Background(), cluster.Work{Graph: plan.Graph(nil), Window: plan.Window(), Evaluation: tasks.Evaluation{
		Model: covariance.Model{Kernel: "exponential"}, Space: space, Params: covariance.Params{"variance": 1, "range": 10},
		Tolerance: 1e-9, Args: plan.Args(),
	}})
	if err := errors.Join(err, job.Close()); err != nil {
		log.Fatal(err)
	}
	result, err := plan.Read(outcome.Values)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", result.LogDet)
	// Output: -17076.01
}
