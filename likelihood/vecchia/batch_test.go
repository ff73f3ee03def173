package vecchia

import (
	"math"
	"slices"
	"testing"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/formulas"
)

// planOf has two regressors, each 0 in half of the region, so that the sets differ in rank.
func planOf(t *testing.T, c formulas.Case, n int, restricted bool) (*Plan, Request) {
	sample := c.Sample(1, n)
	space, err := covariance.NewSpace(c.Distance, sample.Coordinates)
	testkit.Must(t, err)
	request := Request{Restricted: restricted}
	request.By, err = c.Model.Parameters(space)
	testkit.Must(t, err)
	request.Function, err = covariance.New(c.Model, space, c.Params)
	testkit.Must(t, err)
	x := sample.Coordinates[0]
	regressors, middle := [][]float64{make([]float64, n), make([]float64, n)}, slices.Sorted(slices.Values(x))[n/2]
	for i := range n {
		if x[i] < middle {
			regressors[0][i] = math.Sqrt(2 / float64(n))
		} else {
			regressors[1][i] = math.Sqrt(2 / float64(n))
		}
	}
	points := spatial.Points(space.Sites(sample.Coordinates, sample.Attributes))
	p, err := NewPlan(t.Context(), Input{
		Points: points, Layout: points, Coordinates: sample.Coordinates, Regressors: regressors, Values: testkit.RandomMatrix(testkit.Random(1), n, 1).Col(0),
		Design: Design{Neighbors: 9, Block: 1, Order: MaxMin}, Restricted: restricted, Threads: 2,
	})
	testkit.Must(t, err)
	return p, request
}

func (s *Sums) flat() []float64 {
	return slices.Concat([]float64{float64(s.Count), s.LogDet}, s.Gram, s.LogDetSlopes, s.Information, slices.Concat(s.GramSlopes...))
}

func TestBatchesGiveTheSumsOfSingleBlocks(t *testing.T) {
	testkit.EachPath(t, func(t *testing.T) {
		for name, c := range formulas.Cases {
			for _, restricted := range []bool{false, true} {
				p, request := planOf(t, c, 100, restricted)
				got, err := p.Sums(t.Context(), request)
				testkit.Must(t, err)
				columns := p.columns
				if restricted {
					columns = columns[2:]
				}
				want := newSums(len(columns), len(request.By))
				for j := range p.blocks {
					single, err := p.sumsOver(t.Context(), &scratch{}, []int32{int32(j)}, &request, columns)
					testkit.Must(t, err)
					want.add(1, single)
				}
				sums := got.flat()
				for i, sum := range want.flat() {
					testkit.Near(t, name, sums[i], sum, 1e-9*(1+math.Abs(sum)))
				}
			}
		}
	})
}

func TestAWeightedPassCountsEachPredictedSiteAsOftenAsItIsListed(t *testing.T) {
	const n, stride = 3000, 4
	r := newTrial(t, matern, n, Design{Neighbors: 6}, false)
	request := r.request("nugget", 0)
	request.Stride, request.Weighted = stride, true
	sums, err := r.Sums(t.Context(), request)
	testkit.Must(t, err)
	factor, err := r.Plan.Factor(t.Context(), request.Function)
	testkit.Must(t, err)
	predicted := r.Predicted(request)
	innovations := spatial.Gather(factor.Whiten(factor.restore(r.columns[1])), predicted)
	testkit.Near(t, "the quadratic form", sums.Gram[3], linalg.Dot(innovations, innovations), 1e-7)
	if sums.Count != len(predicted) || sums.Count < n || sums.Count >= n+stride {
		t.Errorf("the pass counts %d sites and lists %d, of %d", sums.Count, len(predicted), n)
	}
	for _, b := range r.blocks[:len(r.blocks)/stride] {
		if !slices.Contains(predicted, r.original[b.set[b.known]]) {
			t.Fatal("one of the first blocks is left out")
		}
	}
}
