package tiled

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/tasks"
)

// choleskyTrial runs the graph of square tiles, and reads its reports. It sums them
// in the order of the tiles, so that the bits do not depend on when each was done.
type choleskyTrial struct {
	*cholesky
	// order and siteOrder are the scheme's, under the covariance's layout.
	order, siteOrder []int
	ranks            map[tasks.Handle]int32
}

func (t *choleskyTrial) work(workers int, capacity float64) cluster.Work {
	plan := t.plan.Widen(workers, capacity)
	t.ranks = map[tasks.Handle]int32{}
	return cluster.Work{
		Graph: plan.Graph(), Bytes: Need(plan, t.spec.Settings, t.spec.Space.Coordinates), Window: plan.Window(), Rows: plan.ChainedRows(),
		Finished: func(op tasks.Op, result tasks.Result) {
			if op.Kind == tasks.TRSM && plan.LowRank || op.Kind == tasks.PackedTRSM && plan.Mixed {
				t.ranks[op.Tile] = result.Rank
			}
		},
	}
}

// site knows that no compression reaches the first part.
func (t *choleskyTrial) site(position int) (index int, exact bool) {
	return t.order[position], position < t.plan.PartEdges(0)[1]
}

// read has log|K| = 2·Σ log L(i,i).
func (t *choleskyTrial) read(f *Factorisation) error {
	f.Ranks, f.LogDet, f.SmallestPivot = t.ranks, 0, math.Inf(1)
	for k := range t.plan.Tiles() {
		part, err := reported(f, tasks.LogDeterminant, tasks.None, k, k, 2)
		if err != nil {
			return err
		}
		f.LogDet, f.SmallestPivot = f.LogDet+part[0], min(f.SmallestPivot, part[1])
	}
	if t.plan.Use != tasks.Whiten {
		return t.readImages(f)
	}
	if err := t.readGram(f); err != nil || t.spec.At.Len() == 0 {
		return err
	}
	return t.readKriged(f)
}

func reported(f *Factorisation, kind tasks.Kind, access tasks.Access, row, col, count int) ([]float64, error) {
	values := f.Values[tasks.Op{Kind: kind, Access: access, Tile: tasks.At(row, col)}]
	if len(values) != count {
		return nil, fmt.Errorf("a worker reported %d values for a %v task, not %d", len(values), kind, count)
	}
	return values, nil
}

func (t *choleskyTrial) readGram(f *Factorisation) error {
	f.Gram = make([]float64, len(t.spec.Vectors)*len(t.spec.Vectors))
	for k := range t.plan.Tiles() {
		part, err := reported(f, tasks.Solve, tasks.Update, tasks.Vectors, k, len(f.Gram))
		if err != nil {
			return err
		}
		floats.Add(f.Gram, part)
	}
	return nil
}

func (t *choleskyTrial) readImages(f *Factorisation) error {
	kind, row := tasks.Draw, tasks.Products
	if t.plan.Use == tasks.Invert {
		kind, row = tasks.BackSolve, tasks.Vectors
	}
	count, n, size := len(t.spec.Vectors), t.plan.N, t.plan.TileSize
	f.Images = slices.Collect(slices.Chunk(make([]float64, count*n), n))
	for k := range t.plan.Tiles() {
		order := t.order[k*size : min(n, (k+1)*size)]
		part, err := reported(f, kind, tasks.Update, row, k, count*len(order))
		if err != nil {
			return err
		}
		for i, v := range part {
			f.Images[i%count][order[i/count]] = v
		}
	}
	return nil
}

func (t *choleskyTrial) readKriged(f *Factorisation) error {
	count, sites, plan := len(t.spec.Vectors), t.spec.At.Len(), t.plan
	f.Images, f.Explained = slices.Collect(slices.Chunk(make([]float64, count*sites), sites)), make([]float64, sites)
	for s, order := range slices.Collect(slices.Chunk(t.siteOrder, plan.TileSize)) {
		last := min(plan.SiteRows[s]+cmp.Or(plan.Band, plan.Tiles()), plan.Tiles()) - 1
		part, err := reported(f, tasks.Krige, tasks.None, plan.Tiles()+s, last, (count+1)*len(order))
		if err != nil {
			return err
		}
		for i, site := range order {
			for v, image := range f.Images {
				image[site] = part[i*count+v]
			}
			f.Explained[site] = part[count*len(order)+i]
		}
	}
	return nil
}
