package simulator

import (
	"cmp"
	"math"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/tilegp/tilegp/internal/spatial"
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

// Layout is the centres of a problem's tiles, in units of a tile's width.
type Layout struct{ centres []spatial.Point }

// NewLayout takes a problem with points and a tile size.
func NewLayout(problem *tasks.Problem) (layout Layout) {
	points, tileSize := problem.Points, problem.TileSize
	width := points.Box().Diameter() * math.Sqrt(float64(tileSize)/float64(2*points.Len()))
	for from := 0; from < points.Len(); from += tileSize {
		centre := points.Slice(from, min(from+tileSize, points.Len())).Box().Centre()
		for d := range centre {
			centre[d] /= width
		}
		layout.centres = append(layout.centres, centre)
	}
	return layout
}

// class groups the tasks that are expected to behave alike.
type class struct {
	kind    tasks.Kind
	vectors bool
	ring    int // half-octaves of distance between a low-rank tile's two clusters
}

func (l Layout) classify(op tasks.Op) class {
	c := class{kind: op.Kind, vectors: op.Tile.Row < 0}
	if op.Kind == tasks.CompressedGEMM {
		c.ring = int(math.Round(math.Log2(1 + l.centres[op.Tile.Row].SquaredDistance(l.centres[op.Tile.Col]))))
	}
	return c
}

// load measures a task's inputs: their ranks, or for a compression the lesser of each pair.
func load(op tasks.Op, inputs []*tlr.Tile) (sum float64) {
	width := func(t *tlr.Tile) int {
		if t.Rank == tlr.Dense {
			return t.Rows
		}
		return t.Rank
	}
	for i, tile := range inputs {
		if op.Kind != tasks.CompressedGEMM {
			sum += float64(width(tile))
		} else if i%2 == 0 {
			sum += float64(min(width(tile), width(inputs[i+1])))
		}
	}
	return sum
}

// Costs learns from real tasks at one tile size, and then stands in for them on
// a larger problem. The zero value is ready.
type Costs struct{ classes map[class]*samples }

type samples struct {
	loads, seconds, ranks []float64
	shape                 tlr.Shape // of the widest tile written
	fixed, perLoad        float64
	single, directions    float64 // totals over the low-rank tiles written
}

// Record wraps real kernels, and learns from each task.
func (c *Costs) Record(layout Layout, kernels Kernels) Kernels {
	c.classes = map[class]*samples{}
	return func(op tasks.Op, args []float64, inputs []*tlr.Tile) (*tlr.Tile, tasks.Result, time.Duration) {
		tile, result, cost := kernels(op, args, inputs)
		key := layout.classify(op)
		if c.classes[key] == nil {
			c.classes[key] = &samples{}
		}
		s := c.classes[key]
		s.loads, s.seconds, s.ranks = append(s.loads, load(op, inputs)), append(s.seconds, cost.Seconds()), append(s.ranks, float64(result.Rank))
		if tile != nil && tile.Rank > 0 {
			s.single, s.directions = s.single+float64(tile.Single), s.directions+float64(tile.Rank)
		}
		if tile != nil && tile.Single == 0 && tile.Rows*tile.Cols > s.shape.Rows*s.shape.Cols {
			s.shape = tile.Shape
		}
		return tile, result, cost
	}
}

// Model returns kernels whose tiles have a shape and no data. A task's time is
// linear in its load and its rank the mean, both within its class; a distance
// that was not recorded takes the nearest that was.
func (c *Costs) Model(layout Layout) Kernels {
	for _, s := range c.classes {
		s.fixed, s.perLoad = stat.LinearRegression(s.loads, s.seconds, nil, false)
		if !(s.perLoad > 0) {
			s.fixed, s.perLoad = stat.Mean(s.seconds, nil), 0
		} else if s.fixed < 0 {
			s.fixed, s.perLoad = 0, stat.Mean(s.seconds, nil)/stat.Mean(s.loads, nil)
		}
		s.shape.Rank = int(math.Round(stat.Mean(s.ranks, nil)))
	}
	return func(op tasks.Op, _ []float64, inputs []*tlr.Tile) (tile *tlr.Tile, _ tasks.Result, _ time.Duration) {
		key := layout.classify(op)
		s := c.classes[key]
		for ring, gap := key.ring, 1; s == nil && key.kind == tasks.CompressedGEMM; gap++ {
			s = cmp.Or(c.classes[class{kind: key.kind, ring: ring - gap}], c.classes[class{kind: key.kind, ring: ring + gap}])
		}
		if s == nil { // a tile on the move
			return nil, tasks.Result{}, 0
		}
		switch {
		case op.Kind == tasks.TRSM && inputs[0].Rank > 0:
			tile = &tlr.Tile{Shape: inputs[0].Shape}
			tile.Single = int(float64(tile.Rank) * s.single / s.directions)
		case op.Access == tasks.Update:
			tile = inputs[0]
		case op.Access == tasks.Create:
			tile = &tlr.Tile{Shape: s.shape}
		}
		return tile, tasks.Result{}, time.Duration(1e9 * (s.fixed + s.perLoad*load(op, inputs)))
	}
}
