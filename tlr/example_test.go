package tlr_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// A low-rank tile takes a fraction of the memory of a dense one.
func ExampleShape_Bytes() {
	dense, lowRank := tlr.Shape{Rows: 1000, Cols: 1000, Rank: tlr.Dense}, tlr.Shape{Rows: 1000, Cols: 1000, Rank: 10}
	fmt.Println(dense.Bytes(), lowRank.Bytes())
	// Output: 8000000 160080
}

// compress is a task that compresses the covariances between two tile rows, and
// reports the rank. A task's context gives it the kernels and the clusters.
var compress = tasks.MustRegister("compress", func(c *tasks.Context) error {
	const seed = 1
	c.SetTile(c.Kernels().CompressedGEMM(c.Cluster(c.Op.Tile.Row), c.Cluster(c.Op.Tile.Col), nil, nil, seed))
	c.Report(float64(c.Tile().Rank))
	return nil
})

// On a line, exp(−|x − y|) is exp(−x)·exp(y) wherever x > y, so a tile below the
// diagonal has rank 1.
func Example() {
	problem := &tasks.Problem{TileSize: 200}
	problem.Points.Dim = 1
	for i := range 400 {
		problem.Points.Axes[0] = append(problem.Points.Axes[0], float64(i)/400)
	}
	evaluation := tasks.Evaluation{
		Model: covariance.Model{Kernel: "exponential"}, Params: covariance.Params{"variance": 1, "range": 1, "nugget": 0},
		Space: covariance.Space{Distance: covariance.Euclidean, Coordinates: 1, Diameter: 1}, Tolerance: 1e-9,
	}
	var b tasks.Builder
	b.Create(compress, tasks.At(1, 0))

	ctx := context.Background()
	job, err := cluster.Open(ctx, cluster.Config{}, problem)
	if err != nil {
		log.Fatal(err)
	}
	defer job.Close()
	outcome, err := job.Run(ctx, cluster.Work{Graph: b.Graph(), Evaluation: evaluation})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println("rank", outcome.Values[tasks.Op{Kind: compress, Access: tasks.Create, Tile: tasks.At(1, 0)}][0])
	// Output: rank 1
}
