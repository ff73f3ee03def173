package kriging

import (
	"context"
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
	// Summary describes the model and the method.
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
	v := &Validation{Prediction: Prediction{make([]float64, n), make([]float64, n), make([]float64, n)}}
	for fold := range max(1, split.Folds) {
		var train, test []int
		for i := range n {
			if folds[i] == fold {
				test = append(test, i)
			} else {
				train = append(train, i)
			}
		}
		posterior, err := likelihood.Condition(ctx, data.Select(train), params, options)
		if err != nil {
			return nil, err
		}
		part, err := PredictFrom(ctx, posterior, data.Select(test))
		if err != nil {
			return nil, err
		}
		for k, i := range test {
			v.Mean[i], v.SD[i], v.LatentSD[i] = part.Mean[k], part.SD[k], part.LatentSD[k]
		}
		v.Indices = append(v.Indices, test...)
		if fold == 0 {
			v.Summary = posterior.Summary()
			options.Method = v.Summary.Method
		}
	}
	slices.Sort(v.Indices)
	v.Prediction = Prediction{spatial.Gather(v.Mean, v.Indices), spatial.Gather(v.SD, v.Indices), spatial.Gather(v.LatentSD, v.Indices)}
	return v, nil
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
