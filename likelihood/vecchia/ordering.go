package vecchia

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"

	"github.com/tilegp/tilegp/internal/spatial"
)

// arrange returns the prediction blocks in sequence, as indices of the input.
func arrange(ctx context.Context, in *Input, compact []int) ([][]int, error) {
	design := in.Design
	if design.Order == AsGiven {
		return slices.Collect(slices.Chunk(spatial.Identity(len(compact)), design.Block)), nil
	}
	if design.Block > 1 {
		compact = spatial.ParallelTileOrder(in.Layout, design.Block, in.Threads)
	}
	blocks := slices.Collect(slices.Chunk(compact, design.Block))
	sequence := spatial.Identity(len(blocks))
	switch design.Order {
	case Random:
		sequence = rand.New(rand.NewPCG(in.Seed, 1)).Perm(len(blocks))
	case CoordinateSum:
		sums := make([]float64, len(blocks))
		for _, axis := range centroids(spatial.FromAxes(in.Coordinates...), blocks).Axes {
			for i, v := range axis {
				sums[i] += v
			}
		}
		slices.SortStableFunc(sequence, func(a, b int) int { return cmp.Compare(sums[a], sums[b]) })
	default:
		var err error
		if sequence, err = spatial.NewParallelTree(centroids(in.Layout, blocks), in.Threads).MaxMinOrder(ctx, in.Threads); err != nil {
			return nil, err
		}
	}
	ordered := make([][]int, len(blocks))
	for i, block := range sequence {
		ordered[i] = blocks[block]
	}
	return ordered, nil
}

func centroids(points spatial.Points, blocks [][]int) spatial.Points {
	centres := spatial.Points{Dim: points.Dim}
	for d := range points.Dim {
		centres.Axes[d] = make([]float64, len(blocks))
		for i, block := range blocks {
			for _, site := range block {
				centres.Axes[d][i] += points.Axes[d][site] / float64(len(block))
			}
		}
	}
	return centres
}

// cuts lays blocks end to end: block j is sequence[starts[j]:starts[j+1]].
// Anchors, if any, leave their blocks and form the first. The blocks that
// condition on their whole past are joined, which changes nothing but the work.
func cuts(blocks [][]int, anchors []int, neighbors int) (sequence []int, starts []int32) {
	sequence, starts = slices.Clone(anchors), []int32{0}
	for _, block := range blocks {
		past := len(sequence)
		for _, site := range block {
			if !slices.Contains(anchors, site) {
				sequence = append(sequence, site)
			}
		}
		if len(sequence) > past && past > 0 && (past > neighbors || past == len(anchors)) {
			starts = append(starts, int32(past))
		}
	}
	return sequence, append(starts, int32(len(sequence)))
}
