package kriging_test

import (
	"context"
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/likelihood/vecchia"
	"github.com/tilegp/tilegp/tlr"
)

type (
	params  = covariance.Params
	options = likelihood.Options
)

var process = dense.Process{Params: params{"variance": 2, "range": 0.15, "smoothness": 0.8, "nugget": 0.05}}

func field(t testkit.Failer, p dense.Process, seed uint64, n int) likelihood.Data {
	random := testkit.Random(seed)
	sites := testkit.RandomSites(random, 2, n)
	return likelihood.Data{Coordinates: sites, Values: p.Draw(t, random, sites)}
}

func predict(t testkit.Failer, data, at likelihood.Data, p params, o options) *kriging.Prediction {
	t.Helper()
	prediction, err := kriging.Predict(context.Background(), data, at, p, o)
	testkit.Must(t, err)
	return prediction
}

// textbook solves the kriging system with Lagrange multipliers, for a mean with the given columns.
func textbook(t testkit.Failer, k mat.Matrix, between *mat.Dense, prior func(site int) float64, values []float64, x, x0 [][]float64) (means, variances []float64) {
	n, m := between.Dims()
	system, right := mat.NewDense(n+len(x), n+len(x), nil), mat.NewDense(n+len(x), m, nil)
	system.Copy(k)
	right.Copy(between)
	for j, column := range x {
		right.SetRow(n+j, x0[j])
		for i, v := range column {
			system.Set(i, n+j, v)
			system.Set(n+j, i, v)
		}
	}
	var weights mat.Dense
	testkit.Must(t, weights.Solve(system, right))
	for site := range m {
		means = append(means, mat.Dot(weights.Slice(0, n, site, site+1).(*mat.Dense).ColView(0), mat.NewVecDense(n, values)))
		variances = append(variances, prior(site)-mat.Dot(weights.ColView(site), right.ColView(site)))
	}
	return means, variances
}

func TestEveryMethodAtFullSizeIsTextbookKriging(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		random := testkit.Random(rapid.Uint64().Draw(t, "seed"))
		n, m := 6+random.IntN(120), 1+random.IntN(90)
		data, at := field(t, process, random.Uint64(), n), field(t, process, random.Uint64(), m)
		at.Coordinates[0][0], at.Coordinates[1][0] = data.Coordinates[0][0], data.Coordinates[1][0] // on an observation
		at.Coordinates[0][m/2] += float64(100 * (m % 2))                                            // far from all
		o := options{
			Mean:  rapid.SampledFrom([]likelihood.Mean{"zero", "constant", "linear"}).Draw(t, "mean"),
			Tiles: tlr.Settings{Size: 5 + random.IntN(50), Accuracy: 1e-12, Band: n}, Vecchia: vecchia.Design{Neighbors: n},
		}
		if rapid.Bool().Draw(t, "covariate") {
			data.Covariates, at.Covariates = testkit.RandomSites(random, 1, n), testkit.RandomSites(random, 1, m)
		}
		columns := func(d likelihood.Data) [][]float64 {
			all := [][]float64{dense.Ones(len(d.Values)), d.Coordinates[0], d.Coordinates[1]}
			return append(all[:map[likelihood.Mean]int{"constant": 1, "linear": 3}[o.Mean]], d.Covariates...)
		}
		means, variances := textbook(t, process.Covariance(t, data.Coordinates), process.Between(t, data.Coordinates, at.Coordinates),
			func(int) float64 { return 2 }, data.Values, columns(data), columns(at))
		for _, o.Method = range []likelihood.Method{likelihood.Exact, likelihood.TLR, likelihood.Multilevel, likelihood.DST, likelihood.Vecchia} {
			p := predict(t, data, at, process.Params, o)
			for i, variance := range variances {
				testkit.Near(t, string(o.Method)+" mean", p.Mean[i], means[i], 1e-7*(1+math.Abs(means[i])))
				testkit.Near(t, "sd", p.SD[i]/math.Sqrt(variance+0.05), 1, 1e-7)
				testkit.Near(t, "latent sd", p.LatentSD[i]/math.Sqrt(variance), 1, 1e-7)
			}
		}
	})
}

