package variogram

import (
	"context"
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/internal/testkit"
)

func estimate(t testkit.Failer, in Input, s Settings) *Variogram {
	v, err := Estimate(context.Background(), in, s)
	testkit.Must(t, err)
	return v
}

// everyPair computes the bins by definition, over the pairs that keep accepts.
func everyPair(in Input, s Settings, keep func(dx, dy float64) bool) (bins []Bin) {
	x, y := in.Coordinates[0], in.Coordinates[1]
	for bin := range s.Bins {
		var distances, halves, roots []float64
		for i := range x {
			for j := range i {
				d, gap := math.Hypot(x[i]-x[j], y[i]-y[j]), in.Values[i]-in.Values[j]
				if d > s.Cutoff*float64(bin)/float64(s.Bins) && d <= s.Cutoff*float64(bin+1)/float64(s.Bins) && keep(x[i]-x[j], y[i]-y[j]) {
					distances, halves, roots = append(distances, d), append(halves, gap*gap/2), append(roots, math.Sqrt(math.Abs(gap)))
				}
			}
		}
		if n := len(halves); n > 0 {
			bins = append(bins, Bin{n, stat.Mean(distances, nil), stat.Mean(halves, nil), stat.PopStdDev(halves, nil)})
			if s.Robust {
				bins[len(bins)-1].Semivariance = math.Pow(stat.Mean(roots, nil), 4) / (0.914 + 0.988/float64(n))
			}
		}
	}
	return bins
}

func TestTheTreeFindsEveryPair(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		random := testkit.Random(rapid.Uint64().Draw(t, "seed"))
		columns := testkit.RandomSites(random, 3, 100+random.IntN(300))
		in := Input{Coordinates: columns[:2], Values: columns[2]}
		s := Settings{Bins: 1 + random.IntN(6), Cutoff: 0.1 + random.Float64(), Robust: rapid.Bool().Draw(t, "robust"), Directions: []float64{30}, Tolerance: 20}
		v := estimate(t, in, s)
		want := slices.Concat(everyPair(in, s, func(_, _ float64) bool { return true }),
			everyPair(in, s, func(dx, dy float64) bool {
				return math.Abs(math.Remainder(math.Atan2(dx, dy)*180/math.Pi-30, 180)) <= 20
			}))
		for i, got := range slices.Concat(v.Bins, v.Directions[0].Bins) {
			testkit.Near(t, "pairs", float64(got.Pairs), float64(want[i].Pairs), 0)
			testkit.Near(t, "distance", got.Distance, want[i].Distance, 1e-12)
			testkit.Near(t, "semivariance", got.Semivariance, want[i].Semivariance, 1e-12)
			if got.Pairs > 1 {
				testkit.Near(t, "spread", got.spread, want[i].spread, 1e-7)
			}
		}
	})
}

func TestBinsAreClosedOnTheRightAndLeaveOutZero(t *testing.T) {
	v := estimate(t, Input{Coordinates: [][]float64{{0, 0, 1, 3}}, Values: []float64{0, 2, 4, 10}}, Settings{Bins: 2, Cutoff: 2})
	if len(v.Bins) != 2 || v.Bins[0].Pairs != 2 || v.Bins[0].Semivariance != 5 || v.Bins[1].Pairs != 1 || v.Bins[1].Semivariance != 18 {
		t.Errorf("got %+v", v.Bins)
	}
}

func TestSampledPairsAreUnbiasedAndRepeatable(t *testing.T) {
	sites := testkit.RandomSites(testkit.Random(1), 2, 3000)
	in := Input{Coordinates: sites, Values: sites[0], Threads: 1}
	all, sampled := estimate(t, in, Settings{Bins: 5}), estimate(t, in, Settings{Bins: 5, MaxPairs: 1e6})
	for i, bin := range all.Bins {
		margin := 4 / math.Sqrt(float64(sampled.Bins[i].Pairs))
		testkit.Near(t, "pairs", float64(sampled.Bins[i].Pairs)/sampled.Rate/float64(bin.Pairs), 1, margin)
		testkit.Near(t, "semivariance", sampled.Bins[i].Semivariance, bin.Semivariance, margin*bin.spread)
	}
	in.Threads = 3
	if sampled.Rate > 0.2 || !reflect.DeepEqual(estimate(t, in, Settings{Bins: 5, MaxPairs: 1e6}), sampled) {
		t.Errorf("the rate is %g, or the sample depends on the threads", sampled.Rate)
	}
}
