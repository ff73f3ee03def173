package likelihood_test

import (
	"flag"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/tlr"
)

var tlrCases = flag.Int("tlr-cases", 60, "how many random problems to solve by TLR and exactly")

// bell is a Gaussian kernel whose bound is true, but says nothing of its decay.
type bell struct{ covariance.Term }

func (k bell) Fill(dst covariance.Block, rows, cols covariance.Sites) {
	k.Metric.SquaredDistances(dst, rows, cols)
	variance := k.Params["variance"]
	for j := range cols.Len() {
		for i, s := range dst.Col(j) {
			dst.Set(i, j, variance*math.Exp(-min(s, 200)))
		}
	}
}

func (k bell) Bound(_, _ float64) (bound float64, analytic bool) { return k.Params["variance"], true }

func init() {
	err := covariance.Register("bell", covariance.Family{
		Stationary: true,
		Parameters: func(form covariance.Form) ([]covariance.Parameter, error) { return form.Parameters(), nil },
		New:        func(term covariance.Term) (covariance.Kernel, error) { return bell{term}, nil },
	})
	if err != nil {
		panic(err)
	}
}

func logUniform(random *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, random.Float64())
}

// awkwardSites returns n sites in and about the unit cube: scattered, or in
// clusters, lines, strips or a grid, and often with a few outliers.
func awkwardSites(random *rand.Rand, dimensions, n int) [][]float64 {
	sites, layout := testkit.RandomSites(random, dimensions, n), random.IntN(5)
	groups, spread, slope := 1+random.IntN(12), logUniform(random, 1e-4, 0.1), float64(random.IntN(2))*random.NormFloat64()
	centres, side := testkit.RandomSites(random, dimensions, groups), int(math.Ceil(math.Pow(float64(n), 1/float64(dimensions))))
	for i := range n {
		group, cell := random.IntN(groups), i
		for d, axis := range sites {
			switch {
			case layout == 1:
				axis[i] = centres[d][group] + spread*random.NormFloat64()
			case layout == 2 && d > 0:
				axis[i] = centres[d][group] + slope*sites[0][i]
			case layout == 3 && d == dimensions-1:
				axis[i] = centres[d][group%2%groups] + spread*axis[i]
			case layout == 4:
				axis[i], cell = float64(cell%side)/float64(side), cell/side
			}
		}
	}
	// Outliers share a few values of one coordinate, so that some metrics bring them together.
	stray, reach := random.IntN(dimensions), logUniform(random, 0.01, 3)
	for range random.IntN(3) * random.IntN(30) {
		sites[stray][random.IntN(n)] = centres[stray][0] + reach*float64(1+random.IntN(12))/12
	}
	return sites
}

// awkwardProblem returns sites, and a model whose ranges differ by up to 10⁴ between directions.
func awkwardProblem(random *rand.Rand) (likelihood.Data, likelihood.Options, params) {
	kernels := []string{
		"gaussian", "gaussian", "bell", "wave", "spherical", "matern", "exponential",
		"gaussian+gaussian", "exponential+gaussian", "wave+spherical", "gaussian:x+gaussian:y", "matern+gaussian:y",
	}
	dimensions, unit := 2+random.IntN(2), 1.0
	data := likelihood.Data{Coordinates: awkwardSites(random, dimensions, 300+random.IntN(600))}
	options := likelihood.Options{Model: covariance.Model{Kernel: kernels[random.IntN(len(kernels))]}, Distance: covariance.Euclidean, Mean: likelihood.ZeroMean}
	switch geometry := random.IntN(6); {
	case geometry < 2 && !strings.Contains(options.Model.Kernel, ":"):
		options.Model.Anisotropy, options.Model.AxisRanges = true, dimensions == 3 && geometry == 0
	case geometry < 4:
		options.Model.AxisRanges = true
	case geometry == 4 && dimensions == 2 && !strings.Contains(options.Model.Kernel, ":"):
		options.Distance, unit = covariance.Chordal, 1e4
		if options.Model.Kernel == "exponential" || options.Model.Kernel == "spherical" {
			options.Distance = covariance.GreatCircle
		}
		for i := range data.Coordinates[0] {
			data.Coordinates[0][i], data.Coordinates[1][i] = 180*math.Sin(3*data.Coordinates[0][i]), 89*math.Cos(3*data.Coordinates[1][i])
		}
	}
	space, _ := covariance.NewSpace(options.Distance, data.Coordinates)
	list, _ := options.Model.Parameters(space)
	at := params{}
	for _, p := range list {
		at[p.Name] = map[covariance.Role]float64{
			covariance.Variance: logUniform(random, 0.1, 1), covariance.Range: unit * logUniform(random, 1e-3, 10),
			covariance.Shape: logUniform(random, 0.3, 4), covariance.Nugget: logUniform(random, 0.01, 0.1),
			covariance.Angle: []float64{0, 90, 180 * random.Float64()}[random.IntN(3)], covariance.Ratio: logUniform(random, 1e-4, 1),
		}[p.Role]
	}
	for range data.Coordinates[0] {
		data.Values = append(data.Values, math.Sqrt(at["nugget"])*random.NormFloat64())
	}
	return data, options, at
}

