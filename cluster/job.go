package cluster

import (
	"context"
	"errors"
	"slices"

	"github.com/tilegp/tilegp/cluster/internal/engine"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/tasks"
)

// Work is one run of a graph. Only the graph is required.
type Work struct {
	Graph tasks.Graph
	// Evaluation reaches every task of the run.
	Evaluation tasks.Evaluation
	// Bytes, Window and Rows guide placement, as in [scheduler.Work]. The default
	// window is 65,536 accesses.
	Bytes        int64
	Window, Rows int
	// Width once kept workers in reserve.
	//
	// Deprecated: It has no effect, since every worker is used.
	Width int
	// Progress is called as tasks finish, with their share of the graph's cost.
	Progress func(done, total int, fraction float64)
	// Finished is called for each task that succeeds, and again if it is redone.
	Finished func(tasks.Op, tasks.Result)
}

const defaultWindow = 1 << 16

// Job holds workers that have a problem, for any number of graphs. Tiles last for
// one graph. A job is not safe for concurrent use, but many may be open at once
// and share a cluster's workers.
type Job struct {
	engine *engine.Engine
	closed bool
}

var errClosed = errors.New("the job is closed")

// Run opens a job, runs one graph and closes the job. The problem may be nil.
func Run(ctx context.Context, config Config, problem *tasks.Problem, graph tasks.Graph) (*Outcome, error) {
	// A mistake in the graph is named before any worker is waited for.
	summary, err := tasks.Survey(graph)
	if err != nil {
		return nil, err
	}
	job, err := Open(ctx, config, problem)
	if err != nil {
		return nil, err
	}
	outcome, err := job.run(ctx, Work{Graph: graph}, summary)
	return outcome, errors.Join(err, job.Close())
}

// Open starts or finds the workers, and waits until enough of them have the
// problem, which may be nil.
func Open(ctx context.Context, config Config, problem *tasks.Problem) (*Job, error) {
	resolved, err := config.forTransport()
	if err != nil {
		return nil, err
	}
	if problem == nil {
		problem = &tasks.Problem{}
	}
	if err := problem.Check(); err != nil {
		return nil, err
	}
	e, err := engine.Open(ctx, problem, resolved)
	if err != nil {
		return nil, err
	}
	return &Job{engine: e}, nil
}

// Run computes a graph, on the workers that have its kinds and its model's
// families, once other jobs leave room for [Work.Bytes]. Whenever tiles are lost
// it goes back to its last snapshot. If a task fails, the error
// is a [*tasks.Error]. The outcome then holds what was done until that
// task, and the job can run another graph.
func (j *Job) Run(ctx context.Context, work Work) (*Outcome, error) {
	summary, err := tasks.Survey(work.Graph)
	if err != nil {
		return nil, err
	}
	return j.run(ctx, work, summary)
}

func (j *Job) run(ctx context.Context, work Work, summary tasks.Summary) (*Outcome, error) {
	r := newRecorder(work, summary)
	err := j.runAll(ctx, []*recorder{r}, func(_ int, _ *Outcome, err error) error { return err })
	return r.outcome, err
}

// Require sets aside the workers that lack one of the model's families or one of
// the kinds. If no worker is left, its error names what they lack. [Job.Run] does
// this for each graph; call it first to have [Job.Capacity] count only those that can serve.
func (j *Job) Require(ctx context.Context, model covariance.Model, kinds ...tasks.Kind) error {
	return j.require(ctx, model.Families(), kinds)
}

func (j *Job) require(ctx context.Context, families []string, kinds []tasks.Kind) error {
	if j.closed {
		return errClosed
	}
	needs := tasks.Abilities{Families: slices.Compact(slices.Sorted(slices.Values(families)))}
	for _, kind := range slices.Compact(slices.Sorted(slices.Values(kinds))) {
		needs.Kinds = append(needs.Kinds, kind.String())
	}
	return j.engine.Require(ctx, needs)
}

// Capacity returns the number of workers and the bytes of tiles that they may hold
// together. If that is less than need, it first waits a moment for more workers.
func (j *Job) Capacity(ctx context.Context, need int64) (workers int, bytes int64) {
	return j.engine.Capacity(ctx, need)
}

// Mirror is a copy of a checkpoint that the broker keeps for 30 days, so that a
// driver can resume on another machine.
type Mirror interface {
	// Load returns the copy, or nil if there is none.
	Load(ctx context.Context) []byte
	// Save replaces the copy, in the background.
	Save(data []byte)
	// Close stops the mirror, and removes the copy if it is obsolete.
	Close(obsolete bool)
}

// Mirror starts to keep the named checkpoint. It is nil unless [Config.NATS] is set.
func (j *Job) Mirror(name string) Mirror {
	if j.engine.Connection == nil {
		return nil
	}
	return j.engine.Connection.Mirror(name)
}

// Close releases the workers and writes the trace. A second call does nothing.
func (j *Job) Close() error {
	if j.closed {
		return nil
	}
	j.closed = true
	return j.engine.Close()
}