func TestGPPIsEquation8(t *testing.T) {
	const n, m = 80, 15
	data, at := field(t, process, 1, n), field(t, process, 2, 9)
	order, err := spatial.MaxMinOrder(t.Context(), spatial.FromAxes(data.Coordinates...))
	testkit.Must(t, err)
	knots := data.Select(order[:m]).Coordinates
	projected := func(a, b likelihood.Data) *mat.Dense {
		var solved mat.Dense
		testkit.Must(t, solved.Solve(process.Between(t, knots, knots), process.Between(t, knots, b.Coordinates)))
		return dense.Product(process.Between(t, a.Coordinates, knots), &solved)
	}
	k, prior := projected(data, data), projected(at, at)
	k.Add(k, mat.NewDiagDense(n, slices.Repeat([]float64{0.05}, n)))
	means, variances := textbook(t, k, projected(data, at), func(i int) float64 { return prior.At(i, i) }, data.Values, [][]float64{dense.Ones(n)}, [][]float64{dense.Ones(9)})
	p := predict(t, data, at, process.Params, options{Knots: m})
	for i := range means {
		testkit.Near(t, "mean", p.Mean[i], means[i], 1e-9)
		testkit.Near(t, "sd", p.LatentSD[i], math.Sqrt(variances[i]), 1e-9)
	}
	var solved mat.VecDense
	testkit.Must(t, solved.SolveVec(k, mat.NewVecDense(n, data.Values)))
	logDet, _ := mat.LogDet(k)
	e, err := likelihood.Evaluate(t.Context(), data, process.Params, options{Knots: m, Mean: likelihood.ZeroMean})
	testkit.Must(t, err)
	testkit.Near(t, "loglik", e.LogLik, -(n*math.Log(2*math.Pi)+logDet+mat.Dot(&solved, mat.NewVecDense(n, data.Values)))/2, 1e-8)
}

func TestDSTTreatsSuperTilesAsIndependent(t *testing.T) {
	data, at := field(t, process, 1, 100), field(t, process, 2, 60)
	o, points := options{Mean: likelihood.ZeroMean, Tiles: tlr.Settings{Size: 10, Band: 3}}, spatial.FromAxes(data.Coordinates...)
	p, total, sites := predict(t, data, at, process.Params, o), 0.0, spatial.FromAxes(at.Coordinates...)
	for members := range slices.Chunk(spatial.TileOrder(points, 30), 30) {
		block := data.Select(members)
		total += process.Regress(t, block.Coordinates, block.Values).ML
		own := predict(t, block, at, process.Params, options{Mean: likelihood.ZeroMean})
		for i := range own.Mean {
			if nearest := spatial.NewTree(points).Nearest(make([]spatial.Neighbor, 0, 1), sites.At(i), 100); slices.Contains(members, nearest[0].Index) {
				testkit.Near(t, "mean", p.Mean[i], own.Mean[i], 1e-10)
				testkit.Near(t, "sd", p.SD[i], own.SD[i], 1e-10)
			}
		}
	}
	e, err := likelihood.Evaluate(t.Context(), data, process.Params, o)
	testkit.Must(t, err)
	testkit.Near(t, "loglik", e.LogLik, total, 1e-9)
}

func TestWithoutANuggetAnObservationIsReturnedWithNoError(t *testing.T) {
	smooth := dense.Process{Params: params{"variance": 1, "range": 0.05, "smoothness": 1.5}}
	data := field(t, smooth, 3, 300)
	at := data.Select([]int{5, 9, 5, 200, 9})
	for _, method := range []likelihood.Method{likelihood.Exact, likelihood.TLR, likelihood.Multilevel, likelihood.DST, likelihood.Vecchia} {
		p := predict(t, data, at, smooth.Params, options{Method: method, Tiles: tlr.Settings{Size: 40}})
		for i, value := range at.Values {
			testkit.Near(t, string(method), p.Mean[i], value, 1e-5)
			testkit.Near(t, "sd", p.SD[i], 0, 1e-4)
		}
	}
}

func TestVecchiaStaysNearExactInsideALargeGap(t *testing.T) {
	all, inside, outside := field(t, process, 4, 2500), []int{}, []int{}
	for i, x := range all.Coordinates[0] {
		if math.Hypot(x-0.5, all.Coordinates[1][i]-0.5) < 0.3 {
			inside = append(inside, i)
		} else {
			outside = append(outside, i)
		}
	}
	want := predict(t, all.Select(outside), all.Select(inside), process.Params, options{Method: likelihood.Exact})
	got := predict(t, all.Select(outside), all.Select(inside), process.Params, options{Method: likelihood.Vecchia})
	for i, sd := range want.SD {
		testkit.Near(t, "the mean, in sds", (got.Mean[i]-want.Mean[i])/sd, 0, 0.2)
		testkit.Near(t, "the ratio of sds", got.SD[i]/sd, 1, 0.02)
	}
}

