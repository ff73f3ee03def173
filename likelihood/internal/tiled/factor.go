package tiled

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/multilevel"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// Factorisation is what one factorisation of K found for the job's vectors Z.
type Factorisation struct {
	*cluster.Outcome
	// LogDet is log|K|, and SmallestPivot the least conditional variance, as a
	// fraction of the field's.
	LogDet, SmallestPivot float64
	// Gram is ZᵀK⁻¹Z, by columns, if the job's use is Whiten.
	Gram []float64
	// Images holds, for each vector z, L·z if the use is Colour and K⁻¹·z if it is
	// Invert. Otherwise it holds kᵀ·K⁻¹·z at each prediction site, whose covariances
	// are k, and Explained holds kᵀ·K⁻¹·k.
	Images    [][]float64
	Explained []float64
	// Accuracy is the one used: tighter than the settings' if that was too coarse.
	Accuracy float64
	// Ranks holds that of each tile that a compression wrote, or tlr.Dense. In mixed
	// precision it holds tlr.Packed or tlr.PackedSingle.
	Ranks map[tasks.Handle]int32
	// Skeletons is nil unless the job is multilevel.
	Skeletons *multilevel.Skeletons
}

// attempt is a factorisation that is yet to succeed or fail.
type attempt struct {
	Factorisation
	index      int // among those of [Job.FactorAll]
	params     covariance.Params
	variance   float64
	evaluation tasks.Evaluation
	trial      trial // nil until it is prepared
}

// Factor runs the graph on the correlation matrix, so that units do not matter.
// Where compression alone may have spoilt it, it tightens the accuracy and runs
// again: the model is never changed. If K is not positive definite the error is a
// [fault.SingularError].
func (j *Job) Factor(ctx context.Context, params covariance.Params) (Factorisation, error) {
	a := &attempt{params: params}
	if err := j.prepare(ctx, a); err != nil {
		return a.Factorisation, err
	}
	for {
		outcome, err := j.workers.Run(ctx, j.workOf(ctx, a, 1))
		if again, err := j.conclude(a, outcome, err); !again {
			return a.Factorisation, err
		}
	}
}

// prepare gives a first attempt its evaluation, and leaves a later one as it is.
func (j *Job) prepare(ctx context.Context, a *attempt) error {
	if a.trial != nil {
		return nil
	}
	centre, err := j.centreOfStencil(ctx)
	if err != nil {
		return err
	}
	a.Accuracy = j.Accuracy
	if centre != nil {
		a.Accuracy = centre.Accuracy
	}
	return j.standardise(a, centre)
}

// workOf returns the graph of an attempt, for one of so many groups of the workers that there are now.
func (j *Job) workOf(ctx context.Context, a *attempt, groups int) cluster.Work {
	workers, capacity := j.workers.Capacity(ctx, 0)
	work := a.trial.work(workers/groups, float64(capacity)/float64(groups))
	args := work.Evaluation.Args
	work.Evaluation, work.Progress = a.evaluation, j.spec.Progress
	work.Evaluation.Tolerance, work.Evaluation.Args = a.Accuracy, args
	return work
}

// conclude fills in what an attempt found, or tightens its accuracy to be made again.
func (j *Job) conclude(a *attempt, outcome *cluster.Outcome, err error) (again bool, _ error) {
	a.Outcome = outcome
	if err == nil {
		err = a.trial.read(&a.Factorisation)
	}
	tighter, canTighten := tlr.Tighter(a.Accuracy)
	var pivot tasks.PivotError
	switch {
	case err == nil:
		if tlr.SafePivot(a.SmallestPivot, a.Accuracy) || !canTighten {
			j.restoreVariance(a)
			j.remember(a)
			return false, nil
		}
	case !errors.As(err, &pivot):
		return false, err
	case pivot.Site < 0 || pivot.Site >= j.spec.Points.Len():
		return false, errors.New("a worker reported a site that does not exist")
	default:
		if site, exact := a.trial.site(pivot.Site); exact || !canTighten {
			return false, fault.SingularError{Site: site}
		}
	}
	a.Accuracy = tighter
	return true, nil
}

// restoreVariance turns the results for the correlation matrix into those for K.
func (j *Job) restoreVariance(a *attempt) {
	a.LogDet += float64(j.spec.Points.Len()) * math.Log(a.variance)
	for i := range a.Gram {
		a.Gram[i] /= a.variance
	}
	floats.Scale(a.variance, a.Explained)
	for _, image := range a.Images {
		floats.Scale(map[tasks.Use]float64{tasks.Whiten: 1, tasks.Colour: math.Sqrt(a.variance), tasks.Invert: 1 / a.variance}[j.spec.Use], image)
	}
}

// standardise gives an attempt the evaluation of its parameters, with their
// variances divided by that of the field, and its trial.
func (j *Job) standardise(a *attempt, centre *Factorisation) (err error) {
	defer func() { // a registered kernel is a user's code
		if cause := recover(); cause != nil {
			err = fmt.Errorf("building the covariance %q: panic: %v", j.spec.Model.Kernel, cause)
		}
	}()
	function, err := covariance.New(j.spec.Model, j.spec.Space, a.params)
	if err != nil {
		return err
	}
	list, _ := j.spec.Model.Parameters(j.spec.Space)
	standard := maps.Clone(a.params)
	a.variance = function.Variance()
	for _, parameter := range list {
		if parameter.IsVariance() {
			standard[parameter.Name] /= a.variance
		}
	}
	if standard.Check(list) != nil {
		return fault.Input("the variances and the nugget differ too much in size to compute with")
	}
	a.evaluation = tasks.Evaluation{Model: j.spec.Model, Space: j.spec.Space, Params: standard, MaxRank: j.spec.Settings.MaxRank}
	a.trial, err = j.scheme.begin(function, &a.evaluation, centre)
	return err
}
