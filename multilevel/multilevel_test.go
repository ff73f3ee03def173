package multilevel_test

import (
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
	"github.com/tilegp/tilegp/multilevel"
	"github.com/tilegp/tilegp/tasks"
)

// job is a process at some sites, and how to factor it.
type job struct {
	dense.Process
	sites, at, vectors [][]float64
	leaf               int
	accuracy           float64
	use                tasks.Use
	config             cluster.Config
}

// open returns a function that factors at any parameters, with the plan of the job's own.
func (j job) open(t testkit.Failer) func(covariance.Params, *multilevel.Skeletons) *multilevel.Result {
	t.Helper()
	space, err := covariance.NewSpace(j.Distance, j.sites)
	testkit.Must(t, err)
	function, err := covariance.New(j.Model, space, j.Params)
	testkit.Must(t, err)
	problem := &tasks.Problem{Points: space.Embed(j.sites), Vectors: j.vectors, TileSize: j.leaf}
	if j.at != nil {
		problem.Points = problem.Points.Join(space.Embed(j.at))
	}
	plan, err := multilevel.NewPlan(problem, j.use, function.Layout(), space.Coordinates)
	testkit.Must(t, err)
	return func(params covariance.Params, held *multilevel.Skeletons) *multilevel.Result {
		workers, err := cluster.Open(context.Background(), j.config, problem)
		testkit.Must(t, err)
		defer workers.Close()
		outcome, err := workers.Run(context.Background(), cluster.Work{
			Graph: plan.Graph(held), Window: plan.Window(),
			Evaluation: tasks.Evaluation{Model: j.Model, Space: space, Params: params, Tolerance: j.accuracy, Args: plan.Args()},
		})
		testkit.Must(t, err)
		result, err := plan.Read(outcome.Values)
		testkit.Must(t, err)
		return result
	}
}

func (j job) run(t testkit.Failer) *multilevel.Result {
	t.Helper()
	return j.open(t)(j.Params, nil)
}

// layouts draw one site in the unit square or cube.
var layouts = map[string]func(random *rand.Rand, site []float64){
	"uniform": func(*rand.Rand, []float64) {},
	"clusters": func(random *rand.Rand, site []float64) {
		centre := testkit.Random(random.Uint64N(7))
		width := math.Pow(10, -4*centre.Float64())
		for d := range site {
			site[d] = (1-width)*centre.Float64() + width*site[d]
		}
	},
	"coast": func(_ *rand.Rand, site []float64) {
		last := len(site) - 1
		site[last] = 0.5 + 0.4*math.Sin(9*site[0]) + 0.03*site[last]
	},
	"repeats": func(random *rand.Rand, site []float64) {
		station := testkit.Random(random.Uint64N(1 + random.Uint64N(150)*random.Uint64N(3)))
		for d := range site {
			site[d] = station.Float64()
		}
	},
	"grid": func(_ *rand.Rand, site []float64) {
		for d := range site {
			site[d] = math.Floor(32*site[d]) / 32
		}
	},
}

func drawSites(random *rand.Rand, layout string, dimensions, n int, spherical bool) [][]float64 {
	sites, site := testkit.RandomSites(random, dimensions, n), make([]float64, dimensions)
	for i := range n {
		for d := range site {
			site[d] = sites[d][i]
		}
		layouts[layout](random, site)
		if spherical {
			site[0], site[1] = 360*site[0]-180, 178*site[1]-89
		}
		for d := range site {
			sites[d][i] = site[d]
		}
	}
	return sites
}

// drawJob covers every built-in family, distance and dimension, on sites of several layouts.
func drawJob(t *rapid.T, most int) job {
	random := testkit.Random(rapid.Uint64().Draw(t, "seed"))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	j := job{leaf: 24 + random.IntN(60), accuracy: 1e-9, config: cluster.Config{Threads: 1}}
	j.Distance = covariance.Distance(pick("euclidean", "euclidean", "euclidean", "chordal", "great-circle"))
	j.Model.Kernel = pick("matern", "matern", "exponential", "gaussian", "spherical", "wave", "powered-exponential", "matern+exponential:x")
	dimensions, unit := []int{1, 2, 2, 2, 3}[random.IntN(5)], 1.0
	if j.Distance.Spherical() {
		dimensions, unit, j.Model.Kernel = 2, 1e4, pick("exponential", "spherical")
	}
	j.Model.Anisotropy = j.Distance == covariance.Euclidean && dimensions > 1 && len(j.Model.Kernel) < 12 && random.IntN(3) == 0
	layout, n := pick("uniform", "clusters", "coast", "repeats", "grid"), 2+random.IntN(most)
	j.sites = drawSites(random, layout, dimensions, n, j.Distance.Spherical())
	j.at = drawSites(random, pick(layout, "uniform"), dimensions, 1+random.IntN(400), j.Distance.Spherical())
	space, err := covariance.NewSpace(j.Distance, j.sites)
	testkit.Must(t, err)
	list, err := j.Model.Parameters(space)
	testkit.Must(t, err)
	j.Params = covariance.Params{}
	for _, p := range list {
		j.Params[p.Name] = map[covariance.Role]float64{
			covariance.Variance: 1, covariance.Range: unit * math.Pow(10, -2*random.Float64()), covariance.Shape: 0.3 + 1.6*random.Float64(),
			covariance.Angle: 180 * random.Float64(), covariance.Ratio: math.Pow(10, -1.5*random.Float64()), covariance.Nugget: math.Pow(10, -1-2*random.Float64()),
		}[p.Role]
	}
	t.Logf("%d sites in %d dimensions, %s, leaves of %d: %+v", n, dimensions, layout, j.leaf, j.Process)
	j.vectors = [][]float64{dense.Ones(n), j.Draw(t, random, j.sites)}
	return j
}

