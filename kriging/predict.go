// Package kriging predicts and simulates Gaussian processes, scores predictions,
// and measures what an approximate model loses.
package kriging

import (
	"context"
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/likelihood/tukey"
)

// Prediction is the distribution of new observations, site by site.
type Prediction struct {
	// SD includes the nugget and the uncertainty of the coefficients. LatentSD
	// leaves out the nugget.
	Mean, SD, LatentSD []float64
	// Under a Transform, those are on the scale of the values, and Normal is the
	// prediction of the Gaussian field. Otherwise both are nil.
	Transform *tukey.GH
	Normal    *Prediction
}

// Select returns the predictions at the listed sites.
func (p *Prediction) Select(indices []int) *Prediction {
	if p == nil {
		return nil
	}
	return &Prediction{spatial.Gather(p.Mean, indices), spatial.Gather(p.SD, indices), spatial.Gather(p.LatentSD, indices), p.Transform, p.Normal.Select(indices)}
}

// Predict does universal kriging at the coordinates and covariates of at. That
// is simple kriging if the mean is zero, and ordinary kriging if it is constant.
// With several variables it is cokriging, at the sites of [likelihood.Data.AsSites].
func Predict(ctx context.Context, data, at likelihood.Data, params covariance.Params, options likelihood.Options) (*Prediction, error) {
	posterior, err := likelihood.Condition(ctx, data, params, options)
	if err != nil {
		return nil, err
	}
	return PredictFrom(ctx, posterior, at)
}

// PredictFrom is [Predict] for sites that come in parts.
func PredictFrom(ctx context.Context, posterior *likelihood.Posterior, at likelihood.Data) (*Prediction, error) {
	means, variances, err := posterior.At(ctx, at)
	if err != nil {
		return nil, err
	}
	noise, err := posterior.Noise(at)
	if err != nil {
		return nil, err
	}
	p := &Prediction{Mean: means[0]}
	for i, variance := range variances {
		p.SD, p.LatentSD = append(p.SD, math.Sqrt(variance+noise[i])), append(p.LatentSD, math.Sqrt(variance))
	}
	return p.transformed(posterior.Transform())
}

// maxVectors is how many draws or vectors of weights are worked on at a time.
const maxVectors = 128

// addNotes appends the notes that are new.
func addNotes(notes []string, more ...string) []string {
	for _, note := range more {
		if !slices.Contains(notes, note) {
			notes = append(notes, note)
		}
	}
	return notes
}