// hiddenPairs returns a long strip with a few sites lifted off it. The lift is small
// in the coordinates and large in the last term's metric, so the lifted sites of
// distant tiles are correlated with each other and with nothing else.
func hiddenPairs(random *rand.Rand) (likelihood.Data, likelihood.Options, params) {
	const across = 1e-4 // the range across the strip
	n, width, lift := 600+random.IntN(600), float64(random.IntN(2))*across*random.Float64(), across*(4+4*random.Float64())
	data := likelihood.Data{Coordinates: testkit.RandomSites(random, 2, n)}
	for i := range n {
		data.Coordinates[1][i] *= width
		data.Values = append(data.Values, 0.1*random.NormFloat64())
	}
	for range 2 + random.IntN(30) {
		data.Coordinates[1][random.IntN(n)] = lift
	}
	kernel := []string{"gaussian", "bell", "exponential", "gaussian+gaussian", "exponential+bell"}[random.IntN(5)]
	at := params{"variance": 1, "range": logUniform(random, 0.1, 0.4), "range_y": across, "nugget": 0.01}
	if strings.Contains(kernel, "+") {
		at["variance2"], at["range2"], at["range_y2"], at["range_y"] = 1, at["range"], at["range_y"], at["range"]
	}
	return data, likelihood.Options{Model: covariance.Model{Kernel: kernel, AxisRanges: true}, Mean: likelihood.ZeroMean}, at
}

func TestCompressionAgreesWithExactOnAwkwardProblems(t *testing.T) {
	worst := map[likelihood.Method]float64{}
	for seed := range *tlrCases {
		random := testkit.Random(uint64(seed))
		draw := awkwardProblem
		if seed%3 == 0 {
			draw = hiddenPairs
		}
		data, options, at := draw(random)
		options.Method, options.Cluster.Threads = likelihood.Exact, 1
		exact := evaluate(t, data, at, options).LogLik
		size := 60 + random.IntN(200)
		for method, size := range map[likelihood.Method]int{likelihood.TLR: size, likelihood.Multilevel: size / 3} {
			options.Method, options.Tiles = method, tlr.Settings{Size: size, Accuracy: 1e-9}
			got := evaluate(t, data, at, options).LogLik
			if !(math.Abs(got-exact) <= 0.002) {
				t.Errorf("%s, seed %d, %+v at %v: %v, want %v", method, seed, options.Model, at, got, exact)
			}
			worst[method] = max(worst[method], math.Abs(got-exact))
		}
	}
	t.Logf("the largest of %d errors: %v", *tlrCases, worst)
}

func TestTLRCutsTilesInTheModelsMetric(t *testing.T) {
	// A stretched model on stretched sites is the isotropic one on the square.
	data, tiles := field(t, 1, 1024), tlr.Settings{Size: 128, Accuracy: 1e-7}
	round := evaluate(t, data, truth, likelihood.Options{Method: likelihood.TLR, Tiles: tiles})
	for i := range data.Values {
		data.Coordinates[1][i] *= 64
	}
	options := likelihood.Options{Method: likelihood.TLR, Tiles: tiles, Model: covariance.Model{AxisRanges: true}, Cluster: cluster.Config{Workers: 2}}
	stretched := evaluate(t, data, with(truth, "range_y", 64*truth["range"]), options)
	testkit.Near(t, "the log-likelihood", stretched.LogLik, round.LogLik, 1e-9)
	testkit.Near(t, "the mean rank", stretched.Ranks.Mean, round.Ranks.Mean, 0.1)
}

// Tiles of over 1024 sites have their diagonal cut into parts, and the tiles
// near it compressed ahead.
func TestSplitTilesKeepAccuracyAndBits(t *testing.T) {
	random := testkit.Random(1)
	data := likelihood.Data{Coordinates: testkit.RandomSites(random, 2, 3300), Values: testkit.RandomSites(random, 1, 3300)[0]}
	whole := evaluate(t, data, truth, likelihood.Options{Method: likelihood.Exact})
	for _, method := range []likelihood.Method{likelihood.Exact, likelihood.TLR} {
		options := likelihood.Options{Method: method, Tiles: tlr.Settings{Size: 1032}, Cluster: cluster.Config{Threads: 1}}
		alone := evaluate(t, data, truth, options)
		testkit.Near(t, "the log-likelihood", alone.LogLik, whole.LogLik, 1e-6)
		options.Cluster = cluster.Config{Workers: 4, Threads: 2}
		if shared := evaluate(t, data, truth, options); shared.LogLik != alone.LogLik {
			t.Errorf("%s gives %v on four workers, and %v on one thread", method, shared.LogLik, alone.LogLik)
		}
	}
}