func TestLikelihoodAndKrigingMatchTheDenseOnes(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		j := drawJob(t, 700)
		got, k, z := j.run(t), j.Factor(t, j.sites), dense.Columns(j.vectors...)
		testkit.Near(t, "log-determinant", got.LogDet, k.LogDet(), 1e-4)
		solved := dense.Solve(t, k, z)
		for i, want := range dense.Product(z.T(), solved).RawMatrix().Data {
			testkit.Near(t, "Gram matrix", got.Gram[i], want, 1e-4)
		}
		between := j.Between(t, j.sites, j.at)
		images, weights := dense.Product(between.T(), solved), dense.Solve(t, k, between)
		for i := range j.at[0] {
			testkit.Near(t, "mean", got.Images[1][i], images.At(i, 1), 1e-5)
			testkit.Near(t, "explained variance", got.Explained[i], mat.Dot(between.ColView(i), weights.ColView(i)), 1e-6)
		}
	})
}

func TestInvertingSolvesTheDenseSystem(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		j := drawJob(t, 500)
		j.at, j.use = nil, tasks.Invert
		back := dense.Product(j.Covariance(t, j.sites), dense.Columns(j.run(t).Images...))
		if !mat.EqualApprox(back, dense.Columns(j.vectors...), 1e-5) {
			t.Fatal("K times the solution is not the vector")
		}
	})
}

func TestColouringTheIdentityGivesASquareRoot(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		j := drawJob(t, 300)
		j.at, j.use, j.vectors = nil, tasks.Colour, nil
		for i := range j.sites[0] {
			j.vectors = append(j.vectors, make([]float64, len(j.sites[0])))
			j.vectors[i][i] = 1
		}
		root := dense.Columns(j.run(t).Images...)
		got, want := dense.Product(root, root.T()).RawMatrix().Data, j.Covariance(t, j.sites).RawSymmetric().Data
		testkit.Near(t, "L·Lᵀ − K", floats.Distance(got, want, math.Inf(1)), 0, 10*j.accuracy)
	})
}

// field is large enough for boxes to have strata at several levels.
func field(t testkit.Failer, accuracy float64) job {
	random := testkit.Random(1)
	j := job{sites: testkit.RandomSites(random, 2, 2500), leaf: 40, accuracy: accuracy, config: cluster.Config{Threads: 1}}
	j.Process = dense.Process{Distance: covariance.Euclidean, Params: covariance.Params{"variance": 1, "range": 0.2, "smoothness": 0.7, "nugget": 0.01}}
	j.vectors = [][]float64{j.Draw(t, random, j.sites)}
	return j
}

func deviance(r *multilevel.Result) float64 { return r.LogDet + r.Gram[0] }

func TestErrorAndSkeletonsFollowTheAccuracy(t *testing.T) {
	j := field(t, 0)
	k, z, largest := j.Factor(t, j.sites), dense.Columns(j.vectors...), int32(0)
	want := k.LogDet() + dense.Product(z.T(), dense.Solve(t, k, z)).At(0, 0)
	for _, j.accuracy = range []float64{1e-4, 1e-6, 1e-8, 1e-10} {
		got := j.run(t)
		testkit.Near(t, "deviance", deviance(got), want, 2500*j.accuracy)
		size := slices.Max(got.Skeletons.Sizes())
		if size <= largest || size > 200 {
			t.Errorf("the largest skeleton has %d sites at accuracy %g, after %d", size, j.accuracy, largest)
		}
		largest = size
	}
}

func TestBitsDoNotDependOnThreadsOrWorkers(t *testing.T) {
	j := field(t, 1e-6)
	j.at = testkit.RandomSites(testkit.Random(2), 2, 600)
	want := j.run(t)
	for _, j.config = range []cluster.Config{{Threads: 3}, {Workers: 3, Threads: 2}} {
		got := j.run(t)
		if deviance(got) != deviance(want) || !reflect.DeepEqual(got.Images, want.Images) || !slices.Equal(got.Explained, want.Explained) {
			t.Errorf("%+v gives other bits", j.config)
		}
	}
}

// The fourth difference of a smooth function over a tiny step is rounding error.
func TestHeldSkeletonsMakeTheLikelihoodSmooth(t *testing.T) {
	j := field(t, 1e-4)
	factor := j.open(t)
	roughness := func(held *multilevel.Skeletons) float64 {
		var values []float64
		for step := -2.0; step <= 2; step++ {
			params := covariance.Params{"variance": 1, "range": 0.2, "smoothness": 0.7 + step/1000, "nugget": 0.01}
			values = append(values, deviance(factor(params, held)))
		}
		return math.Abs(floats.Dot(values, []float64{1, -4, 6, -4, 1}))
	}
	centre := factor(j.Params, nil)
	testkit.Near(t, "the deviance with its own skeletons", deviance(factor(j.Params, centre.Skeletons)), deviance(centre), 1e-8)
	if free, held := roughness(nil), roughness(centre.Skeletons); held > 1e-6 || held > free/100 {
		t.Errorf("the fourth difference is %g with held skeletons, and %g without", held, free)
	}
}

func TestSkeletonsThatAreNotAccurateAreNotHeld(t *testing.T) {
	j := field(t, 1e-7)
	factor := j.open(t)
	short := factor(covariance.Params{"variance": 1, "range": 0.004, "smoothness": 0.7, "nugget": 0.01}, nil)
	testkit.Near(t, "deviance", deviance(factor(j.Params, short.Skeletons)), deviance(factor(j.Params, nil)), 1e-3)
}
