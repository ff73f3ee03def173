package vecchia

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
)

// trial is a plan at random sites, with a constant mean.
type trial struct {
	*Plan
	dense.Process
	t     testkit.Failer
	space covariance.Space
	by    []covariance.Parameter
}

func newTrial(t testkit.Failer, process dense.Process, n int, design Design, restricted bool) trial {
	random := testkit.Random(uint64(n))
	sites := testkit.RandomSites(random, 2, n)
	r := trial{Process: process, t: t}
	var err error
	r.space, err = covariance.NewSpace(covariance.Euclidean, sites)
	testkit.Must(t, err)
	r.by, err = process.Model.Parameters(r.space)
	testkit.Must(t, err)
	design, _ = design.Resolve()
	r.Plan, err = NewPlan(context.Background(), Input{
		Points: r.space.Embed(sites), Layout: r.space.Embed(sites), Coordinates: sites, Values: testkit.RandomMatrix(random, n, 1).Col(0),
		Regressors: [][]float64{slices.Repeat([]float64{1 / math.Sqrt(float64(n))}, n)}, Design: design, Restricted: restricted, Threads: 2,
	})
	testkit.Must(t, err)
	return r
}

// request is at the parameters with one of them moved.
func (r trial) request(name string, step float64) Request {
	params := maps.Clone(r.Params)
	params[name] += step
	function, err := covariance.New(r.Model, r.space, params)
	testkit.Must(r.t, err)
	return Request{Function: function, By: r.by, Restricted: r.restricted}
}

func (r trial) sums(name string, step float64) *Sums {
	sums, err := r.Sums(context.Background(), r.request(name, step))
	testkit.Must(r.t, err)
	return sums
}

var matern = dense.Process{Params: covariance.Params{"variance": 2, "range": 0.2, "smoothness": 0.9, "nugget": 0.1}}

func TestSlopesMatchFiniteDifferences(t *testing.T) {
	processes := []dense.Process{
		matern,
		{Model: covariance.Model{Kernel: "exponential", Anisotropy: true}, Params: covariance.Params{"variance": 1, "range": 0.3, "angle": 40, "ratio": 0.5, "nugget": 0.1}},
		{Model: covariance.Model{Kernel: "powered-exponential", AxisRanges: true}, Params: covariance.Params{"variance": 1, "range": 0.3, "range_y": 0.1, "power": 1.4, "nugget": 0.1}},
		{Model: covariance.Model{Kernel: "spherical+wave"}, Params: covariance.Params{"variance": 1, "range": 0.3, "variance2": 1, "range2": 0.1, "nugget": 0.1}},
		{Model: covariance.Model{Kernel: "power"}, Params: covariance.Params{"variance": 1, "power": 1.2, "nugget": 0.1}},
	}
	testkit.Check(t, func(t *rapid.T) {
		process, m := rapid.SampledFrom(processes).Draw(t, "process"), rapid.IntRange(1, 20).Draw(t, "m")
		design := Design{Neighbors: m, Far: rapid.IntRange(0, m).Draw(t, "far"), Block: rapid.IntRange(1, 7).Draw(t, "block")}
		r := newTrial(t, process, rapid.IntRange(3, 80).Draw(t, "n"), design, process.Model.Kernel == "power" || rapid.Bool().Draw(t, "reml"))
		at := r.sums("nugget", 0)
		for i, parameter := range r.by {
			step := 1e-5 * process.Params[parameter.Name]
			up, down := r.sums(parameter.Name, step), r.sums(parameter.Name, -step)
			check := func(slope, above, below float64) {
				testkit.Near(t, "the slope by "+parameter.Name, slope, (above-below)/(2*step), 1e-4*(1+math.Abs(slope)))
			}
			check(at.LogDetSlopes[i], up.LogDet, down.LogDet)
			for k, slope := range at.GramSlopes[i] {
				check(slope, up.Gram[k], down.Gram[k])
			}
		}
	})
}

