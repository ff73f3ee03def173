package tiled

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/scheduler"
)

// Factored takes what [Job.Factor] would return for the i-th parameters.
type Factored func(i int, f Factorisation, err error) error

// FactorAll factors at each of the parameters, several at once if groups of the
// workers can hold them. It calls done from the calling goroutine as each ends,
// and stops at the first error of done or of the cluster.
func (j *Job) FactorAll(ctx context.Context, all []covariance.Params, done Factored) error {
	if _, err := j.centreOfStencil(ctx); err != nil {
		return err
	}
	waiting := make([]*attempt, len(all))
	for i, params := range all {
		waiting[i] = &attempt{index: i, params: params}
	}
	for len(waiting) > 0 {
		count := j.groups(len(waiting))
		again, err := j.factorAtOnce(ctx, waiting[:count], done)
		if err != nil {
			return err
		}
		waiting = append(again, waiting[count:]...)
	}
	return nil
}

// factorAtOnce makes each attempt on a group of the workers, and returns those that
// must be made again at a tighter accuracy.
func (j *Job) factorAtOnce(ctx context.Context, attempts []*attempt, done Factored) (again []*attempt, err error) {
	var started []*attempt
	for _, a := range attempts {
		if failure := j.prepare(ctx, a); failure == nil {
			started = append(started, a)
		} else if err := done(a.index, a.Factorisation, failure); err != nil {
			return nil, err
		}
	}
	works := make([]cluster.Work, len(started))
	for i, a := range started {
		works[i] = j.workOf(ctx, a, len(started))
	}
	j.shareProgress(works)
	err = j.workers.RunAll(ctx, works, func(i int, outcome *cluster.Outcome, failure error) error {
		a := started[i]
		j.longest, j.spilled = max(j.longest, outcome.WorkSeconds), j.spilled || outcome.Spilled > 0
		repeat, failure := j.conclude(a, outcome, failure)
		if repeat {
			again = append(again, a)
			return nil
		}
		return done(a.index, a.Factorisation, failure)
	})
	return again, err
}

// shareProgress reports the works as one.
func (j *Job) shareProgress(works []cluster.Work) {
	if j.spec.Progress == nil {
		return
	}
	var allDone int
	fractions := make([]float64, len(works)) // summed afresh, as rounding must not make the sum fall
	for i := range works {
		var ownDone int
		works[i].Progress = func(done, total int, fraction float64) {
			allDone += done - ownDone
			ownDone, fractions[i] = done, fraction
			j.spec.Progress(allDone, total*len(works), floats.Sum(fractions)/float64(len(works)))
		}
	}
}

// groups returns how many of the evaluations to make at once. Each needs twice the
// estimate of its tiles, which leaves room for copies and for the estimate's error.
func (j *Job) groups(evaluations int) int {
	if j.spilled {
		return 1
	}
	workers := scheduler.FewestWorkers(max(j.longest, j.scheme.seconds()))
	return j.workers.Groups(evaluations, workers, 2*j.scheme.need())
}
