package tiled

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// Factorisation reports on one factorisation.
type Factorisation struct {
	*cluster.Outcome
	// Ranks holds that of each tile that a compression wrote, or tlr.Dense.
	Ranks map[tasks.Handle]int32
	// Accuracy is the one used: tighter than the settings' if that was too coarse.
	Accuracy float64
	// LogDet is log|K|, and SmallestPivot the least conditional variance, as a
	// fraction of the field's.
	LogDet, SmallestPivot float64
	variance              float64
	// order is the input's index at each position of the matrix, and siteOrder
	// the same for the prediction sites.
	order, siteOrder []int
}

func (f *Factorisation) values(kind tasks.Kind, access tasks.Access, row, col, count int) ([]float64, error) {
	values := f.Values[tasks.Op{Kind: kind, Access: access, Tile: tasks.At(row, col)}]
	if len(values) != count {
		return nil, fmt.Errorf("a worker reported %d values for a %v task, not %d", len(values), kind, count)
	}
	return values, nil
}

// attempt is a factorisation that is yet to succeed or fail.
type attempt struct {
	Factorisation
	index      int // among those of [Job.SolveAll]
	params     covariance.Params
	evaluation tasks.Evaluation
	tightened  int // how often
}

// factor runs the graph on the correlation matrix, so that units do not matter.
// Where compression alone may have spoilt it, it tightens the accuracy and runs
// again: the model is never changed.
func (j *Job) factor(ctx context.Context, params covariance.Params) (Factorisation, error) {
	a := &attempt{params: params}
	if err := j.prepare(a); err != nil {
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
func (j *Job) prepare(a *attempt) (err error) {
	if a.tightened > 0 {
		return nil
	}
	if a.evaluation, a.variance, err = j.standardise(a.params); err != nil {
		return err
	}
	a.order, a.siteOrder = j.orders(a.evaluation.Layout)
	a.Accuracy = j.Accuracy
	return nil
}

// workOf returns the graph of an attempt, for one of so many groups of the workers.
func (j *Job) workOf(ctx context.Context, a *attempt, groups int) cluster.Work {
	a.evaluation.Tolerance, a.Ranks = a.Accuracy, map[tasks.Handle]int32{}
	work := j.work(ctx, a.evaluation, groups)
	work.Finished = func(op tasks.Op, result tasks.Result) {
		if op.Kind == tasks.TRSM && j.plan.LowRank {
			a.Ranks[op.Tile] = result.Rank
		}
	}
	return work
}

// conclude fills in what an attempt found, or tightens its accuracy to be made again.
func (j *Job) conclude(a *attempt, outcome *cluster.Outcome, err error) (again bool, _ error) {
	a.Outcome = outcome
	if err == nil {
		err = j.addDeterminants(&a.Factorisation)
	}
	tighter, canTighten := tlr.Tighter(a.Accuracy)
	var pivot tasks.PivotError
	switch {
	case err == nil:
		if tlr.SafePivot(a.SmallestPivot, a.Accuracy) || !canTighten {
			return false, nil
		}
	case !errors.As(err, &pivot):
		return false, err
	case pivot.Site < 0 || pivot.Site >= j.plan.N:
		return false, errors.New("a worker reported a site that does not exist")
	case !canTighten || pivot.Site < j.plan.PartEdges(0)[1]: // no compression reaches the first part
		return false, fault.SingularError{Site: a.order[pivot.Site]}
	}
	a.Accuracy = tighter
	a.tightened++
	return true, nil
}

// addDeterminants sums log|K| = n·log(variance) + 2·Σ log L(i,i), in the order of
// the tiles, so that the bits do not depend on when each was done.
func (j *Job) addDeterminants(f *Factorisation) error {
	f.LogDet, f.SmallestPivot = float64(j.plan.N)*math.Log(f.variance), math.Inf(1)
	for k := range j.plan.Tiles() {
		part, err := f.values(tasks.LogDeterminant, tasks.None, k, k, 2)
		if err != nil {
			return err
		}
		f.LogDet, f.SmallestPivot = f.LogDet+part[0], min(f.SmallestPivot, part[1])
	}
	return nil
}

// orders returns those of the observations and the prediction sites under a layout.
func (j *Job) orders(layout []float64) (order, siteOrder []int) {
	if layout == nil {
		return j.order, j.siteOrder
	}
	observed, sites := j.problem.Order(layout)
	return spatial.Gather(j.order, observed), spatial.Gather(j.siteOrder, sites)
}

// standardise returns the evaluation of the parameters, with their variances
// divided by that of the field. Low-rank tiles are cut in the model's metric,
// which depends on these parameters alone.
func (j *Job) standardise(params covariance.Params) (evaluation tasks.Evaluation, variance float64, err error) {
	defer func() { // a registered kernel is a user's code
		if cause := recover(); cause != nil {
			err = fmt.Errorf("building the covariance %q: panic: %v", j.spec.Model.Kernel, cause)
		}
	}()
	function, err := covariance.New(j.spec.Model, j.spec.Space, params)
	if err != nil {
		return evaluation, 0, err
	}
	list, _ := j.spec.Model.Parameters(j.spec.Space)
	standard, variance := maps.Clone(params), function.Variance()
	for _, parameter := range list {
		if parameter.Role == covariance.Variance || parameter.Role == covariance.Nugget {
			standard[parameter.Name] /= variance
		}
	}
	if standard.Check(list) != nil {
		return evaluation, 0, fault.Input("the variances and the nugget differ too much in size to compute with")
	}
	evaluation = tasks.Evaluation{Model: j.spec.Model, Space: j.spec.Space, Params: standard, MaxRank: j.spec.Settings.MaxRank}
	if j.plan.LowRank && j.plan.Band == 0 {
		evaluation.Layout = function.Layout()
	}
	return evaluation, variance, nil
}
