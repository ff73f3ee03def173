package likelihood_test

import (
	"math"
	"testing"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

// turned moves the sites east, and writes their longitudes within 180° of a centre.
func turned(data likelihood.Data, east, centre float64) likelihood.Data {
	data = data.Select(indices(0, len(data.Values)))
	for i, longitude := range data.Coordinates[0] {
		data.Coordinates[0][i] = centre + math.Remainder(longitude+east-centre, 360)
	}
	return data
}

func TestALinearMeanDoesNotDependOnTheSeamOrTheConvention(t *testing.T) {
	const n = 80
	process := dense.Process{Distance: covariance.Chordal, Params: params{"variance": 1, "range": 900, "smoothness": 0.5, "nugget": 0.02}}
	options := likelihood.Options{Distance: covariance.Chordal, Mean: likelihood.LinearMean}
	for _, width := range []float64{30, 250} {
		random := testkit.Random(1)
		all := likelihood.Data{Coordinates: testkit.RandomSites(random, 2, n+10)}
		for i := range n + 10 {
			all.Coordinates[0][i], all.Coordinates[1][i] = width*(all.Coordinates[0][i]-0.5), 20*all.Coordinates[1][i]
		}
		all.Values = process.Draw(t, random, all.Coordinates)
		for i, longitude := range all.Coordinates[0] {
			all.Values[i] += 0.3 * longitude
		}
		data, at := all.Select(indices(0, n)), all.Select(indices(n, n+10))
		reference := process.Regress(t, data.Coordinates, data.Values, dense.Ones(n), data.Coordinates[0], data.Coordinates[1])
		testkit.Near(t, "the intercept away from the seam", evaluate(t, data, process.Params, options).Coefficients[0], reference.Coefficients[0], 1e-8)
		want, err := kriging.Predict(t.Context(), data, at, process.Params, options)
		testkit.Must(t, err)
		for _, c := range [][3]float64{{180, 0, 0}, {0, 180, 180}, {0, 180, 0}, {230, 180, 0}, {230, 0, 180}} { // east, the data's centre, the sites'
			testkit.Near(t, "the log-likelihood", evaluate(t, turned(data, c[0], c[1]), process.Params, options).LogLik, reference.ML, 1e-8)
			got, err := kriging.Predict(t.Context(), turned(data, c[0], c[1]), turned(at, c[0], c[2]), process.Params, options)
			testkit.Must(t, err)
			for i := range got.Mean {
				testkit.Near(t, "a mean", got.Mean[i], want.Mean[i], 1e-8)
				testkit.Near(t, "an sd", got.SD[i], want.SD[i], 1e-8)
			}
		}
	}
}
