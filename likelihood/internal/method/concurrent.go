package method

import (
	"context"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// Concurrent is a likelihood that can have several evaluations under way.
type Concurrent interface {
	Likelihood
	// EvaluateAll calls done for each of the parameters, in any order and from the
	// calling goroutine, with what Evaluate would have returned. It stops when done
	// returns an error, and returns that error with nothing left running.
	EvaluateAll(ctx context.Context, all []covariance.Params, done func(i int, t *problem.Terms, err error) error) error
}

// EvaluateAll evaluates at once if the likelihood can, and otherwise in turn.
func EvaluateAll(ctx context.Context, l Likelihood, all []covariance.Params, done func(i int, t *problem.Terms, err error) error) error {
	if concurrent, ok := l.(Concurrent); ok && len(all) > 1 {
		return concurrent.EvaluateAll(ctx, all, done)
	}
	for i, params := range all {
		t, err := l.Evaluate(ctx, params)
		if err := done(i, t, err); err != nil {
			return err
		}
	}
	return nil
}
