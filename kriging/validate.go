package kriging

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood"
)

// Validation is the predictions of the observations with the given Indices, which
// ascend. One that lies in several folds is listed for each.
type Validation struct {
	Prediction
	Indices []int
	// Summary describes the model and the method, and has the notes of every fold.
	Summary likelihood.Summary
}

// Validate predicts left-out observations at the given parameters, which it does
// not estimate again. The options' seed fixes the split.
func Validate(ctx context.Context, data likelihood.Data, params covariance.Params, split Split, options likelihood.Options) (*Validation, error) {
	n := data.Len()
	for _, column := range slices.Concat(data.Coordinates, data.Covariates, [][]float64{data.Values}, slices.Collect(maps.Values(data.Attributes))) {
		if len(column) != n {
			return nil, fault.Input("a column has %d values for %d sites", len(column), n)
		}
	}
	data = data.WithAttributes(options) // once, for all folds
	parts, err := split.parts(data, options)
	if err != nil {
		return nil, err
	}
	estimable, err := likelihood.EstimableCovariates(data, options)
	if err == nil && len(estimable) < len(data.Covariates) {
		_, err = likelihood.Condition(ctx, data, params, options) // names a covariate that no fold could use
	}
	if err != nil {
		return nil, err
	}
	v, normal := &Validation{}, &Prediction{}
	for fold, test := range parts {
		train := slices.DeleteFunc(spatial.Identity(n), func(i int) bool { _, held := slices.BinarySearch(test, i); return held })
		part, summary, err := predictFold(ctx, data.Select(train), data.Select(test), split.name(fold), params, options)
		if err != nil {
			return nil, err
		}
		part, v.Transform = part.normal(), part.Transform
		normal.Mean, normal.SD, normal.LatentSD = append(normal.Mean, part.Mean...), append(normal.SD, part.SD...), append(normal.LatentSD, part.LatentSD...)
		v.Indices = append(v.Indices, test...)
		if fold == 0 {
			v.Summary, options.Method = summary, summary.Method
			v.Summary.Columns = data.Columns
		}
		v.Summary.Notes = addNotes(v.Summary.Notes, summary.Notes...)
	}
	if options.Model.LocalVariance {
		v.Summary.Notes = addNotes(v.Summary.Notes, "if the local variance was learnt from these data, it has seen the values that are left out, "+
			"and their scores flatter it: fit without some data, and score those with --at")
	}
	order := spatial.Identity(len(v.Indices))
	slices.SortStableFunc(order, func(a, b int) int { return v.Indices[a] - v.Indices[b] })
	held, err := normal.Select(order).transformed(v.Transform)
	if err != nil {
		return nil, err
	}
	v.Prediction, v.Indices = *held, spatial.Gather(v.Indices, order)
	return v, nil
}

// predictFold leaves out, with a note, the covariates that the training data cannot estimate.
func predictFold(ctx context.Context, train, test likelihood.Data, fold string, params covariance.Params, options likelihood.Options) (
	_ *Prediction, summary likelihood.Summary, err error,
) {
	estimable, err := likelihood.EstimableCovariates(train, options)
	if err != nil {
		return nil, summary, err
	}
	var notes []string
	for i := range train.Covariates {
		if !slices.Contains(estimable, i) {
			notes = append(notes, fmt.Sprintf("%s is dropped in %s: in the remaining observations it is all zero, or collinear with the rest of the mean",
				covariateName(train, i), fold))
		}
	}
	posterior, err := likelihood.Condition(ctx, withCovariates(train, estimable), params, options)
	if err != nil {
		return nil, summary, err
	}
	prediction, err := PredictFrom(ctx, posterior, withCovariates(test, estimable))
	summary = posterior.Summary()
	summary.Notes = addNotes(notes, summary.Notes...)
	return prediction, summary, err
}

func covariateName(data likelihood.Data, i int) string {
	if i < len(data.Columns.Covariates) {
		return data.Columns.Covariates[i]
	}
	return fmt.Sprint("covariate ", i+1)
}

// withCovariates returns the data with only the listed covariates.
func withCovariates(data likelihood.Data, listed []int) likelihood.Data {
	kept := data
	kept.Covariates, kept.Columns.Covariates = nil, nil
	for _, i := range listed {
		kept.Covariates, kept.Columns.Covariates = append(kept.Covariates, data.Covariates[i]), append(kept.Columns.Covariates, covariateName(data, i))
	}
	return kept
}
