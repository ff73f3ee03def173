package cluster

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/tilegp/tilegp/cluster/internal/engine"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
)

// Groups returns how many graphs [Job.RunAll] can run at once, from 1 up to most,
// if each needs so many workers, and so many bytes of their memory.
func (j *Job) Groups(most, workers int, bytes int64) int {
	return j.engine.Groups(most, workers, bytes)
}

// RunAll computes several graphs at once, each on its own group of the workers that
// can run them all. The workers of a graph that ends help the others. If memory
// runs short, the graphs take turns.
//
// As each ends, done is called from the calling goroutine, with what [Job.Run] would
// have returned. It must not run a graph. If it returns an error, or the cluster
// fails, RunAll stops every graph and returns that.
func (j *Job) RunAll(ctx context.Context, works []Work, done func(i int, outcome *Outcome, err error) error) error {
	if len(works) == 0 {
		return nil
	}
	recorders := make([]*recorder, len(works))
	for i, work := range works {
		summary, err := tasks.Survey(work.Graph)
		if err != nil {
			return err
		}
		recorders[i] = newRecorder(work, summary)
	}
	return j.runAll(ctx, recorders, done)
}

func (j *Job) runAll(ctx context.Context, recorders []*recorder, done func(int, *Outcome, error) error) error {
	var families []string
	var kinds []tasks.Kind
	graphs := make([]engine.Graph, len(recorders))
	for i, r := range recorders {
		work := r.work
		if count := len(work.Evaluation.Args); count > tasks.MaxArgs {
			return fault.Input("the evaluation has %d arguments, and the limit is %d", count, tasks.MaxArgs)
		}
		families, kinds = slices.Concat(families, work.Evaluation.Model.Families()), slices.Concat(kinds, r.total.Kinds)
		graphs[i] = engine.Graph{
			Observer: r, Evaluation: work.Evaluation,
			Work: scheduler.Work{Graph: work.Graph, Bytes: work.Bytes, Window: cmp.Or(work.Window, defaultWindow), Rows: work.Rows},
			Done: func(err error) error {
				if err == nil && r.outcome.Tasks != r.total.Tasks {
					err = fmt.Errorf("the graph had %d tasks and then %d: it must yield the same each time", r.total.Tasks, r.outcome.Tasks)
				}
				return done(i, r.outcome, err)
			},
		}
	}
	if err := j.require(ctx, families, kinds); err != nil {
		return err
	}
	return j.engine.Run(ctx, graphs)
}
