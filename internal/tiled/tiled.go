// Package tiled factors covariance matrices by tile tasks, exactly or with
// low-rank tiles, wherever the configuration places them.
package tiled

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/engine"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/memory"
	"github.com/tilegp/tilegp/internal/sites"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// Spec describes a job. Its settings and configuration are resolved.
type Spec struct {
	Sites    *sites.Set
	Model    covariance.Model
	Vectors  [][]float64
	LowRank  bool
	Settings tlr.Settings
	Cluster  cluster.Config
	// Progress is called as tasks finish.
	Progress func(done, total int, fraction float64)
}

// Job holds workers that have the sites, for any number of parameter values.
type Job struct {
	*engine.Engine
	spec  Spec
	order []int // the input's index at each position of the matrix
	plan  tasks.Plan
}

// ErrMemory matches the refusal of a job that would not fit.
var ErrMemory = errors.New("not enough memory")

// maxTiles keeps the graph, which grows as the cube of the tile rows, finite.
const maxTiles = 4096

// Open starts the workers, or refuses a job that they cannot hold.
func Open(ctx context.Context, spec Spec) (*Job, error) {
	n, size := spec.Sites.Len(), spec.Settings.Size
	j := &Job{spec: spec, plan: tasks.Plan{N: n, TileSize: size, LowRank: spec.LowRank}}
	if j.plan.Tiles() > maxTiles {
		return nil, fault.Input("tiles of %d cut %d points into %d rows, and the limit is %d: use --tile %d or more",
			size, n, j.plan.Tiles(), maxTiles, (n+maxTiles-1)/maxTiles)
	}
	if spec.Cluster.NATS == "" {
		if err := j.checkMemory(spec.Cluster.Memory); err != nil {
			return nil, err
		}
	}
	j.order = spatial.TileOrder(spec.Sites.Points, size)
	problem := &tasks.Problem{Points: spec.Sites.Points.Select(j.order), TileSize: size}
	for _, vector := range spec.Vectors {
		problem.Vectors = append(problem.Vectors, spatial.Gather(vector, j.order))
	}
	var err error
	if j.Engine, err = engine.Open(ctx, problem, spec.Cluster); err != nil {
		return nil, err
	}
	if _, capacity := j.Capacity(ctx, j.need(j.plan)); spec.Cluster.NATS != "" {
		if err := j.checkMemory(capacity); err != nil {
			return nil, errors.Join(err, j.Close())
		}
	}
	return j, nil
}

func (j *Job) need(plan tasks.Plan) int64 {
	return Need(plan, j.spec.Settings, j.spec.Sites.Space.Coordinates)
}

func (j *Job) checkMemory(capacity int64) error {
	need, n := j.need(j.plan), j.plan.N
	if need <= capacity {
		return nil
	}
	method, remedy := "exact", "--method vecchia would fit"
	if j.plan.LowRank {
		method = "tlr"
	}
	standard := Resolve(tlr.Settings{}, n, true)
	lowRank := Need(tasks.Plan{N: n, TileSize: standard.Size, LowRank: true}, standard, j.spec.Sites.Space.Coordinates)
	if lowRank <= capacity {
		remedy = fmt.Sprintf("--method tlr at its default settings needs about %s and would fit", memory.Format(lowRank))
	}
	return fault.Input("%w: the %s method needs about %s for %d points, and %s is available; %s",
		ErrMemory, method, memory.Format(need), n, memory.Format(capacity), remedy)
}

// Factorisation reports on one factorisation.
type Factorisation struct {
	*engine.Outcome
	// Accuracy is the one used: tighter than the settings' if that was too coarse.
	Accuracy float64
	// LogDet is log|K|, and SmallestPivot the least conditional variance, as a
	// fraction of the field's.
	LogDet, SmallestPivot float64
	variance              float64
}

// Solve returns Zᵀ·K⁻¹·Z, by columns, for the job's vectors Z. If K is not
// positive definite the error is a [fault.SingularError].
func (j *Job) Solve(ctx context.Context, params covariance.Params) ([]float64, Factorisation, error) {
	f, err := j.factor(ctx, params, false)
	if err != nil {
		return nil, f, err
	}
	gram := make([]float64, len(j.spec.Vectors)*len(j.spec.Vectors))
	for k := range j.plan.Tiles() {
		part, err := f.values(tasks.Solve, tasks.Update, tasks.Vectors, k, len(gram))
		if err != nil {
			return nil, f, err
		}
		for i, v := range part {
			gram[i] += v / f.variance
		}
	}
	return gram, f, nil
}

