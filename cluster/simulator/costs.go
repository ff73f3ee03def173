package simulator

import (
	"cmp"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"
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
	// part is the position of a part in its diagonal tile. The same at every step,
	// it fixes the part's neighbours and the number of its updates.
	part int32
	// variant is a LateGEMM's choice to rotate, or 1 for a TRSM that Substitute began.
	variant float64
	ring    int // half-octaves of distance between a low-rank tile's two clusters
}

// compresses reports whether a kind's time and rank depend on the distance between two clusters.
func compresses(kind tasks.Kind) bool { return kind == tasks.CompressedGEMM || kind == tasks.LateGEMM }

func (l Layout) classify(op tasks.Op, args []float64) class {
	c := class{kind: op.Kind, vectors: op.Tile.Row < 0}
	if compresses(op.Kind) {
		c.ring = int(math.Round(math.Log2(1 + l.centres[op.Tile.Row].SquaredDistance(l.centres[op.Tile.Col]))))
	}
	switch {
	case op.Kind == tasks.LateGEMM:
		c.variant = args[1]
	case op.Kind == tasks.TRSM:
		c.variant = float64(len(args))
	case op.Kind != tasks.Root:
		c.part = min(0, op.Tile.Col)
	}
	return c
}

// load measures a task's inputs by their ranks: the lesser of each pair for a
// compression, the tile's times the parts read for a solve, and otherwise the sum.
// That of a copy is its bytes.
func load(op tasks.Op, inputs []*tlr.Tile) (sum float64) {
	reads := inputs
	if op.Access == tasks.Update {
		reads = inputs[1:]
	}
	switch {
	case op.Kind == tasks.Bundle:
		for _, tile := range reads {
			sum += float64(tile.Bytes())
		}
	case op.Kind == tasks.TRSM || op.Kind == tasks.Substitute:
		for _, tile := range reads {
			for range tile.Shapes() {
				sum += width(inputs[0].Shape)
			}
		}
	case compresses(op.Kind):
		for j := 0; j < len(reads); j += 2 {
			sum += lesserWidths(reads[j], reads[j+1])
		}
	default:
		for _, tile := range reads {
			for shape := range tile.Shapes() {
				sum += width(shape)
			}
		}
	}
	return sum
}

func width(shape tlr.Shape) float64 {
	if shape.Rank == tlr.Dense {
		return float64(shape.Cols)
	}
	return float64(shape.Rank)
}

// lesserWidths sums the lesser width of each pair of tiles in two bundles, or takes that of two tiles.
func lesserWidths(a, b *tlr.Tile) (sum float64) {
	widths := make([]float64, 0, 16)
	for shape := range a.Shapes() {
		widths = append(widths, width(shape))
	}
	for shape := range b.Shapes() {
		sum, widths = sum+min(widths[0], width(shape)), widths[1:]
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
	columnsPerLoad        float64 // of a root
	columns               []float64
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
		key, taken := layout.classify(op, args), load(op, inputs)
		tile, result, cost := kernels(op, args, inputs)
		if c.classes[key] == nil {
			c.classes[key] = &samples{}
		}
		c.classes[key].add(taken, cost, tile)
		return tile, result, cost
	}
}

func (s *samples) add(load float64, cost time.Duration, written *tlr.Tile) {
	s.loads, s.seconds = append(s.loads, load), append(s.seconds, cost.Seconds())
	if written == nil {
		return
	}
	s.ranks, s.columns = append(s.ranks, float64(written.Rank)), append(s.columns, float64(written.Cols))
	if written.Rank > 0 {
		s.single, s.directions = s.single+float64(written.Single), s.directions+float64(written.Rank)
	}
	if written.Single == 0 && written.Rows*written.Cols >= s.shape.Rows*s.shape.Cols {
		s.shape = written.Shape
	}
}

// fit regresses time on load, with no negative coefficient.
func (s *samples) fit() {
	s.fixed, s.perLoad = stat.LinearRegression(s.loads, s.seconds, nil, false)
	if !(s.perLoad > 0) {
		s.fixed, s.perLoad = stat.Mean(s.seconds, nil), 0
	} else if s.fixed < 0 {
		s.fixed, s.perLoad = 0, stat.Mean(s.seconds, nil)/stat.Mean(s.loads, nil)
	}
	if s.ranks != nil {
		s.shape.Rank = int(math.Round(stat.Mean(s.ranks, nil)))
		s.columnsPerLoad = floats.Sum(s.columns) / max(1, floats.Sum(s.loads))
	}
}

// nearest returns a class's samples, or those of the nearest distance that was
// recorded. It is nil for a task that only moves a tile.
func (c *Costs) nearest(key class) *samples {
	const rings = 64
	found := c.classes[key]
	for gap := 1; found == nil && compresses(key.kind) && gap < rings; gap++ {
		nearer, farther := key, key
		nearer.ring, farther.ring = key.ring-gap, key.ring+gap
		found = cmp.Or(c.classes[nearer], c.classes[farther])
	}
	return found
}

// Model returns kernels whose tiles have a shape and no data. A task's time is
// linear in its load and its rank the mean, both within its class.
func (c *Costs) Model(layout Layout) Kernels {
	for _, s := range c.classes {
		s.fit()
	}
	return func(op tasks.Op, args []float64, inputs []*tlr.Tile) (tile *tlr.Tile, _ tasks.Result, _ time.Duration) {
		s := c.nearest(layout.classify(op, args))
		if s == nil {
			s = &samples{}
		}
		taken := load(op, inputs)
		switch {
		case op.Kind == tasks.TRSM && inputs[0].Rank > 0:
			tile = &tlr.Tile{Shape: inputs[0].Shape}
			tile.Single = int(float64(tile.Rank) * s.single / max(1, s.directions))
		case op.Kind == tasks.Bundle:
			tile = tlr.Outline(inputs)
		case op.Kind == tasks.GramPart:
			tile = &tlr.Tile{Shape: tlr.Shape{Rows: max(0, inputs[0].Rank), Cols: max(0, inputs[0].Rank), Rank: tlr.Dense}}
		case op.Kind == tasks.Root || op.Kind == tasks.RootPart:
			tile = &tlr.Tile{Shape: tlr.Shape{Rows: s.shape.Rows, Cols: int(s.columnsPerLoad * taken), Rank: tlr.Dense}}
		case op.Access == tasks.Create || op.Kind == tasks.CompressPart:
			tile = &tlr.Tile{Shape: s.shape}
		case op.Access == tasks.Update:
			tile = inputs[0]
		}
		return tile, tasks.Result{}, time.Duration(1e9 * (s.fixed + s.perLoad*taken))
	}
}
