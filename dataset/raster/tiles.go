package raster

import (
	"math"
	"slices"

	"github.com/tilegp/tilegp/dataset/internal/gdal"
)

// A tile is 2 MiB. It is wide, since maps and most files go by rows.
const (
	tileColumns, tileRows = 1024, 256
	tilesAtOnce           = 32
	tilesKept             = 96
	// A tile with fewer points than sparsePoints is not worth its bytes: their cells are read singly.
	sparsePoints = 64
	cellsAtOnce  = 20_000
)

// tileCache reads a band tile by tile, and forgets the oldest.
type tileCache struct {
	// whole holds all the cells of a format that cannot be read in parts.
	whole []float64
	// read returns the cells of each window, by rows.
	read func([]gdal.Window) ([][]float64, error)
	// readsCells says that many windows of one cell are cheap.
	readsCells bool
	tiles      map[gdal.Window][]float64
	loaded     []gdal.Window // oldest first
}

// values returns those of some cells, and NaN for places outside the grid.
func (c *tileCache) values(g Grid, places []place) ([]float64, error) {
	values := slices.Repeat([]float64{math.NaN()}, len(places))
	if c.whole != nil {
		for i, p := range places {
			if p.column >= 0 {
				values[i] = c.whole[int(p.row)*g.Columns+int(p.column)]
			}
		}
		return values, nil
	}
	tiles, members := groupByTile(g, places)
	fill := func(tile gdal.Window) {
		cells := c.tiles[tile]
		for _, i := range members[tile] {
			values[i] = cells[(int(places[i].row)-tile.Row)*tile.Columns+int(places[i].column)-tile.Column]
		}
	}
	var absent []gdal.Window
	var singles []int
	for _, tile := range tiles {
		switch {
		case c.tiles[tile] != nil:
			fill(tile)
		case c.readsCells && len(tiles) > tilesAtOnce && len(members[tile]) < sparsePoints:
			singles = append(singles, members[tile]...)
		default:
			absent = append(absent, tile)
		}
	}
	for batch := range slices.Chunk(absent, tilesAtOnce) {
		if err := c.load(batch); err != nil {
			return nil, err
		}
		for _, tile := range batch {
			fill(tile)
		}
	}
	return values, c.readSingly(singles, places, values)
}

// groupByTile lists the tiles that hold any of the places, by rows, and the places of each.
func groupByTile(g Grid, places []place) (tiles []gdal.Window, members map[gdal.Window][]int) {
	members = map[gdal.Window][]int{}
	for i := 0; i < len(places); {
		if places[i].column < 0 {
			i++
			continue
		}
		across, down := places[i].column/tileColumns, places[i].row/tileRows
		tile := gdal.Window{Column: int(across) * tileColumns, Row: int(down) * tileRows}
		tile.Columns, tile.Rows = min(tileColumns, g.Columns-tile.Column), min(tileRows, g.Rows-tile.Row)
		listed := members[tile]
		if listed == nil {
			tiles = append(tiles, tile)
		}
		for ; i < len(places) && places[i].column >= 0 && places[i].column/tileColumns == across && places[i].row/tileRows == down; i++ {
			listed = append(listed, i)
		}
		members[tile] = listed
	}
	slices.SortFunc(tiles, func(a, b gdal.Window) int { return (a.Row-b.Row)*g.Columns + a.Column - b.Column })
	return tiles, members
}

func (c *tileCache) load(tiles []gdal.Window) error {
	if c.tiles == nil {
		c.tiles = map[gdal.Window][]float64{}
	}
	for len(c.loaded)+len(tiles) > tilesKept {
		delete(c.tiles, c.loaded[0])
		c.loaded = c.loaded[1:]
	}
	cells, err := c.read(tiles)
	if err != nil {
		return err
	}
	for i, tile := range tiles {
		c.tiles[tile], c.loaded = cells[i], append(c.loaded, tile)
	}
	return nil
}

// readSingly fills in the values of the listed places, and keeps nothing.
func (c *tileCache) readSingly(listed []int, places []place, values []float64) error {
	for batch := range slices.Chunk(listed, cellsAtOnce) {
		var windows []gdal.Window
		for _, i := range batch {
			windows = append(windows, gdal.Window{Column: int(places[i].column), Row: int(places[i].row), Columns: 1, Rows: 1})
		}
		cells, err := c.read(windows)
		if err != nil {
			return err
		}
		for k, i := range batch {
			values[i] = cells[k][0]
		}
	}
	return nil
}