// Draw returns L·z for each of the job's vectors z, where L·Lᵀ = K.
func (j *Job) Draw(ctx context.Context, params covariance.Params) ([][]float64, Factorisation, error) {
	f, err := j.factor(ctx, params, true)
	if err != nil {
		return nil, f, err
	}
	count := len(j.spec.Vectors)
	draws := make([][]float64, count)
	for i := range draws {
		draws[i] = make([]float64, j.plan.N)
	}
	for k := range j.plan.Tiles() {
		order := j.order[k*j.plan.TileSize : min(j.plan.N, (k+1)*j.plan.TileSize)]
		part, err := f.values(tasks.Draw, tasks.Update, tasks.Products, k, count*len(order))
		if err != nil {
			return nil, f, err
		}
		for i, v := range part {
			draws[i%count][order[i/count]] = v * math.Sqrt(f.variance)
		}
	}
	return draws, f, nil
}

func (f *Factorisation) values(kind tasks.Kind, access tasks.Access, row, col, count int) ([]float64, error) {
	values := f.Values[tasks.Op{Kind: kind, Access: access, Tile: tasks.Handle{Row: int32(row), Col: int32(col)}}]
	if len(values) != count {
		return nil, fmt.Errorf("a worker reported %d values for a %v task, not %d", len(values), kind, count)
	}
	return values, nil
}

const (
	// tightestAccuracy is where compression meets rounding error.
	tightestAccuracy = 1e-13
	// pivotMargin is how far the smallest pivot must exceed the accuracy for a
	// factorisation that succeeds to mean anything.
	pivotMargin = 4
)

// factor runs the graph on the correlation matrix, so that units do not matter.
// Where compression alone may have spoilt it, it tightens the accuracy and runs
// again: the model is never changed.
func (j *Job) factor(ctx context.Context, params covariance.Params, draw bool) (f Factorisation, err error) {
	evaluation := tasks.Evaluation{Model: j.spec.Model, Space: j.spec.Sites.Space, MaxRank: j.spec.Settings.MaxRank}
	if evaluation.Params, f.variance, err = j.standardise(params); err != nil {
		return f, err
	}
	for f.Accuracy = j.spec.Settings.Accuracy; ; f.Accuracy = max(f.Accuracy/100, tightestAccuracy) {
		evaluation.Tolerance = f.Accuracy
		if f.Outcome, err = j.Run(ctx, j.work(ctx, draw), evaluation, j.spec.Progress); err != nil {
			return f, err
		}
		canTighten := f.Accuracy > 1.5*tightestAccuracy && f.BadPivot-1 >= j.plan.TileSize
		if f.BadPivot < 0 || f.BadPivot > j.plan.N {
			return f, errors.New("a worker reported a site that does not exist")
		}
		if f.BadPivot != 0 && !canTighten {
			return f, fault.SingularError{Site: j.order[f.BadPivot-1]}
		}
		if f.BadPivot != 0 {
			continue
		}
		if err = j.addDeterminants(&f); err != nil || f.SmallestPivot > pivotMargin*f.Accuracy || f.Accuracy <= 1.5*tightestAccuracy {
			return f, err
		}
	}
}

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

// standardise divides the parameters' variances by that of the field.
func (j *Job) standardise(params covariance.Params) (standard covariance.Params, variance float64, err error) {
	function, err := covariance.New(j.spec.Model, j.spec.Sites.Space, params)
	if err != nil {
		return nil, 0, err
	}
	list, _ := j.spec.Model.Parameters(j.spec.Sites.Space)
	standard, variance = maps.Clone(params), function.Variance()
	for _, parameter := range list {
		if parameter.Role == covariance.Variance || parameter.Role == covariance.Nugget {
			standard[parameter.Name] /= variance
		}
	}
	if standard.Check(list) != nil {
		return nil, 0, fault.Input("the variances and the nugget differ too much in size to compute with")
	}
	return standard, variance, nil
}

// gridWorkers is the size from which a cluster gains by the wide graph.
const gridWorkers = 4

func (j *Job) work(ctx context.Context, draw bool) scheduler.Work {
	plan := j.plan
	plan.Draw, plan.Wide = draw, true
	workers, capacity := j.Capacity(ctx, 0)
	plan.Wide = workers >= gridWorkers && j.need(plan) < capacity/2
	return Work(plan, j.need(plan))
}

// Work wraps a plan for the scheduler, with a window of a few steps.
func Work(plan tasks.Plan, bytes int64) scheduler.Work {
	return scheduler.Work{Graph: plan.Graph(), Bytes: bytes, Window: 1<<14 + 4*plan.Tiles()*plan.Tiles()}
}
