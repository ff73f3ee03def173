package main

import (
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood"
)

// gridParts yields the cells that are not empty: by rows from the top, level after level.
// A part is nearly full however many are empty, since a tile method factors once for each.
func (t *targets) gridParts(size func() int) iter.Seq2[*sitePart, error] {
	return func(yield func(*sitePart, error) bool) {
		const mostAtOnce = 1 << 20
		perLevel := t.cells.Columns * t.cells.Rows
		for next := 0; next < t.cells.Cells(); {
			part, wanted := &sitePart{}, size()
			for next < t.cells.Cells() && len(part.places) < wanted-wanted/16 {
				end := min(next+min(mostAtOnce, wanted-len(part.places)), (next/perLevel+1)*perLevel)
				if err := t.addCells(part, next, end); err != nil {
					yield(nil, err)
					return
				}
				next = end
			}
			part.passed, part.listed = next, t.listCells(part.places)
			if t.count(part); len(part.places) > 0 && !yield(part, nil) {
				return
			}
		}
		if t.cells.uncovered > 0 && t.kept > 0 {
			t.warn([]string{fmt.Sprintf("%d of the grid's %d cells stay empty because a covariate's raster does not cover them", t.cells.uncovered, t.cells.Cells())})
		}
	}
}

// addCells gives a part those of some cells of one level that no mask or raster leaves empty.
func (t *targets) addCells(part *sitePart, from, to int) error {
	cells, err := t.cells.filled(from, to)
	if err != nil {
		return err
	}
	coordinates := t.cells.centres(cells)[:len(t.table.Coordinates)]
	if t.cells.template != nil {
		if coordinates[0], coordinates[1], err = t.cells.toData.Apply(coordinates[0], coordinates[1]); err != nil {
			return fault.Input("--like %s: %w", t.like, err)
		}
	}
	placed := slices.DeleteFunc(spatial.Identity(len(cells)), func(i int) bool {
		// A projection's corners may have no place on the globe, and a grid's rows may pass a pole.
		return math.IsNaN(coordinates[0][i]) || t.table.Geographic && math.Abs(coordinates[1][i]) > 90 && t.cells.template != nil
	})
	cells, coordinates = spatial.Gather(cells, placed), gatherAll(coordinates, placed)
	allowed, err := t.admit(coordinates)
	if err != nil {
		return err
	}
	sites, covered, err := t.table.SitesAt(gatherAll(coordinates, allowed))
	if err != nil {
		return err
	}
	kept := where(spatial.Gather(cells, allowed), covered)
	t.cells.uncovered += len(allowed) - len(kept)
	if len(kept) > 0 {
		part.places, part.sites = append(part.places, kept...), joinSites(part.sites, sites.Data())
	}
	return nil
}

// filled lists the cells in a range of one level that the template does not leave empty.
func (g *cellGrid) filled(from, to int) (cells []int, err error) {
	var values []float64
	if first := from % (g.Columns * g.Rows); g.template != nil {
		if values, err = g.template.Cells(first, first+to-from); err != nil {
			return nil, fault.Input("the raster of --like: %w", err)
		}
	}
	for cell := from; cell < to; cell++ {
		if values == nil || !math.IsNaN(values[cell-from]) {
			cells = append(cells, cell)
		}
	}
	return cells, nil
}

// centres returns the cells' x and y in the grid's own system, and any level.
func (g *cellGrid) centres(cells []int) [][]float64 {
	x, y, perLevel := make([]float64, len(cells)), make([]float64, len(cells)), g.Columns*g.Rows
	for i, cell := range cells {
		x[i], y[i] = g.Centre(cell % perLevel)
	}
	if g.Levels == nil {
		return [][]float64{x, y}
	}
	levels := make([]float64, len(cells))
	for i, cell := range cells {
		levels[i] = g.Levels.Values[cell/perLevel]
	}
	return [][]float64{x, y, levels}
}

// listCells returns a row for each cell. Its coordinates are the grid's, under the data's names if those suit.
func (t *targets) listCells(cells []int) *dataset.Table {
	names, rows := t.coordinateNames(), &dataset.Table{}
	if t.cells.toData != nil && t.cells.Geographic != t.table.Geographic {
		copy(names, either(t.cells.Geographic, []string{"lon", "lat"}, []string{"x", "y"}))
	}
	if levels := t.cells.Levels; levels != nil && levels.Dates {
		rows.Dates = map[string]dataset.Dates{levels.Name: {}}
		for i, value := range levels.Values {
			rows.Dates[levels.Name][value] = levels.Labels[i]
		}
	}
	rows.Coordinates = named(names, t.cells.centres(cells))
	return rows
}

// joinSites appends sites to others of the same columns, or to none.
func joinSites(sites, more likelihood.Data) likelihood.Data {
	if sites.Len() == 0 {
		return more
	}
	for axis, column := range more.Coordinates {
		sites.Coordinates[axis] = append(sites.Coordinates[axis], column...)
	}
	for i, column := range more.Covariates {
		sites.Covariates[i] = append(sites.Covariates[i], column...)
	}
	for name, column := range more.Attributes {
		sites.Attributes[name] = append(sites.Attributes[name], column...)
	}
	return sites
}
