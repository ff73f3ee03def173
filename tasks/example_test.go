package tasks_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/tasks"
)

var (
	fill = tasks.MustRegister("fill", func(c *tasks.Context) error {
		c.Write(mat.NewDense(2, 2, c.Args))
		return nil
	})
	multiply = tasks.MustRegister("multiply", func(c *tasks.Context) error {
		var product mat.Dense
		product.Mul(c.Tile().View(), c.Reads[0].View())
		c.Write(&product)
		c.Report(product.Trace())
		return nil
	})
)

func Example() {
	var b tasks.Builder
	x, y := tasks.At(0, 0), tasks.At(0, 1)
	b.Create(fill, x).Args(1, 2, 3, 4)
	b.Create(fill, y).Args(0, 1, 2, 0)
	once, twice := b.Update(multiply, x, y), b.Update(multiply, x, y)

	outcome, err := cluster.Run(context.Background(), cluster.Config{}, nil, b.Graph())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(outcome.Tasks, "tasks; traces", outcome.Reported(once.Position()), outcome.Reported(twice.Position()))
	// Output: 4 tasks; traces [7] [10]
}
