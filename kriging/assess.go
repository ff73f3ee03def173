package kriging

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/internal/sites"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood"
)

// Assessment is equations 4 to 7 of Hong et al., for simple kriging of a new observation.
type Assessment struct {
	// LOE is the mean squared error of the approximate predictor over that of the
	// best one, less 1. MOM is the error that it claims over its real one, less 1.
	MLOE float64   `json:"mloe"`
	MMOM float64   `json:"mmom"`
	LOE  []float64 `json:"loe"`
	MOM  []float64 `json:"mom"`
	// Method is that of the approximate predictor.
	Method likelihood.Method `json:"method"`
	Notes  []string          `json:"notes,omitempty"`
}

// Truth is the model that the field really follows.
type Truth struct {
	Model  covariance.Model
	Params covariance.Params
}

// exactTruthLimit is the most observations for which the best predictor is found
// exactly. Above it TLR finds it; a small error in the weights counts only squared.
const exactTruthLimit = 8000

// Assess measures what is lost by predicting with the parameters and the
// options' model and method. It uses only the coordinates and attributes of data and at.
func Assess(ctx context.Context, data, at likelihood.Data, truth Truth, params covariance.Params, options likelihood.Options) (*Assessment, error) {
	a, err := NewAssessor(ctx, data, at, truth, options)
	if err != nil {
		return nil, err
	}
	return a.Assess(ctx, params, options)
}

// Assessor holds the best predictor's errors, for many assessments at the same sites.
type Assessor struct {
	data, at      likelihood.Data
	function      *covariance.Function
	points, sites spatial.Points
	best          []float64
}

// NewAssessor takes the distance and the place to run from the options.
func NewAssessor(ctx context.Context, data, at likelihood.Data, truth Truth, options likelihood.Options) (*Assessor, error) {
	modelled := likelihood.Options{Model: truth.Model}
	data, at = data.WithAttributes(modelled), at.AsSites(modelled)
	a := &Assessor{
		data: likelihood.Data{Coordinates: data.Coordinates, Attributes: data.Attributes, Values: make([]float64, data.Len()), Lines: data.Lines},
		at:   likelihood.Data{Coordinates: at.Coordinates, Attributes: at.Attributes, Lines: at.Lines},
	}
	options = likelihood.Options{Model: truth.Model, Distance: options.Distance, Method: likelihood.Exact, Cluster: options.Cluster, Progress: options.Progress}
	if data.Len() > exactTruthLimit {
		options.Method = likelihood.TLR
	}
	if err := a.place(truth, cmp.Or(options.Distance, covariance.Euclidean)); err != nil {
		return nil, err
	}
	_, best, _, err := a.errors(ctx, truth.Params, options)
	a.best = best
	return a, err
}

// place prepares the true covariance between the observations and the sites.
func (a *Assessor) place(truth Truth, distance covariance.Distance) error {
	observed, err := sites.New(a.data.Coordinates, distance.Spherical(), a.data.Lines)
	if err != nil {
		return err
	}
	space, err := covariance.NewSpace(distance, a.data.Coordinates)
	if err != nil {
		return err
	}
	if a.function, err = covariance.New(truth.Model, space, truth.Params); err != nil {
		return fmt.Errorf("in the true model: %w", err)
	}
	if err := observed.Attach(truth.Model.Attributes(), a.data.Attributes); err != nil {
		return err
	}
	targets, err := observed.Beside(a.at.Coordinates, a.at.Attributes, a.at.Lines)
	if err != nil {
		return err
	}
	a.points, a.sites = observed.Points, targets.Points
	return nil
}

