package simulator

import (
	"math"

	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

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

// Select returns the layout of a problem whose tile rows are those listed.
func (l Layout) Select(rows []int) (selected Layout) {
	for _, row := range rows {
		selected.centres = append(selected.centres, l.centres[row])
	}
	return selected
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
	ring    int // quarter-octaves of distance between a low-rank tile's two clusters
}

// compresses reports whether a kind's time and rank depend on the distance between two clusters.
func compresses(kind tasks.Kind) bool { return kind == tasks.CompressedGEMM || kind == tasks.LateGEMM }

func (l Layout) classify(op tasks.Op, args []float64) class {
	c := class{kind: op.Kind, vectors: op.Tile.Row < 0}
	if compresses(op.Kind) {
		c.ring = int(math.Round(2 * math.Log2(1+l.centres[op.Tile.Row].SquaredDistance(l.centres[op.Tile.Col]))))
	}
	switch {
	case op.Kind == tasks.LateGEMM:
		c.variant = args[1]
	case op.Kind == tasks.PackedTRSM:
		c.variant = min(1, args[0])
	case op.Kind == tasks.TRSM:
		c.variant = float64(len(args))
	case op.Kind != tasks.Root && op.Kind != tasks.GramPart && op.Kind != tasks.RootPart:
		c.part = min(0, op.Tile.Col)
	}
	return c
}

// family is what the classes share whose times grow alike with their loads.
func (c class) family() class {
	if compresses(c.kind) {
		return class{kind: tasks.CompressedGEMM}
	}
	return class{kind: c.kind, vectors: c.vectors, variant: c.variant}
}

// passRank is the rank at which a product with a tile's factor takes as long as
// reading that factor and the fewest samples do.
const passRank = 50

// scale is a class's time for a unit of load, relative to its family's. Each direction
// of an update is multiplied by about as many samples as the result has directions.
func (c class) scale(written tlr.Shape) float64 {
	if compresses(c.kind) {
		return passRank + width(written)
	}
	return 1
}

// load measures a task's inputs by their ranks: the lesser of each pair for a
// compression, the tile's times the parts read for a solve, about the squares for a
// root, and otherwise the sum. That of a copy is its bytes.
func load(op tasks.Op, args []float64, inputs []*tlr.Tile) (sum float64) {
	const slicedArgs = 6
	reads := inputs
	if op.Access == tasks.Update {
		reads = inputs[1:]
	}
	switch op.Kind {
	case tasks.Bundle:
		for _, tile := range reads {
			sum += float64(tile.Bytes())
		}
		return sum
	case tasks.TRSM, tasks.PackedTRSM, tasks.Substitute:
		return width(inputs[0].Shape) * total(reads, func(tlr.Shape) float64 { return 1 })
	case tasks.CompressedGEMM, tasks.LateGEMM:
		for j := 0; j < len(reads); j += 2 {
			sum += lesserWidths(reads[j], reads[j+1])
		}
		return sum
	case tasks.Root, tasks.GramPart, tasks.RootPart:
		return total(rooted(op, reads), func(s tlr.Shape) float64 { return width(s) * (passRank + width(s)) })
	case tasks.SYRKPart:
		if len(args) == slicedArgs { // two slices of one root
			reads = reads[:len(reads)-1]
		}
	}
	return total(reads, width)
}

// rooted returns the tiles whose root a task takes, if it does.
func rooted(op tasks.Op, inputs []*tlr.Tile) []*tlr.Tile {
	switch op.Kind {
	case tasks.Root:
		return inputs
	case tasks.GramPart, tasks.RootPart:
		return inputs[:1]
	}
	return nil
}

func rootDirections(op tasks.Op, inputs []*tlr.Tile) float64 { return total(rooted(op, inputs), width) }

// total sums a measure over the tiles, and over those within bundles.
func total(tiles []*tlr.Tile, measure func(tlr.Shape) float64) (sum float64) {
	for _, tile := range tiles {
		for shape := range tile.Shapes() {
			sum += measure(shape)
		}
	}
	return sum
}

// width is the number of a tile's directions.
func width(shape tlr.Shape) float64 {
	if shape.Rank == tlr.Dense || shape.IsPacked() {
		return float64(min(shape.Rows, shape.Cols))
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
