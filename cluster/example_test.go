package cluster_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/tasks"
)

// shift makes the job's matrix, plus the task's argument on the diagonal.
var shift = tasks.MustRegister("shift", func(c *tasks.Context) error {
	c.Write(mat.NewDense(2, 2, c.Input("matrix")))
	for i := range 2 {
		c.Tile().Set(i, i, c.Tile().At(i, i)+c.Args[0])
	}
	return nil
})

func ExampleRun() {
	var b tasks.Builder
	b.Create(shift, tasks.At(0, 0)).Args(10)
	b.Read(tasks.Collect, tasks.At(0, 0))

	problem := &tasks.Problem{Inputs: map[string][]float64{"matrix": {1, 2, 3, 4}}}
	outcome, err := cluster.Run(context.Background(), cluster.Config{}, problem, b.Graph())
	if err != nil {
		log.Fatal(err)
	}
	shifted, err := outcome.Matrix(tasks.At(0, 0))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(shifted.RawRowView(0), shifted.RawRowView(1))
	// Output:
	// [11 2] [3 14]
}

// The worker has every kind and covariance family that this program registered.
func ExampleStartWorker() {
	ctx := context.Background()
	broker, err := cluster.StartBroker(cluster.BrokerConfig{Listen: "127.0.0.1:0"})
	if err != nil {
		fmt.Println(err)
		return
	}
	defer broker.Close()
	config := cluster.Config{NATS: broker.URL(), Threads: 2}
	worker, err := cluster.StartWorker(ctx, config, "first")
	if err != nil {
		fmt.Println(err)
		return
	}
	defer worker.Close()

	status, err := cluster.ReadStatus(ctx, config)
	if err != nil {
		fmt.Println(err)
		return
	}
	for _, w := range status.Workers {
		fmt.Println(w.Name, "has", w.Threads, "threads")
	}
	// Output: first has 2 threads
}
