package raster

import (
	"fmt"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/dataset/internal/gdal"
	"github.com/tilegp/tilegp/internal/testkit"
)

// numbered is a raster whose cells hold their own numbers. It counts those that are read.
func numbered(g Grid, read *int) *File {
	return &File{Grid: g, cells: tileCache{readsCells: true, read: func(windows []gdal.Window) (all [][]float64, _ error) {
		for _, w := range windows {
			cells := make([]float64, w.Columns*w.Rows)
			for i := range cells {
				cells[i] = float64((w.Row+i/w.Columns)*g.Columns + w.Column + i%w.Columns)
			}
			all, *read = append(all, cells), *read+len(cells)
		}
		return all, nil
	}}}
}

func TestABorderBelongsToTheEastAndTheSouth(t *testing.T) {
	x, y := []float64{0.1, 0.2, 0.3, 0.4, 0.4001, 0.25, math.NaN()}, []float64{0.9, 0.8, 0.8, 0.7, 0.8, 0.9001, 0.8}
	for transform, want := range map[[6]float64]string{
		{0.1, 0.1, 0, 0.9, 0, -0.1}: "[0 4 5 5 NaN NaN NaN]",
		{0.4, -0.1, 0, 0.7, 0, 0.1}: "[5 1 0 0 NaN NaN NaN]",
	} {
		got, err := numbered(Grid{Columns: 3, Rows: 2, Transform: transform}, new(int)).Sample(x, y)
		if fmt.Sprint(got) != want || err != nil {
			t.Errorf("%v: got %v and %v, want %s", transform, got, err, want)
		}
	}
}

func TestLongitudesMayHaveEitherConvention(t *testing.T) {
	for west, want := range map[float64]string{0: "[3 3 0 2 2 NaN]", -180: "[1 1 2 0 0 NaN]", 90: "[2 2 3 1 1 NaN]"} {
		f := numbered(Grid{Columns: 4, Rows: 1, Transform: [6]float64{west, 90, 0, 90, 0, -180}, Geographic: true}, new(int))
		got, err := f.Sample([]float64{-10, 350, 10, 190, -170, 5000}, make([]float64, 6))
		if fmt.Sprint(got) != want || err != nil {
			t.Errorf("from %v: got %v and %v, want %s", west, got, err, want)
		}
	}
}

func TestEveryCentreSamplesItsOwnCell(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		g := Grid{Columns: rapid.IntRange(1, 2100).Draw(t, "columns"), Rows: rapid.IntRange(1, 300).Draw(t, "rows")}
		shear := rapid.Float64Range(-0.5, 0.5)
		g.Transform = [6]float64{5e5, rapid.SampledFrom([]float64{-1, 30}).Draw(t, "dx"), shear.Draw(t, "a"), 4e6, shear.Draw(t, "b"), rapid.SampledFrom([]float64{-30, 1}).Draw(t, "dy")}
		cells := rapid.SliceOfN(rapid.IntRange(0, g.Columns*g.Rows-1), 1, 20).Draw(t, "cells")
		x, y := make([]float64, len(cells)), make([]float64, len(cells))
		for i, cell := range cells {
			x[i], y[i] = g.Centre(cell)
		}
		values, err := numbered(g, new(int)).Sample(x, y)
		testkit.Must(t, err)
		for i, cell := range cells {
			testkit.Near(t, "a cell", values[i], float64(cell), 0)
		}
	})
}

func TestAHugeRasterIsNeverHeldWhole(t *testing.T) {
	g, read, random := Grid{Columns: 200_000, Rows: 100_000, Transform: [6]float64{0, 1, 0, 0, 0, 1}}, 0, testkit.Random(1)
	f := numbered(g, &read)
	sample := func(count, columns, rows int) {
		var x, y []float64
		for range count {
			x, y = append(x, 0.5+float64(random.IntN(columns))), append(y, 0.5+float64(random.IntN(rows)))
		}
		values, err := f.Sample(x, y)
		testkit.Must(t, err)
		for i, value := range values {
			testkit.Near(t, "a cell", value, math.Floor(y[i])*float64(g.Columns)+math.Floor(x[i]), 0)
		}
	}
	if sample(30_000, g.Columns, g.Rows); read != 30_000 {
		t.Errorf("scattered sites read %d cells", read)
	}
	if sample(20_000, 10*tileColumns, 11*tileRows); len(f.cells.tiles) > tilesKept {
		t.Errorf("%d tiles are kept", len(f.cells.tiles))
	}
	sample(100, 500, 500)
	before := read
	if sample(100, 500, 500); read != before {
		t.Errorf("%d cells were read again", read-before)
	}
}
