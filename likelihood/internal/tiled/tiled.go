// Package tiled factors covariance matrices by tile tasks, exactly or with
// low-rank tiles, wherever the configuration places them.
package tiled

import (
	"context"
	"errors"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// Spec describes a job. Its settings and configuration are resolved.
type Spec struct {
	Points  spatial.Points
	Space   covariance.Space
	Model   covariance.Model
	Vectors [][]float64
	// At holds any prediction sites. Use says which of the job's methods is called.
	At       spatial.Points
	Use      tasks.Use
	LowRank  bool
	Settings tlr.Settings
	Cluster  cluster.Config
	// MaySpill starts a job whose tiles need the disk.
	MaySpill bool
	// Progress is called as tasks finish.
	Progress func(done, total int, fraction float64)
}

// Job holds workers that have the sites, for any number of parameter values.
type Job struct {
	// Accuracy is the settings', until it is changed between factorisations.
	Accuracy  float64
	spec      Spec
	workers   *cluster.Job
	problem   *tasks.Problem
	order     []int // the input's index at each position of the problem
	siteOrder []int // the same for the prediction sites, where some repeat as padding
	plan      tasks.Plan
	// The most processor time of an evaluation in [Job.SolveAll], and whether one needed the disk.
	longest float64
	spilled bool
}

// ErrMemory matches the refusal of a job that would not fit.
var ErrMemory = errors.New("not enough memory")

// MaxVectors is how many vectors a job should have at most, for its reports to fit in a message.
const MaxVectors = 128

// Open starts the workers, or refuses a job that they cannot hold.
func Open(ctx context.Context, spec Spec) (*Job, error) {
	n, size := spec.Points.Len(), spec.Settings.Size
	j := &Job{Accuracy: spec.Settings.Accuracy, spec: spec, plan: tasks.Plan{N: n, TileSize: size, LowRank: spec.LowRank, Band: spec.Settings.Band, Use: spec.Use}.Split()}
	if err := j.plan.Check(); err != nil {
		return nil, err
	}
	j.problem = j.arrange()
	if spec.Cluster.NATS == "" {
		if err := spec.Admit(j.plan, spec.Cluster.Memory); err != nil {
			return nil, err
		}
	}
	var err error
	if j.workers, err = cluster.Open(ctx, spec.Cluster, j.problem); err != nil {
		return nil, err
	}
	if spec.Cluster.NATS != "" {
		if err := j.admitOnCluster(ctx); err != nil {
			return nil, errors.Join(err, j.Close())
		}
	}
	return j, nil
}

// arrange puts the sites and the vectors in the order of the matrix.
func (j *Job) arrange() *tasks.Problem {
	spec := j.spec
	j.order = spatial.TileOrder(spec.Points, j.plan.TileSize*max(1, j.plan.Band))
	problem := &tasks.Problem{Points: spec.Points.Select(j.order), TileSize: j.plan.TileSize}
	if spec.At.Dim > 0 {
		j.arrangeSites(problem.Points)
		problem.Points = problem.Points.Join(spec.At.Select(j.siteOrder))
	}
	for _, vector := range spec.Vectors {
		problem.Vectors = append(problem.Vectors, spatial.Gather(vector, j.order))
	}
	return problem
}

// admitOnCluster weighs the job against the workers that know its covariance.
func (j *Job) admitOnCluster(ctx context.Context) error {
	if err := j.workers.Require(ctx, j.spec.Model); err != nil {
		return err
	}
	_, capacity := j.workers.Capacity(ctx, j.need(j.plan))
	return j.spec.Admit(j.plan, capacity)
}

// Close releases the workers and writes the trace.
func (j *Job) Close() error { return j.workers.Close() }

func (j *Job) need(plan tasks.Plan) int64 {
	return Need(plan, j.spec.Settings, j.spec.Space.Coordinates)
}

// work chooses the graph for one of so many groups of the workers that there are now.
func (j *Job) work(ctx context.Context, evaluation tasks.Evaluation, groups int) cluster.Work {
	workers, capacity := j.workers.Capacity(ctx, 0)
	plan := j.plan.Widen(workers/groups, float64(capacity)/float64(groups))
	return cluster.Work{
		Graph: plan.Graph(), Evaluation: evaluation, Progress: j.spec.Progress,
		Bytes: j.need(plan), Window: plan.Window(), Rows: plan.ChainedRows(),
	}
}