func TestWorkersAndBatchesChangeNoPrediction(t *testing.T) {
	data, at := field(t, process, 5, 400), field(t, process, 6, 900)
	o := options{Method: likelihood.Exact, Tiles: tlr.Settings{Size: 50}}
	want := predict(t, data, at, process.Params, o)
	o.Cluster.Workers = 3
	if !reflect.DeepEqual(predict(t, data, at, process.Params, o), want) {
		t.Error("three workers give other bits")
	}
	o.Cluster = cluster.Config{Memory: 3 << 20, Threads: 1}
	posterior, err := likelihood.Condition(t.Context(), data, process.Params, o)
	testkit.Must(t, err)
	if posterior.Batch() >= 900 {
		t.Fatalf("a batch has %d sites", posterior.Batch())
	}
	for i, mean := range predict(t, data, at, process.Params, o).Mean {
		testkit.Near(t, "mean", mean, want.Mean[i], 1e-10)
	}
}

func TestAMissingCovariateIsNamed(t *testing.T) {
	data, at := field(t, process, 1, 30), field(t, process, 2, 3)
	data.Covariates, data.Columns.Covariates = testkit.RandomSites(testkit.Random(3), 1, 30), []string{"height"}
	_, err := kriging.Predict(t.Context(), data, at, process.Params, options{})
	testkit.Refused(t, err, "0 covariates")
	at.Covariates = [][]float64{{1, math.NaN(), 3}}
	_, err = kriging.Predict(t.Context(), data, at, process.Params, options{})
	testkit.Refused(t, err, "point 2", "height")
}

func TestScoresFollowTheirDefinitions(t *testing.T) {
	var s kriging.Scores
	s.Add(4, 1, 1)
	normal := distuv.Normal{Mu: 1, Sigma: 1}
	crps := quad.Fixed(func(x float64) float64 { return math.Pow(normal.CDF(x), 2) }, -12, 4, 200, nil, 0) +
		quad.Fixed(func(x float64) float64 { return math.Pow(normal.Survival(x), 2) }, 4, 14, 200, nil, 0)
	testkit.Near(t, "CRPS", s.CRPS, crps, 1e-10)
	testkit.Near(t, "interval score", s.Interval, normal.Quantile(0.975)-normal.Quantile(0.025)+40*(4-normal.Quantile(0.975)), 1e-10)
	s.Add(0, 0, 0)
	if s.MSPE != 4.5 || s.MAE != 1.5 || s.MSRE != 9.0/16 || s.Coverage != 0.5 {
		t.Errorf("got %+v", s)
	}
}

func TestOneFoldEachIsLeaveOneOut(t *testing.T) {
	data := field(t, process, 7, 25)
	v, err := kriging.Validate(t.Context(), data, process.Params, kriging.Split{Folds: 25}, options{Mean: likelihood.ZeroMean})
	testkit.Must(t, err)
	var precision mat.Dense
	testkit.Must(t, precision.Inverse(process.Covariance(t, data.Coordinates)))
	for i, value := range data.Values {
		testkit.Near(t, "mean", v.Mean[i], value-mat.Dot(precision.RowView(i), mat.NewVecDense(25, data.Values))/precision.At(i, i), 1e-10)
		testkit.Near(t, "sd", v.SD[i], math.Pow(precision.At(i, i), -0.5), 1e-10)
	}
}

func TestAssessmentUsesTheWeightsThatPredictionDoes(t *testing.T) {
	const n, m = 70, 6
	data, at, wrong := field(t, process, 8, n), field(t, process, 9, m), params{"variance": 1, "range": 0.3, "smoothness": 0.5, "nugget": 0.2}
	k, between := process.Covariance(t, data.Coordinates), process.Between(t, data.Coordinates, at.Coordinates)
	best := predict(t, data, at, process.Params, options{Mean: likelihood.ZeroMean})
	for _, o := range []options{
		{Method: likelihood.Exact, Tiles: tlr.Settings{Size: 16}}, {Tiles: tlr.Settings{Size: 32, Accuracy: 1e-11}}, {Tiles: tlr.Settings{Size: 10, Band: 2}},
		{Vecchia: vecchia.Design{Neighbors: 1}}, {Knots: 10},
	} {
		o.Mean = likelihood.ZeroMean
		a, err := kriging.Assess(t.Context(), data, at, kriging.Truth{Params: process.Params}, wrong, o)
		testkit.Must(t, err)
		weights, unit, claimed := mat.NewDense(n, m, nil), data, predict(t, data, at, wrong, o)
		for i := range n {
			unit.Values = make([]float64, n)
			unit.Values[i] = 1
			weights.SetRow(i, predict(t, unit, at, wrong, o).Mean)
		}
		for site := range m {
			w := weights.ColView(site)
			mse := 2.05 - 2*mat.Dot(w, between.ColView(site)) + mat.Inner(w, k, w)
			testkit.Near(t, string(a.Method)+" LOE", a.LOE[site], mse/math.Pow(best.SD[site], 2)-1, 1e-7)
			testkit.Near(t, string(a.Method)+" MOM", a.MOM[site], math.Pow(claimed.SD[site], 2)/mse-1, 1e-7)
		}
	}
}