// Assess may be called concurrently.
func (a *Assessor) Assess(ctx context.Context, params covariance.Params, options likelihood.Options) (*Assessment, error) {
	if options.Transform != "" {
		return nil, fault.Input("an assessment compares linear predictors, so it takes no transform")
	}
	claimed, actual, summary, err := a.errors(ctx, params, options)
	if err != nil {
		return nil, err
	}
	result := &Assessment{Method: summary.Method, Notes: summary.Notes}
	for i, best := range a.best {
		if !(min(best, actual[i]) > 1e-13*a.function.Variance()) {
			return nil, fault.Input("site %d is on an observation, or as good as, so its true error is 0 and the ratios have no meaning: leave it out", i+1)
		}
		result.LOE, result.MOM = append(result.LOE, actual[i]/best-1), append(result.MOM, claimed[i]/actual[i]-1)
		result.MLOE += result.LOE[i] / float64(len(a.best))
		result.MMOM += result.MOM[i] / float64(len(a.best))
	}
	return result, nil
}

// errors returns the mean squared errors that a predictor claims, and those that it has.
func (a *Assessor) errors(ctx context.Context, params covariance.Params, options likelihood.Options) (claimed, actual []float64, summary likelihood.Summary, err error) {
	options.Mean = likelihood.ZeroMean
	posterior, err := likelihood.Condition(ctx, a.data, params, options)
	if err != nil {
		return nil, nil, summary, err
	}
	config, _ := options.Cluster.Resolve()
	noise, err := posterior.Noise(a.at)
	if err != nil {
		return nil, nil, summary, err
	}
	for batch := range slices.Chunk(spatial.Identity(a.sites.Len()), maxVectors) {
		weights, variances, err := posterior.Weights(ctx, a.at.Select(batch))
		if err != nil {
			return nil, nil, summary, err
		}
		part, err := a.trueErrors(ctx, weights, a.sites.Select(batch), config.Threads)
		if err != nil {
			return nil, nil, summary, err
		}
		for i := range part {
			claimed, actual = append(claimed, variances[i]+noise[batch[i]]), append(actual, part[i])
		}
	}
	return claimed, actual, posterior.Summary(), nil
}

// trueErrors returns k₀ − 2·λᵀk + λᵀKλ for each site's weights λ, without storing K.
func (a *Assessor) trueErrors(ctx context.Context, weights [][]float64, at spatial.Points, threads int) ([]float64, error) {
	const side = 512
	// Observations without weight, as most are for Vecchia, are left out.
	used := slices.DeleteFunc(spatial.TileOrder(a.points, side), func(i int) bool {
		return !slices.ContainsFunc(weights, func(w []float64) bool { return w[i] != 0 })
	})
	n, points, lambda := len(used), a.points.Select(used), linalg.NewMatrix(len(used), len(weights))
	for j := 0; n > 0 && j < len(weights); j++ {
		copy(lambda.Col(j), spatial.Gather(weights[j], used))
	}
	parts, workspaces := make([][]float64, (n+side-1)/side), make([]linalg.Workspace, threads)
	err := parallel.For(ctx, threads, len(parts), func(thread, index int) error {
		w, from := &workspaces[thread], index*side
		w.Release(linalg.Mark{})
		rows := points.Slice(from, min(n, from+side))
		image, block := w.Matrix(rows.Len(), len(weights)), w.Matrix(rows.Len(), side)
		a.function.Fill(w, image, rows, at)
		linalg.Scale(-2, image.Data)
		for first := 0; first <= from; first += side {
			cols, copies := min(side, n-first), 2.0 // a block below the diagonal stands for its mirror too
			a.function.Fill(w, block.Columns(0, cols), rows, points.Slice(first, first+cols))
			if first == from {
				copies = 1
				a.function.AddNoise(block.Data, block.Stride+1, covariance.Sites(rows))
			}
			w.Gemm(linalg.NN, copies, block.Columns(0, cols), lambda.View(first, 0, cols, len(weights)), 1, image)
		}
		for j := range weights {
			parts[index] = append(parts[index], linalg.Dot(lambda.Col(j)[from:from+rows.Len()], image.Col(j)))
		}
		return nil
	})
	total := a.function.Variances(covariance.Sites(at))
	a.function.AddNoise(total, 1, covariance.Sites(at))
	for i := 0; err == nil && i < len(parts); i++ {
		linalg.Axpy(1, parts[i], total)
	}
	return total, err
}
