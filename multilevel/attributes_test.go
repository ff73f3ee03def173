package multilevel_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
	"github.com/tilegp/tilegp/multilevel"
	"github.com/tilegp/tilegp/tasks"
)

// covariates give a site a value of size 1: smooth, in patches, independent, or rarely far from the others'.
var covariates = []func(random *rand.Rand, x, y float64) float64{
	func(_ *rand.Rand, x, y float64) float64 { return math.Sin(7*x) * math.Cos(5*y) },
	func(_ *rand.Rand, x, y float64) float64 { return math.Mod(math.Floor(5*x)+math.Floor(3*y), 3) - 1 },
	func(random *rand.Rand, _, _ float64) float64 { return 2*random.Float64() - 1 },
	func(random *rand.Rand, _, _ float64) float64 { return 2.5 * math.Floor(1.01*random.Float64()) },
}

// drawAttributed returns a model that reads attributes, and its sites in the plane.
func drawAttributed(random *rand.Rand, n int) (covariance.Model, covariance.Params, [][]float64, map[string][]float64) {
	coordinates := drawSites(random, []string{"uniform", "uniform", "clusters", "coast", "repeats", "grid"}[random.IntN(6)], 2, n, false)
	covariate, rare := covariates[random.IntN(len(covariates))], []float64{0.5, 0.02}[random.IntN(2)]
	attributes := map[string][]float64{"a": make([]float64, n)}
	for i := range n {
		attributes["a"][i] = covariate(random, coordinates[0][i], coordinates[1][i])
	}
	var model covariance.Model
	params, smoothness := covariance.Params{"range": math.Pow(10, -2*random.Float64())}, func() float64 { return 0.3 + 1.6*random.Float64() }
	kind := random.IntN(3)
	if kind == 0 || random.IntN(3) == 0 {
		model.VarianceCovariates, params["scale_a"] = "a", 2*random.Float64()-1
	}
	if kind == 1 {
		model.RangeCovariates, params["stretch_a"] = "a", 3*random.Float64()-1.5
	}
	if kind < 2 {
		params["variance"], params["smoothness"], params["nugget"] = 1, smoothness(), 0.01
		return model, params, coordinates, attributes
	}
	model.Variables, params["correlation_u_v"] = covariance.NamesOf("u", "v"), 1.8*random.Float64()-0.9
	for _, name := range model.Variables.List() {
		params["variance_"+name], params["smoothness_"+name], params["nugget_"+name] = 1, smoothness(), 0.01
	}
	for range n {
		attributes[covariance.VariableAttribute] = append(attributes[covariance.VariableAttribute], math.Floor(random.Float64()+rare))
	}
	return model, params, coordinates, attributes
}

// A few sites stand for a far field here, though attributes set each site apart.
func TestModelsWithAttributesMatchTheDenseLikelihood(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		random := testkit.Random(rapid.Uint64().Draw(t, "seed"))
		n := 300 + random.IntN(600)
		model, params, coordinates, attributes := drawAttributed(random, n)
		t.Logf("%d sites: %+v at %v", n, model, params)
		space, err := covariance.NewSpace(covariance.Euclidean, coordinates)
		testkit.Must(t, err)
		sites := space.Sites(coordinates, attributes)
		function, err := covariance.New(model, space, params)
		testkit.Must(t, err)
		k := function.Matrix(sites, sites).RawMatrix().Data
		function.AddNoise(k, n+1, sites)
		var factor mat.Cholesky
		if !factor.Factorize(mat.NewSymDense(n, k)) {
			t.Fatal("the reference matrix is not positive definite")
		}
		z := dense.Product(factor.RawU().T(), testkit.Gonum(testkit.RandomMatrix(random, n, 1)))

		problem := &tasks.Problem{Points: spatial.Points(sites), Vectors: [][]float64{mat.Col(nil, 0, z)}, TileSize: 24 + random.IntN(20)}
		plan, err := multilevel.NewPlan(problem, tasks.Whiten, nil, 2)
		testkit.Must(t, err)
		workers, err := cluster.Open(context.Background(), cluster.Config{Threads: 1}, problem)
		testkit.Must(t, err)
		defer workers.Close()
		outcome, err := workers.Run(context.Background(), cluster.Work{
			Graph: plan.Graph(nil), Window: plan.Window(),
			Evaluation: tasks.Evaluation{Model: model, Space: space, Params: params, Tolerance: 1e-9, Args: plan.Args()},
		})
		testkit.Must(t, err)
		got, err := plan.Read(outcome.Values)
		testkit.Must(t, err)
		testkit.Near(t, "deviance", deviance(got), factor.LogDet()+dense.Product(z.T(), dense.Solve(t, &factor, z)).At(0, 0), 1e-4)
	})
}
