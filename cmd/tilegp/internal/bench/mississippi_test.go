package bench

import (
	"fmt"
	"testing"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/tune"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

// BenchmarkHongTable8 repeats Table 8 of Hong, Abdulah, Genton and Sun: a zero-mean
// Matérn without a nugget, fitted to soil-moisture residuals exactly and by TLR.
// A seeded sample of 3,600 predicts the other sites. The fit of all sites
// predicts each of ten folds from the rest.
func BenchmarkHongTable8(b *testing.B) {
	requireLong(b)
	const sampleSize, samples = 3600, 5
	table, err := dataset.Read(published(b, "mississippi_window.csv"), dataset.Selection{})
	testkit.Must(b, err)
	all := table.Data()
	for seed := range uint64(samples) {
		order := testkit.Random(seed + 1).Perm(len(all.Values))
		sample, rest := all.Select(order[:sampleSize]), all.Select(order[sampleSize:])
		b.Run(fmt.Sprintf("n=%d/seed=%d", sampleSize, seed+1), func(b *testing.B) {
			table8Rows(b, sample, func(params covariance.Params, options likelihood.Options) float64 {
				predicted, err := kriging.Predict(b.Context(), sample, rest, params, options)
				testkit.Must(b, err)
				return mspe(rest.Values, predicted)
			})
		})
	}
	b.Run(fmt.Sprintf("n=%d", len(all.Values)), func(b *testing.B) {
		table8Rows(b, all, func(params covariance.Params, options likelihood.Options) float64 {
			validation, err := kriging.Validate(b.Context(), all, params, kriging.Split{Folds: 10}, options)
			testkit.Must(b, err)
			return mspe(all.Values, &validation.Prediction)
		})
	})
}

// table8Rows fits the data in the table's six ways, and scores each fit by its own method.
func table8Rows(b *testing.B, data likelihood.Data, score func(covariance.Params, likelihood.Options) float64) {
	for _, model := range []struct {
		name string
		fix  covariance.Params
	}{{"free", covariance.Params{"nugget": 0}}, {"0.5", covariance.Params{"nugget": 0, "smoothness": 0.5}}} {
		for _, name := range []string{"exact", "prediction", "estimation"} {
			options := likelihood.Options{Method: likelihood.Exact, Distance: covariance.Euclidean, Mean: likelihood.ZeroMean, Fix: model.fix}
			if preset, found := tune.Presets[name]; found {
				options.Method, options.Tiles.Accuracy, options.Tolerance = likelihood.TLR, preset.Accuracy, preset.Tolerance
			}
			b.Run(fmt.Sprintf("smoothness=%s/%s", model.name, name), func(b *testing.B) {
				for b.Loop() {
					fit, err := likelihood.Fit(b.Context(), data, options)
					testkit.Must(b, err)
					if !fit.Converged {
						b.Fatalf("no convergence: %v", fit.Notes)
					}
					for _, parameter := range []string{"variance", "range", "smoothness"} {
						b.ReportMetric(fit.Params[parameter], parameter)
						b.ReportMetric(fit.StdErr[parameter], parameter+"-se")
					}
					b.ReportMetric(float64(fit.Evaluations), "evaluations")
					b.ReportMetric(score(fit.Params, fit.Options()), "MSPE")
				}
			})
		}
	}
}

func mspe(observed []float64, predicted *kriging.Prediction) float64 {
	var scores kriging.Scores
	for i, value := range observed {
		scores.Add(value, predicted.Mean[i], predicted.SD[i])
	}
	return scores.MSPE
}
