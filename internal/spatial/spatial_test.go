package spatial_test

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/internal/testkit"
)

// drawPoints returns scattered points or, half the time, a lattice full of ties.
func drawPoints(t *rapid.T) spatial.Points {
	random := testkit.Random(rapid.Uint64().Draw(t, "seed"))
	axes := testkit.RandomSites(random, rapid.IntRange(1, 4).Draw(t, "axes"), rapid.IntRange(1, 400).Draw(t, "n"))
	if rapid.Bool().Draw(t, "lattice") {
		for _, axis := range axes {
			for i := range axis {
				axis[i] = math.Round(8 * axis[i])
			}
		}
	}
	return spatial.FromAxes(axes...)
}

func TestTileOrderIsAPermutationThatIgnoresInputOrder(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		points, tile := drawPoints(t), rapid.IntRange(1, 100).Draw(t, "tile")
		order := spatial.TileOrder(points, tile)
		for i, index := range slices.Sorted(slices.Values(order)) {
			if i != index {
				t.Fatalf("point %d is missing", i)
			}
		}
		shuffled := points.Select(testkit.Random(1).Perm(points.Len()))
		for i, index := range spatial.TileOrder(shuffled, tile) {
			if shuffled.At(index) != points.At(order[i]) {
				t.Fatalf("position %d changes with the input's order", i)
			}
		}
	})
}

func TestTilesAreCompactForAnyCount(t *testing.T) {
	const n, tile = 5300, 100
	points := spatial.FromAxes(testkit.RandomSites(testkit.Random(2), 2, n)...)
	points = points.Select(spatial.TileOrder(points, tile))
	square := math.Sqrt(2.0 * tile / n)
	for from := 0; from < n; from += tile {
		if diameter := points.Slice(from, from+tile).Box().Diameter(); diameter > 1.5*square {
			t.Errorf("tile at %d has diameter %g; a square has %g", from, diameter, square)
		}
	}
}

func TestNearestMatchesBruteForce(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		points := drawPoints(t)
		limit, count := rapid.IntRange(0, points.Len()).Draw(t, "limit"), rapid.IntRange(0, 40).Draw(t, "count")
		origin := points.At(points.Len() - 1)
		var want []float64
		for i := range limit {
			want = append(want, points.At(i).SquaredDistance(origin))
		}
		slices.Sort(want)
		found := spatial.NewTree(points).Nearest(make([]spatial.Neighbor, count), origin, limit)
		if len(found) != min(count, limit) {
			t.Fatalf("found %d points, want %d", len(found), min(count, limit))
		}
		for i, neighbor := range found {
			testkit.Near(t, "distance", points.At(neighbor.Index).SquaredDistance(origin), want[i], 0)
		}
	})
}

func TestLandmarksIncludeAnOutlier(t *testing.T) {
	axes := testkit.RandomSites(testkit.Random(3), 2, 500)
	axes[0][123] = 3
	if landmarks := spatial.FromAxes(axes...).Cover(4).Landmarks; !slices.Contains(landmarks, 123) {
		t.Errorf("landmarks %v miss the outlier", landmarks)
	}
}

func TestMaxMinAlwaysTakesAFarthestPoint(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		points := drawPoints(t)
		order, err := spatial.MaxMinOrder(t.Context(), points)
		testkit.Must(t, err)
		gaps := slices.Repeat([]float64{math.Inf(1)}, points.Len())
		for _, chosen := range order {
			if gaps[chosen] < 0 || gaps[chosen] != slices.Max(gaps) {
				t.Fatalf("took a point at %g when one was at %g", gaps[chosen], slices.Max(gaps))
			}
			for i := range gaps {
				gaps[i] = min(gaps[i], points.At(i).SquaredDistance(points.At(chosen)))
			}
			gaps[chosen] = -1
		}
	})
}

// BenchmarkNearest finds each point's 30 nearest earlier ones, as Vecchia's method does.
func BenchmarkNearest(b *testing.B) {
	points := spatial.FromAxes(testkit.RandomSites(testkit.Random(1), 2, 20_000)...)
	order, err := spatial.MaxMinOrder(b.Context(), points)
	testkit.Must(b, err)
	points = points.Select(order)
	tree, visits, found := spatial.NewTree(points), spatial.TileOrder(points, 8), make([]spatial.Neighbor, 30)
	for b.Loop() {
		for _, i := range visits {
			tree.Nearest(found, points.At(i), i)
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(visits)), "ns/point")
}
