package kriging

import (
	"context"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood"
)

// Split says which observations to predict from the others: a random share
// HoldOut of them, or each of Folds random folds in turn.
type Split struct {
	HoldOut float64
	Folds   int
}

// Validation is the predictions of the observations with the given Indices, which ascend.
type Validation struct {
	Prediction
	Indices []int
	// Summary describes the model and the method, and has the notes of every fold.
	Summary likelihood.Summary
}

// Validate predicts left-out observations at the given parameters, which it does
// not estimate again. The options' seed fixes the split.
func Validate(ctx context.Context, data likelihood.Data, params covariance.Params, split Split, options likelihood.Options) (*Validation, error) {
	n := count(data)
	for _, column := range slices.Concat(data.Coordinates, data.Covariates, [][]float64{data.Values}, slices.Collect(maps.Values(data.Attributes))) {
		if len(column) != n {
			return nil, fault.Input("a column has %d values for %d sites", len(column), n)
		}
	}
	folds, err := split.assign(n, options.Seed)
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
	v := &Validation{Prediction: Prediction{Mean: make([]float64, n), SD: make([]float64, n), LatentSD: make([]float64, n)}}
	for fold := range max(1, split.Folds) {
		test := slices.DeleteFunc(spatial.Identity(n), func(i int) bool { return folds[i] != fold })
		train := slices.DeleteFunc(spatial.Identity(n), func(i int) bool { return folds[i] == fold })
		part, summary, err := predictFold(ctx, data.Select(train), data.Select(test), split.name(fold), params, options)
		if err != nil {
			return nil, err
		}
		part, v.Transform = part.normal(), part.Transform
		for k, i := range test {
			v.Mean[i], v.SD[i], v.LatentSD[i] = part.Mean[k], part.SD[k], part.LatentSD[k]
		}
		v.Indices = append(v.Indices, test...)
		if fold == 0 {
			v.Summary, options.Method = summary, summary.Method
			v.Summary.Columns = data.Columns
		}
		v.Summary.Notes = addNotes(v.Summary.Notes, summary.Notes...)
	}
	slices.Sort(v.Indices)
	normal := &Prediction{Mean: spatial.Gather(v.Mean, v.Indices), SD: spatial.Gather(v.SD, v.Indices), LatentSD: spatial.Gather(v.LatentSD, v.Indices)}
	held, err := normal.transformed(v.Transform)
	if err != nil {
		return nil, err
	}
	v.Prediction = *held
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

func (s Split) name(fold int) string {
	if s.Folds == 0 {
		return "the hold-out"
	}
	return fmt.Sprint("fold ", fold+1)
}

// assign returns each observation's fold. A hold-out is fold 0.
func (s Split) assign(n int, seed uint64) ([]int, error) {
	held := int(math.Round(s.HoldOut * float64(n)))
	switch {
	case (s.HoldOut == 0) == (s.Folds == 0):
		return nil, fault.Input("give either a share to hold out or a number of folds")
	case s.Folds != 0 && (s.Folds < 2 || s.Folds > n):
		return nil, fault.Input("%d observations make 2 to %[1]d folds, not %d", n, s.Folds)
	case s.Folds == 0 && !(s.HoldOut > 0 && s.HoldOut < 1 && held >= 1 && held < n):
		return nil, fault.Input("holding out a share of %g of %d observations leaves nothing to predict, or to predict from", s.HoldOut, n)
	}
	folds := rand.New(rand.NewPCG(seed, splitStream)).Perm(n)
	for i, rank := range folds {
		folds[i] = rank % max(1, s.Folds)
		if s.Folds == 0 {
			folds[i] = rank / held
		}
	}
	return folds, nil
}
