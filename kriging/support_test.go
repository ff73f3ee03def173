package kriging_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/tlr"
)

// denseBlocks is ordinary kriging of the mean over the middles of 24×24 equal parts of each
// block, whose sides are in the coordinates' units. On the sphere the parts count by their areas.
func denseBlocks(t *testing.T, p dense.Process, data, at likelihood.Data, sides func(y float64) (width, height float64)) (means, variances []float64) {
	const side = 24
	space, err := covariance.NewSpace(p.Distance, data.Coordinates)
	testkit.Must(t, err)
	function, err := covariance.New(p.Model, space, p.Params)
	testkit.Must(t, err)
	between, own := mat.NewDense(data.Len(), at.Len(), nil), make([]float64, at.Len())
	for b := range own {
		nodes, weights := at.Select(slices.Repeat([]int{b}, side*side)).Coordinates, dense.Ones(side*side)
		width, height := sides(at.Coordinates[1][b])
		for k := range weights {
			nodes[0][k] += width * ((float64(k%side)+0.5)/side - 0.5)
			nodes[1][k] += height * ((float64(k/side)+0.5)/side - 0.5)
			if p.Distance.Spherical() {
				weights[k] = math.Cos(nodes[1][k] * math.Pi / 180)
			}
		}
		floats.Scale(1/floats.Sum(weights), weights)
		w, placed := dense.Columns(weights), space.Sites(nodes, nil)
		between.SetCol(b, mat.Col(nil, 0, dense.Product(function.Matrix(space.Sites(data.Coordinates, nil), placed), w)))
		own[b] = dense.Product(w.T(), function.Matrix(placed, placed), w).At(0, 0)
	}
	return textbook(t, p.Covariance(t, data.Coordinates), between, func(b int) float64 { return own[b] },
		data.Values, [][]float64{dense.Ones(data.Len())}, [][]float64{dense.Ones(at.Len())})
}

func wantBlocks(t *testing.T, name string, got *kriging.Prediction, means, variances []float64, tolerance float64) {
	t.Helper()
	for b, variance := range variances {
		testkit.Near(t, name+": the error of a mean, in sds", (got.Mean[b]-means[b])/math.Sqrt(variance), 0, 5*tolerance)
		testkit.Near(t, name+": the ratio of sds", got.SD[b]/math.Sqrt(variance), 1, tolerance)
		testkit.Near(t, name+": the sd with the nugget", got.SD[b], got.LatentSD[b], 0)
	}
}

func TestEveryMethodKrigesBlocksAsADenseAverageDoes(t *testing.T) {
	for i, c := range []struct {
		model         covariance.Model
		params        params
		dimensions    int
		width, height float64
	}{
		{covariance.Model{}, params{"variance": 2, "range": 0.1, "smoothness": 0.5, "nugget": 0.1}, 2, 0.04, 0.04},
		{covariance.Model{Anisotropy: true}, params{"variance": 1, "range": 0.2, "smoothness": 1.5, "angle": 30, "ratio": 0.3, "nugget": 0.05}, 2, 0.3, 0.06},
		{covariance.Model{Kernel: "spherical+gaussian"}, params{"variance": 1, "range": 0.15, "variance2": 1, "range2": 0.4, "nugget": 0.3}, 2, 0.15, 0.2},
		{covariance.Model{Kernel: "exponential", AxisRanges: true}, params{"variance": 1, "range": 0.3, "range_y": 0.2, "range_z": 1, "nugget": 0.1}, 3, 0.1, 0.1},
	} {
		p, random := dense.Process{Model: c.model, Distance: covariance.Euclidean, Params: c.params}, testkit.Random(uint64(i))
		data, at := likelihood.Data{Coordinates: testkit.RandomSites(random, c.dimensions, 500)}, likelihood.Data{Coordinates: testkit.RandomSites(random, c.dimensions, 6)}
		data.Values = p.Draw(t, random, data.Coordinates)
		means, variances := denseBlocks(t, p, data, at, func(float64) (float64, float64) { return c.width, c.height })
		c.model.Support = covariance.Support{Width: c.width, Height: c.height}
		for _, o := range []options{
			{Method: likelihood.Exact}, {Method: likelihood.Vecchia}, {Method: likelihood.DST, Tiles: tlr.Settings{Size: 100, Band: 5}},
			{Method: likelihood.TLR, Tiles: tlr.Settings{Size: 50}, Cluster: cluster.Config{Workers: 2}}, {Method: likelihood.Multilevel, Tiles: tlr.Settings{Size: 20}},
		} {
			o.Model = c.model
			wantBlocks(t, fmt.Sprint("case ", i, " by ", o.Method), predict(t, data, at, c.params, o), means, variances, 0.01)
		}
		// A predictive process has only the part of a block's variance that its knots explain.
		got := predict(t, data, at, c.params, options{Model: c.model, Method: likelihood.GPP, Knots: data.Len()})
		for b, mean := range means {
			testkit.Near(t, "the mean by gpp", got.Mean[b], mean, 0.05*math.Sqrt(variances[b]))
		}
	}
}

