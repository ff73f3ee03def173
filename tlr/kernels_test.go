package tlr

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
)

// factorisation is L by tiles, beside the matrix that it stands for.
type factorisation struct {
	tiles  [][]*Tile
	matrix *mat.SymDense
	size   int
}

func factor(t testkit.Failer, process dense.Process, sites [][]float64, size int, k Kernels) factorisation {
	space, err := covariance.NewSpace(covariance.Euclidean, sites)
	testkit.Must(t, err)
	k.Covariance, err = covariance.New(process.Model, space, process.Params)
	testkit.Must(t, err)
	k.Workspace, k.Pool = &linalg.Workspace{}, &Pool{}
	points := space.Embed(sites)
	points = points.Select(spatial.TileOrder(points, size))
	f := factorisation{matrix: process.Covariance(t, points.Axes[:points.Dim]), size: size}
	var clusters []*Cluster
	for from := 0; from < points.Len(); from += size {
		own := NewCluster(points.Slice(from, min(from+size, points.Len())))
		var row []*Tile
		for j, other := range clusters {
			tile := k.CompressedGEMM(own, other, row, f.tiles[j][:j], uint64(from+j))
			row = append(row, k.TRSM(tile, f.tiles[j][j]))
		}
		diagonal := k.Generate(own, own)
		k.SYRK(diagonal, row, len(row))
		if done := k.POTRF(diagonal); done != diagonal.Rows {
			t.Fatalf("POTRF stopped at column %d", done)
		}
		clusters, f.tiles = append(clusters, own), append(f.tiles, append(row, diagonal))
	}
	return f
}

// block expands tile (i, j) of L.
func (f factorisation) block(i, j int) *mat.Dense {
	tile := f.tiles[i][j]
	switch tile.Rank {
	case 0:
		return mat.NewDense(tile.Rows, tile.Cols, nil)
	case Dense:
		m := testkit.Gonum(tile.Matrix())
		for r := 0; i == j && r < tile.Rows; r++ {
			clear(m.RawRowView(r)[r+1:])
		}
		return m
	}
	var w linalg.Workspace
	return dense.Product(testkit.Gonum(tile.left(&w, tile.Rank)), testkit.Gonum(tile.right(&w, tile.Rank)))
}

// gap returns tile (i, j) of K − L·Lᵀ.
func (f factorisation) gap(i, j int) *mat.Dense {
	gap := mat.NewDense(f.tiles[i][j].Rows, f.tiles[i][j].Cols, nil)
	gap.Apply(func(r, c int, _ float64) float64 { return f.matrix.At(i*f.size+r, j*f.size+c) }, gap)
	for k := 0; k <= j; k++ {
		gap.Sub(gap, dense.Product(f.block(i, k), f.block(j, k).T()))
	}
	return gap
}

// worstError returns the largest 2-norm of a gap.
func (f factorisation) worstError() (worst float64) {
	for i, row := range f.tiles {
		for j := range row {
			var svd mat.SVD
			svd.Factorize(f.gap(i, j), mat.SVDNone)
			worst = math.Max(worst, svd.Values(nil)[0])
		}
	}
	return worst
}

func TestEveryTileIsWithinTheTolerance(t *testing.T) {
	testkit.EachPath(t, func(t *testing.T) {
		testkit.Check(t, func(t *rapid.T) {
			process := dense.Process{
				Model:  covariance.Model{Kernel: rapid.SampledFrom([]string{"matern", "matern", "gaussian", "spherical", "wave"}).Draw(t, "kernel")},
				Params: covariance.Params{"variance": 1, "range": rapid.Float64Range(0.003, 1).Draw(t, "range"), "nugget": 0.05},
			}
			if process.Model.Kernel == "matern" {
				process.Params["smoothness"] = rapid.Float64Range(0.2, 3).Draw(t, "smoothness")
			}
			random := testkit.Random(rapid.Uint64().Draw(t, "seed"))
			sites := testkit.RandomSites(random, 1+random.IntN(3), 1+random.IntN(320))
			tolerance := math.Pow(10, -3-8*random.Float64())
			f := factor(t, process, sites, 24+random.IntN(60), Kernels{Tolerance: tolerance})
			testkit.Near(t, "the error of a tile", f.worstError(), 0, tolerance)
		})
	})
}

func TestTilesCompressUnlessTheirRankExceedsTheCap(t *testing.T) {
	process := dense.Process{Params: covariance.Params{"variance": 1, "range": 0.1, "smoothness": 0.5, "nugget": 0}}
	sites := testkit.RandomSites(testkit.Random(1), 2, 1200)
	const maxRank, tolerance = 12, 1e-6
	f := factor(t, process, sites, 150, Kernels{Tolerance: tolerance, MaxRank: maxRank})
	testkit.Near(t, "the error of a tile", f.worstError(), 0, tolerance)
	kinds := map[bool]int{}
	for i, row := range f.tiles {
		for _, tile := range row[:i] {
			kinds[tile.Rank == Dense]++
			if tile.Rank > maxRank || tile.Rank > 0 && tile.Single == 0 {
				t.Errorf("a tile has rank %d, %d of it in single precision", tile.Rank, tile.Single)
			}
		}
	}
	if kinds[true] == 0 || kinds[false] == 0 {
		t.Errorf("%d tiles are dense and %d compressed, want some of each", kinds[true], kinds[false])
	}
}

// Tiles of 600 are computed in panels at the first tolerance, and are near rounding error at the second.
func TestLargeTilesCompressAtAnyTolerance(t *testing.T) {
	process := dense.Process{Params: covariance.Params{"variance": 1, "range": 0.1, "smoothness": 0.5, "nugget": 0.01}}
	sites := testkit.RandomSites(testkit.Random(1), 2, 1803)
	for tolerance, mostRank := range map[float64]int{1e-7: 170, 1e-12: 280} {
		f := factor(t, process, sites, 601, Kernels{Tolerance: tolerance})
		for i, row := range f.tiles {
			for j, tile := range row[:i] {
				testkit.Near(t, "the Frobenius norm of a tile's error", mat.Norm(f.gap(i, j), 2), 0, tolerance)
				if tile.Rank == Dense || tile.Rank > mostRank {
					t.Errorf("at %g, tile (%d, %d) has rank %d", tolerance, i, j, tile.Rank)
				}
			}
		}
	}
}

func TestPoolReusesBuffersOfAnySize(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		var pool Pool
		shape := Shape{Rows: rapid.IntRange(1, 300).Draw(t, "rows"), Cols: rapid.IntRange(1, 300).Draw(t, "cols"), Rank: Dense}
		tile := pool.New(shape)
		first := &tile.Data[0]
		pool.Free(tile)
		if again := pool.New(shape); &again.Data[0] != first || 8*int64(len(again.Data)) != shape.Bytes() {
			t.Fatalf("a freed buffer was not reused")
		}
	})
}