// precision returns Q, for which the approximate log-density is −½·zᵀ·Q·z plus a
// constant. Each block adds its set's inverse and takes away its conditioning set's.
func (r trial) precision(name string, step float64) *mat.Dense {
	r.Params = maps.Clone(r.Params)
	r.Params[name] += step
	q := mat.NewDense(r.points.Len(), r.points.Len(), nil)
	add := func(set []int32, sign float64) {
		if len(set) == 0 {
			return
		}
		var inverse mat.Dense
		sites := [][]float64{gatherSites(&linalg.Workspace{}, r.points, set, len(set)).Axes[0], gatherSites(&linalg.Workspace{}, r.points, set, len(set)).Axes[1]}
		testkit.Must(r.t, inverse.Inverse(r.Covariance(r.t, sites)))
		for a, i := range set {
			for b, j := range set {
				value := inverse.At(a, b)
				if r.restricted {
					value -= floats.Sum(inverse.RawRowView(a)) * floats.Sum(inverse.RawRowView(b)) / mat.Sum(&inverse)
				}
				q.Set(int(i), int(j), q.At(int(i), int(j))+sign*value)
			}
		}
	}
	for _, b := range r.blocks {
		add(b.set, 1)
		add(b.set[:b.known], -1)
	}
	return q
}

func TestEquations2And5MatchDenseAlgebra(t *testing.T) {
	for _, restricted := range []bool{false, true} {
		for _, block := range []int{1, 4} {
			r := newTrial(t, matern, 50, Design{Neighbors: 5, Far: 2, Block: block}, restricted)
			sums, values := r.sums("nugget", 0), mat.NewVecDense(50, r.columns[1])
			testkit.Near(t, "the quadratic form", sums.Gram[len(sums.Gram)-1], mat.Inner(values, r.precision("nugget", 0), values), 1e-8)

			cross, _, err := r.CrossCovariance(t.Context(), r.request("nugget", 0), 1<<20)
			testkit.Must(t, err)
			var slopes []*mat.Dense
			for _, parameter := range r.by {
				const step = 1e-6
				slope := r.precision(parameter.Name, step)
				slope.Sub(slope, r.precision(parameter.Name, -step))
				slope.Scale(1/(2*step), slope)
				slopes = append(slopes, dense.Product(slope, r.Covariance(t, r.points.Axes[:2])))
			}
			for i := range cross {
				want := mat.Trace(dense.Product(slopes[i/len(r.by)], slopes[i%len(r.by)])) / 2
				testkit.Near(t, "the variance of the score", sums.Information[i]+cross[i], want, 1e-5*(1+math.Abs(want)))
			}
		}
	}
}

func TestEquation6EstimatesTheSumOverAllPairs(t *testing.T) {
	r := newTrial(t, matern, 700, Design{Neighbors: 4, Order: CoordinateSum}, true)
	all, _, err := r.CrossCovariance(t.Context(), r.request("nugget", 0), 1<<20)
	testkit.Must(t, err)
	sampled, exact, err := r.CrossCovariance(t.Context(), r.request("nugget", 0), 60_000)
	if err != nil || exact {
		t.Fatalf("exact %t, error %v", exact, err)
	}
	information := r.sums("nugget", 0).Information
	for i := 0; i < len(all); i += len(r.by) + 1 {
		testkit.Near(t, "the sampled variance", (information[i]+sampled[i])/(information[i]+all[i]), 1, 0.03)
	}
}

func TestConditioningSetsFollowSection41(t *testing.T) {
	const n, m, far = 200, 8, 3
	points := spatial.FromAxes(testkit.RandomSites(testkit.Random(1), 2, n)...)
	c := chooser{design: Design{Neighbors: m, Far: far}, points: points, tree: spatial.NewTree(points)}
	for past := 2 * m; past < n; past++ {
		ranked := spatial.Identity(past)
		slices.SortFunc(ranked, func(a, b int) int {
			return cmp.Compare(points.At(a).SquaredDistance(points.At(past)), points.At(b).SquaredDistance(points.At(past)))
		})
		var want []int32
		for rank := range m - far {
			want = append(want, int32(ranked[rank]))
		}
		for l := far; l >= 1; l-- {
			want = append(want, int32(ranked[m+l*(past-m)/far-1]))
		}
		if got := c.choose(nil, past, past+1); !slices.Equal(got, want) {
			t.Fatalf("point %d is conditioned on %v, want %v", past, got, want)
		}
	}
}
