// Package workload builds the synthetic jobs that tests, benchmarks and the
// simulator give to the runtime.
package workload

import (
	"math"
	"math/rand/v2"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// Square returns n random sites, in tile order, in a square of the given side.
// The field is exponential with range 0.1 and nugget 0.01.
func Square(n, tileSize int, side, accuracy float64) (*tasks.Problem, tasks.Evaluation) {
	random, columns := rand.New(rand.NewPCG(1, 1)), make([][]float64, 3)
	for i := range 3 * n {
		columns[i%3] = append(columns[i%3], side*random.Float64())
	}
	points := spatial.FromAxes(columns[:2]...)
	return &tasks.Problem{Points: points.Select(spatial.TileOrder(points, tileSize)), Vectors: columns[2:], TileSize: tileSize},
		tasks.Evaluation{
			Model: covariance.Model{Kernel: "exponential"}, Params: covariance.Params{"variance": 1, "range": 0.1, "nugget": 0.01},
			Space: covariance.Space{Distance: covariance.Euclidean, Coordinates: 2, Diameter: side * math.Sqrt2}, Tolerance: accuracy,
		}
}

// Empty returns independent tasks that do nothing, spread over all workers.
func Empty(count int) tasks.Graph {
	return func(yield func(tasks.Task) bool) {
		for i := 0; i < count && yield(tasks.Task{Slot: uint16(i * 1021 % tasks.Slots)}); i++ {
			continue
		}
	}
}

// Transfers returns tasks that have the first worker make tiles and the last fetch them.
func Transfers(count int) tasks.Graph {
	return func(yield func(tasks.Task) bool) {
		for i := range int32(count) {
			tile := []tasks.Handle{{Row: tasks.Products}}
			if !yield(tasks.Task{Op: tasks.Op{Kind: tasks.Load, Access: tasks.Create, Tile: tile[0]}, Priority: i}) ||
				!yield(tasks.Task{Reads: tile, Release: tile, Slot: tasks.Slots - 1, Priority: i}) {
				return
			}
		}
	}
}

// InOrder goes through a graph with no scheduler. It calls run with each task and its
// inputs, and keeps the tile that run returns, if any, for the tasks that follow.
func InOrder(graph tasks.Graph, run func(task tasks.Task, inputs []*tlr.Tile) *tlr.Tile) {
	tiles := map[tasks.Handle]*tlr.Tile{}
	for task := range graph {
		var inputs []*tlr.Tile
		if task.Access == tasks.Update {
			inputs = append(inputs, tiles[task.Tile])
		}
		for _, handle := range task.Reads {
			inputs = append(inputs, tiles[handle])
		}
		if tile := run(task, inputs); tile != nil {
			tiles[task.Tile] = tile
		}
	}
}