// A block reaches observations that are far from its site, where the low-rank methods would otherwise only sample.
func TestCompressionSeesAllThatALongBlockReaches(t *testing.T) {
	p := params{"variance": 1, "range": 0.02, "smoothness": 0.5, "nugget": 0.01}
	data, at := field(t, dense.Process{Params: p}, 3, 1500), likelihood.Data{Coordinates: [][]float64{{0.5, 0.51, 0.5}, {0.3, 0.31, 0.32}}}
	model := covariance.Model{Support: covariance.Support{Width: 0.9, Height: 0.01}}
	want := predict(t, data, at, p, options{Model: model, Method: likelihood.Exact})
	for _, m := range []likelihood.Method{likelihood.TLR, likelihood.Multilevel} {
		got := predict(t, data, at, p, options{Model: model, Method: m, Tiles: tlr.Settings{Size: 40}})
		testkit.Near(t, string(m)+": the error of the means", floats.Distance(got.Mean, want.Mean, 2), 0, 1e-6)
		testkit.Near(t, string(m)+": the error of the sds", floats.Distance(got.SD, want.SD, 2), 0, 1e-6)
	}
}

func TestBlocksOnTheSphereAreInKilometresOrInDegrees(t *testing.T) {
	const kmPerDegree = 6371 * math.Pi / 180
	p, random := dense.Process{Distance: covariance.Chordal, Params: params{"variance": 1, "range": 400, "smoothness": 1, "nugget": 0.02}}, testkit.Random(4)
	data := likelihood.Data{Coordinates: testkit.RandomSites(random, 2, 300)}
	for i := range data.Len() { // across the date line
		data.Coordinates[0][i], data.Coordinates[1][i] = 160+40*data.Coordinates[0][i], 50+25*data.Coordinates[1][i]
	}
	data.Values = p.Draw(t, random, data.Coordinates)
	at := likelihood.Data{Coordinates: [][]float64{{165, 180, -165}, {55, 70, 62}}}
	for support, sides := range map[covariance.Support]func(float64) (float64, float64){
		{Width: 10, Height: 4, Degrees: true}: func(float64) (float64, float64) { return 10, 4 },
		{Width: 120, Height: 40}: func(latitude float64) (float64, float64) {
			return 120 / kmPerDegree / math.Cos(latitude*math.Pi/180), 40 / kmPerDegree
		},
	} {
		means, variances := denseBlocks(t, p, data, at, sides)
		for _, m := range []likelihood.Method{likelihood.Exact, likelihood.Vecchia} {
			got := predict(t, data, at, p.Params, options{Model: covariance.Model{Support: support}, Distance: p.Distance, Method: m})
			wantBlocks(t, fmt.Sprint(support, m), got, means, variances, 0.01)
		}
	}
}

func TestATinyBlockIsAPointOfEachVariable(t *testing.T) {
	p := params{"range": 0.2, "variance_a": 1.3, "smoothness_a": 0.6, "nugget_a": 0.04, "variance_b": 0.5, "smoothness_b": 1.4, "nugget_b": 0.01, "correlation_a_b": 0.6}
	o := options{Model: covariance.Model{Variables: covariance.NamesOf("a", "b")}, Mean: likelihood.LinearMean}
	data := likelihood.Data{Coordinates: testkit.RandomSites(testkit.Random(5), 2, 60)}.Stack(2)
	drawn, err := kriging.Simulate(t.Context(), data, p, o)
	testkit.Must(t, err)
	data.Values = drawn.Values
	want := predict(t, data, grid(3), p, o)
	o.Model.Support = covariance.Support{Width: 1e-7, Height: 1e-7}
	got := predict(t, data, grid(3), p, o)
	testkit.Near(t, "the error of the means", floats.Distance(got.Mean, want.Mean, 2), 0, 1e-6)
	testkit.Near(t, "the error of the sds", floats.Distance(got.SD, want.LatentSD, 2), 0, 1e-5)
}

func TestBlocksWithoutAKnownDistributionAreRefused(t *testing.T) {
	p := params{"variance": 1, "range": 0.1, "smoothness": 0.5}
	data, square := field(t, dense.Process{Params: p}, 1, 30), covariance.Support{Width: 0.1, Height: 0.1}
	data.Columns.Coordinates = []string{"x", "y"}
	for phrase, o := range map[string]options{
		"tukey-gh":              {Model: covariance.Model{Support: square}, Transform: likelihood.TukeyGH},
		"--variance-covariates": {Model: covariance.Model{Support: square, VarianceCovariates: "x"}},
		"positive width":        {Model: covariance.Model{Support: covariance.Support{Width: 1}}},
	} {
		_, err := kriging.Predict(t.Context(), data, grid(2), p, o)
		testkit.Refused(t, err, phrase)
	}
	_, err := kriging.SimulateGiven(t.Context(), data, grid(2), p, 1, options{Model: covariance.Model{Support: square}})
	testkit.Refused(t, err, "not of blocks")
}
