package simulator

import (
	"cmp"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// Real returns kernels that compute, and report the time that they took.
func Real(executor *tasks.Executor) Kernels {
	var scratch tasks.Scratch
	return func(op tasks.Op, args []float64, inputs []*tlr.Tile) (*tlr.Tile, tasks.Result, time.Duration) {
		started := time.Now()
		tile, result := executor.Run(&scratch, op, args, inputs)
		return tile, result, time.Since(started)
	}
}

// Costs learns from real tasks at one tile size, and then stands in for them on
// a larger problem. The zero value is ready.
type Costs struct{ classes map[class]*samples }

type samples struct {
	loads, seconds, ranks []float64
	shape                 tlr.Shape // of the widest tile written
	fixed, perLoad        float64
	// Totals over the tiles written: of directions, those in single precision, and
	// a root's columns and the directions that it read.
	directions, single, columns, read float64
}

// Sample returns the plan to record so as to model this one: its first tile rows,
// with a lead short enough that every stage of an update occurs among them.
func Sample(plan tasks.Plan, tiles int) tasks.Plan {
	const shortestLead = 5
	plan.N = min(plan.N, tiles*plan.TileSize)
	plan.Lead = min(plan.Lead, max(shortestLead, tiles/3))
	return plan
}

// Record wraps real kernels, and learns from each task.
func (c *Costs) Record(layout Layout, kernels Kernels) Kernels {
	c.classes = map[class]*samples{}
	return func(op tasks.Op, args []float64, inputs []*tlr.Tile) (*tlr.Tile, tasks.Result, time.Duration) {
		key := layout.classify(op, args)
		if c.classes[key] == nil {
			c.classes[key] = &samples{}
		}
		s := c.classes[key]
		s.loads, s.read = append(s.loads, load(op, args, inputs)), s.read+rootDirections(op, inputs)
		tile, result, cost := kernels(op, args, inputs)
		s.add(cost, tile)
		return tile, result, cost
	}
}

func (s *samples) add(cost time.Duration, written *tlr.Tile) {
	s.seconds = append(s.seconds, cost.Seconds())
	if written == nil {
		return
	}
	s.ranks, s.columns = append(s.ranks, float64(written.Rank)), s.columns+float64(written.Cols)
	if written.Rank > 0 {
		s.single, s.directions = s.single+float64(written.Single), s.directions+float64(written.Rank)
	}
	if written.Single == 0 && written.Rows*written.Cols >= s.shape.Rows*s.shape.Cols {
		s.shape = written.Shape
	}
}

// fit gives class c the time a(c) + b·s(c)·load. A class has too few tasks to show a
// slope of its own, which a larger problem would then multiply many times over. So b
// is common to a family: it is the least-squares slope within its classes, each
// weighted by the inverse square of its mean time. No coefficient is negative.
func (c *Costs) fit() {
	products, squares := map[class]float64{}, map[class]float64{}
	for key, s := range c.classes {
		if s.ranks != nil {
			s.shape.Rank = int(math.Round(stat.Mean(s.ranks, nil)))
		}
		meanLoad, meanSeconds, scale := stat.Mean(s.loads, nil), stat.Mean(s.seconds, nil), key.scale(s.shape)
		if meanSeconds == 0 {
			continue
		}
		for i, load := range s.loads {
			x, y := scale*(load-meanLoad)/meanSeconds, s.seconds[i]/meanSeconds-1
			products[key.family()] += x * y
			squares[key.family()] += x * x
		}
	}
	for key, s := range c.classes {
		s.perLoad = 0
		if slope := products[key.family()] / squares[key.family()]; slope > 0 {
			s.perLoad = min(slope*key.scale(s.shape), floats.Sum(s.seconds)/max(1, floats.Sum(s.loads)))
		}
		s.fixed = max(0, stat.Mean(s.seconds, nil)-s.perLoad*stat.Mean(s.loads, nil))
	}
}

// nearest returns a class's samples, or those of the nearest distance that was
// recorded. They are empty for a task that only moves a tile.
func (c *Costs) nearest(key class) *samples {
	const rings = 128
	found := c.classes[key]
	for gap := 1; found == nil && compresses(key.kind) && gap < rings; gap++ {
		nearer, farther := key, key
		nearer.ring, farther.ring = key.ring-gap, key.ring+gap
		found = cmp.Or(c.classes[nearer], c.classes[farther])
	}
	return cmp.Or(found, &samples{})
}

// Model returns kernels whose tiles have a shape and no data. A task's time is
// linear in its load and its rank the mean, both within its class.
func (c *Costs) Model(layout Layout) Kernels {
	c.fit()
	return func(op tasks.Op, args []float64, inputs []*tlr.Tile) (*tlr.Tile, tasks.Result, time.Duration) {
		s := c.nearest(layout.classify(op, args))
		return s.written(op, inputs), tasks.Result{}, time.Duration(1e9 * (s.fixed + s.perLoad*load(op, args, inputs)))
	}
}

// written returns the tile that a task of the class is expected to write, if any.
func (s *samples) written(op tasks.Op, inputs []*tlr.Tile) *tlr.Tile {
	dense := func(rows, cols int) *tlr.Tile {
		return &tlr.Tile{Shape: tlr.Shape{Rows: rows, Cols: cols, Rank: tlr.Dense}}
	}
	switch {
	case op.Kind == tasks.TRSM && inputs[0].Rank > 0:
		solved := &tlr.Tile{Shape: inputs[0].Shape}
		solved.Single = int(float64(solved.Rank) * s.single / max(1, s.directions))
		return solved
	case op.Kind == tasks.Bundle:
		return tlr.Outline(inputs)
	case op.Kind == tasks.GramPart:
		return dense(max(0, inputs[0].Rank), max(0, inputs[0].Rank))
	case op.Kind == tasks.Root || op.Kind == tasks.RootPart:
		return dense(s.shape.Rows, int(rootDirections(op, inputs)*s.columns/max(1, s.read)))
	case op.Access == tasks.Create || op.Kind == tasks.CompressPart:
		return &tlr.Tile{Shape: s.shape}
	case op.Access == tasks.Update:
		return inputs[0]
	}
	return nil
}
