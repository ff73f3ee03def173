package cgem

import (
	"context"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/memory"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/internal/sites"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood/internal/tiled"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// tlrMatrix is the lower triangle of a covariance matrix, by tiles.
type tlrMatrix struct {
	order    []int
	size     int
	clusters []*tlr.Cluster
	tiles    [][]*tlr.Tile
	kernels  []tlr.Kernels // one for each thread
}

// tlrMultiplier multiplies by K with its tiles off the diagonal compressed, for sites that are not on a grid.
func tlrMultiplier(set *sites.Set, threads int, available int64) (multiplier, error) {
	settings := tlr.Settings{}.ForTLR(set.Len())
	plan := tasks.Plan{N: set.Len(), TileSize: settings.Size, LowRank: true, Use: tasks.Invert}
	if need := tiled.Need(plan, settings, len(set.Coordinates)) + 8*int64(plan.N)*int64(plan.TileSize); need > available {
		return nil, fault.Input("%w: %d sites that are not on a grid need about %s; --method vecchia would fit", tiled.ErrMemory, plan.N, memory.Format(need))
	}
	m, pool := &tlrMatrix{order: spatial.TileOrder(set.Points, plan.TileSize), size: plan.TileSize, tiles: make([][]*tlr.Tile, plan.Tiles())}, &tlr.Pool{}
	for members := range slices.Chunk(m.order, m.size) {
		m.clusters = append(m.clusters, tlr.NewCluster(set.Points.Select(members)))
	}
	for range threads {
		m.kernels = append(m.kernels, tlr.Kernels{Workspace: &linalg.Workspace{}, Pool: pool})
	}
	return func(ctx context.Context, function *covariance.Function) (product, error) {
		return m.multiply, parallel.For(ctx, threads, len(m.tiles), func(thread, i int) error {
			k := &m.kernels[thread]
			k.Covariance, k.Tolerance = function, settings.Accuracy*function.Variance()
			m.fillRow(k, i)
			return nil
		})
	}, nil
}

func (m *tlrMatrix) fillRow(k *tlr.Kernels, i int) {
	for _, tile := range m.tiles[i] {
		k.Pool.Free(tile)
	}
	m.tiles[i] = nil
	for j := range i {
		m.tiles[i] = append(m.tiles[i], k.CompressedGEMM(m.clusters[i], m.clusters[j], nil, nil, uint64(i<<32|j)))
	}
	diagonal := k.Generate(m.clusters[i], m.clusters[i])
	for block, col := diagonal.Matrix(), 0; col < block.Cols; col++ {
		for row := range col {
			block.Set(row, col, block.At(col, row))
		}
	}
	m.tiles[i] = append(m.tiles[i], diagonal)
}

// multiply returns K times each vector. A tile below the diagonal also serves as its transpose.
func (m *tlrMatrix) multiply(ctx context.Context, vectors [][]float64) ([][]float64, error) {
	pool, images := m.kernels[0].Pool, slices.Collect(slices.Chunk(make([]float64, len(vectors)*len(m.order)), len(m.order)))
	var blocks []*tlr.Tile
	for members := range slices.Chunk(m.order, m.size) {
		block := pool.New(tlr.Shape{Rows: len(vectors), Cols: len(members), Rank: tlr.Dense})
		defer pool.Free(block)
		for i := range len(vectors) * len(members) {
			block.Matrix().Set(i%len(vectors), i/len(vectors), vectors[i%len(vectors)][members[i/len(vectors)]])
		}
		blocks = append(blocks, block)
	}
	return images, parallel.For(ctx, len(m.kernels), len(blocks), func(thread, i int) error {
		k, image := &m.kernels[thread], pool.New(blocks[i].Shape)
		defer pool.Free(image)
		clear(image.Data)
		for j, block := range blocks {
			if j <= i {
				k.GEMM(image, 1, block, m.tiles[i][j])
			} else {
				k.GEMMBack(image, 1, block, m.tiles[j][i])
			}
		}
		for col := range image.Cols {
			for v, value := range image.Matrix().Col(col) {
				images[v][m.order[i*m.size+col]] = value
			}
		}
		return nil
	})
}
