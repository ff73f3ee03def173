package tlr

import (
	"reflect"
	"slices"
	"testing"

	"github.com/tilegp/tilegp/internal/testkit"
)

func TestABundleGivesBackItsTiles(t *testing.T) {
	var pool Pool
	var tiles []*Tile
	random := testkit.Random(1)
	for _, shape := range []Shape{{Rows: 9, Cols: 5, Rank: Dense}, {Rows: 30, Cols: 21}, {Rows: 30, Cols: 21, Rank: 5, Single: 3}, {Rows: 7, Cols: 7, Rank: 1}} {
		tile := &Tile{shape, make([]float64, shape.values())}
		for i := range tile.Data {
			tile.Data[i] = random.NormFloat64()
		}
		tiles = append(tiles, tile)
	}
	bundle := pool.Bundle(tiles[1:])
	testkit.Must(t, bundle.Check())
	if got := Unbundle([]*Tile{tiles[0], bundle}); !reflect.DeepEqual(got, tiles) {
		t.Errorf("got %v", got)
	}
	outline := Outline(tiles[1:])
	if outline.Bytes() != 8*int64(len(bundle.Data)) || !slices.Equal(slices.Collect(outline.Shapes()), slices.Collect(bundle.Shapes())) {
		t.Errorf("the outline is %+v, and the bundle %+v", outline.Shape, bundle.Shape)
	}
}
