package tlr

import "iter"

// Bundled is the rank of a bundle: finished tiles that are stored, sent and named
// as one, because they are always read together. Its Rows counts the tiles, and its
// Cols the cache lines of its data. That holds their shapes, and then their own data,
// each from the start of a line.
const Bundled = -2

const lineValues, shapeValues = 8, 4

// lines returns the cache lines that so many values take.
func lines(values int) int { return (values + lineValues - 1) / lineValues }

// Bundle returns a bundle of copies of the tiles.
func (p *Pool) Bundle(tiles []*Tile) *Tile {
	outline := Outline(tiles)
	bundle := p.New(outline.Shape)
	rest := bundle.Data[copy(bundle.Data, outline.Data):]
	for _, tile := range tiles {
		end := lineValues * lines(len(tile.Data))
		clear(rest[copy(rest, tile.Data):end])
		rest = rest[end:]
	}
	return bundle
}

// Outline returns the bundle of the tiles as far as the end of their shapes. It is
// what a simulation needs, whose tiles have no data.
func Outline(tiles []*Tile) *Tile {
	headLines := lines(shapeValues * len(tiles))
	outline := &Tile{Shape{Rows: len(tiles), Cols: headLines, Rank: Bundled}, make([]float64, lineValues*headLines)}
	for i, tile := range tiles {
		copy(outline.Data[shapeValues*i:], []float64{float64(tile.Rows), float64(tile.Cols), float64(tile.Rank), float64(tile.Single)})
		outline.Cols += lines(tile.values())
	}
	return outline
}

// Shapes yields those of a bundle's tiles, or else the tile's own.
func (t *Tile) Shapes() iter.Seq[Shape] {
	return func(yield func(Shape) bool) {
		if t.Rank != Bundled {
			yield(t.Shape)
			return
		}
		for i := range t.Rows {
			s := t.Data[shapeValues*i:]
			if !yield(Shape{Rows: int(s[0]), Cols: int(s[1]), Rank: int(s[2]), Single: int(s[3])}) {
				return
			}
		}
	}
}

// Unbundle returns the tiles with each bundle replaced by its own, which share its data.
func Unbundle(tiles []*Tile) []*Tile {
	all := make([]*Tile, 0, len(tiles))
	for _, tile := range tiles {
		if tile.Rank != Bundled {
			all = append(all, tile)
			continue
		}
		rest := tile.Data[lineValues*lines(shapeValues*tile.Rows):]
		for shape := range tile.Shapes() {
			n := shape.values()
			all, rest = append(all, &Tile{shape, rest[:n:n]}), rest[lineValues*lines(n):]
		}
	}
	return all
}
