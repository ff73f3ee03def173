// Package tiled factors covariance matrices by tile tasks, wherever the
// configuration places them: exactly, with low-rank tiles, or by skeletons.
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
	// At holds any prediction sites, and Use says what is done with the vectors.
	At  spatial.Points
	Use tasks.Use
	// LowRank compresses tiles, and Multilevel factors by package multilevel instead.
	LowRank, Multilevel bool
	Settings            tlr.Settings
	Cluster             cluster.Config
	// MaySpill starts a job whose tiles need the disk.
	MaySpill bool
	// Progress is called as tasks finish.
	Progress func(done, total int, fraction float64)
}

// Job holds workers that have the sites, for any number of parameter values.
type Job struct {
	// Accuracy is the settings', until it is changed between factorisations.
	Accuracy float64
	spec     Spec
	scheme   scheme
	workers  *cluster.Job
	// The most processor time of an evaluation in [Job.FactorAll], and whether one needed the disk.
	longest float64
	spilled bool
	stencil stencil
}

// ErrMemory matches the refusal of a job that would not fit.
var ErrMemory = errors.New("not enough memory")

// MaxVectors is how many vectors a job should have at most, for its reports to fit in a message.
const MaxVectors = 128

// scheme is a way to cut the factorisation of a correlation matrix into tasks.
type scheme interface {
	// problem is what the workers get, and kinds what they must be able to run.
	problem() *tasks.Problem
	kinds() []tasks.Kind
	// need estimates the peak bytes of live tiles, and seconds the order of
	// magnitude of the processor time.
	need() int64
	seconds() float64
	// admit refuses a job that does not fit in the capacity.
	admit(capacity int64) error
	// begin prepares the factorisation of one covariance, and completes its evaluation.
	// centre, if not nil, is a factorisation at nearby parameters whose choices are to be kept.
	begin(function *covariance.Function, evaluation *tasks.Evaluation, centre *Factorisation) (trial, error)
}

// trial is a scheme applied to one covariance, at any accuracy.
type trial interface {
	// work returns the graph for so many workers, which may hold so many bytes. Of
	// its evaluation only the arguments are set.
	work(workers int, capacity float64) cluster.Work
	// read fills in what a whole run of the graph found, for the correlation matrix.
	read(f *Factorisation) error
	// site returns the input's index of a [tasks.PivotError], and whether the
	// factorisation was still exact there.
	site(position int) (index int, exact bool)
}

// Open starts the workers, or refuses a job that they cannot hold.
func Open(ctx context.Context, spec Spec) (j *Job, err error) {
	j = &Job{Accuracy: spec.Settings.Accuracy, spec: spec}
	if spec.Multilevel {
		j.scheme, err = newSkeletons(spec)
	} else {
		j.scheme, err = newCholesky(spec)
	}
	if err == nil && spec.Cluster.NATS == "" {
		err = j.scheme.admit(spec.Cluster.Memory)
	}
	if err != nil {
		return nil, err
	}
	if j.workers, err = cluster.Open(ctx, spec.Cluster, j.scheme.problem()); err != nil {
		return nil, err
	}
	if spec.Cluster.NATS != "" {
		if err := j.admitOnCluster(ctx); err != nil {
			return nil, errors.Join(err, j.Close())
		}
	}
	return j, nil
}

// admitOnCluster weighs the job against the workers that know its covariance and its tasks.
func (j *Job) admitOnCluster(ctx context.Context) error {
	if err := j.workers.Require(ctx, j.spec.Model, j.scheme.kinds()...); err != nil {
		return err
	}
	_, capacity := j.workers.Capacity(ctx, j.scheme.need())
	return j.scheme.admit(capacity)
}

// Close releases the workers and writes the trace.
func (j *Job) Close() error { return j.workers.Close() }
