package plan

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/memory"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/multilevel"
	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// skeletonModel stands in for the tasks of a multilevel factorisation. A task takes
// what the plan estimates for it, times the ratio of real to estimated cost that its
// kind had on a corner of the sites.
type skeletonModel struct {
	plan     *multilevel.Plan
	estimate *multilevel.Estimate
	ratios   map[tasks.Kind]costRatio
	// corner is how many of the sites were timed.
	corner, sites int
}

// costRatio holds sums over a corner's tasks.
type costRatio struct {
	seconds, bytes float64
	estimated      multilevel.Cost
}

func (r costRatio) plus(seconds, bytes float64, estimated multilevel.Cost) costRatio {
	return costRatio{r.seconds + seconds, r.bytes + bytes, multilevel.Cost{Flops: r.estimated.Flops + estimated.Flops, Bytes: r.estimated.Bytes + estimated.Bytes}}
}

// admitSkeletons refuses more sites than this machine can hold the graph of, for several clusters at once.
func admitSkeletons(n int) error {
	const bytesPerSite = 500
	if need := bytesPerSite * float64(n); need > float64(memory.Available()) {
		return fault.Input("the multilevel graph of %d points needs about %s, and this machine has %s: use a larger machine",
			n, memory.Format(int64(min(need, 1<<62))), memory.Format(memory.Available()))
	}
	return nil
}

// skeletonPlan is for the data and a constant. The work on them does not depend on their values.
func (j *job) skeletonPlan(points spatial.Points, layout []float64) (*tasks.Problem, *multilevel.Plan, error) {
	ones := slices.Repeat([]float64{1}, points.Len())
	problem := &tasks.Problem{Points: points, Vectors: [][]float64{ones, ones}, TileSize: j.Options.Tiles.Size}
	plan, err := multilevel.NewPlan(problem, tasks.Whiten, layout, j.space.Coordinates)
	return problem, plan, err
}

// calibrateSkeletons enlarges the corner, a compact region at the problem's own density, while there is time.
func (j *job) calibrateSkeletons(ctx context.Context, evaluation tasks.Evaluation) (_ *skeletonModel, err error) {
	const firstCorner, growth, enoughSeconds = 4096, 4, 3
	m, layout, inMetric := &skeletonModel{sites: j.N}, evaluation.Layout, j.points
	if layout != nil {
		inMetric, evaluation.Layout = j.points.Transform(layout), nil
	}
	if _, m.plan, err = j.skeletonPlan(j.points, layout); err != nil {
		return nil, err
	}
	m.estimate = m.plan.Estimate(evaluation.Tolerance)
	order := spatial.TileOrder(inMetric, firstCorner)
	for seconds := 0.0; seconds < enoughSeconds && m.corner < j.N; {
		m.corner = min(j.N, max(firstCorner, growth*m.corner))
		problem, plan, err := j.skeletonPlan(j.points.Select(order[:m.corner]), layout)
		if err != nil {
			return nil, err
		}
		if m.ratios, err = timeSkeletons(ctx, problem, plan, evaluation); err != nil {
			return nil, err
		}
		seconds = m.ratios[tasks.Unknown].seconds
	}
	return m, nil
}

// timeSkeletons runs a plan's real tasks, in one thread's CPU time. The sums over all kinds are under [tasks.Unknown].
func timeSkeletons(ctx context.Context, problem *tasks.Problem, plan *multilevel.Plan, evaluation tasks.Evaluation) (map[tasks.Kind]costRatio, error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	evaluation.Args = plan.Args()
	executor, estimate := problem.Executor(evaluation, &tlr.Pool{}), plan.Estimate(evaluation.Tolerance)
	executor.MaxTileBytes = memory.Available() / 4
	ratios, indefinite := map[tasks.Kind]costRatio{}, false
	var scratch tasks.Scratch
	timed := func(op tasks.Op, args []float64, inputs []*tlr.Tile) (*tlr.Tile, tasks.Result, time.Duration) {
		started := threadTime()
		tile, result := executor.Run(&scratch, op, args, inputs)
		elapsed := threadTime() - started
		indefinite = indefinite || result.BadPivot > 0
		for _, kind := range []tasks.Kind{op.Kind, tasks.Unknown} {
			if tile != nil {
				ratios[kind] = ratios[kind].plus(elapsed.Seconds(), float64(tile.Bytes()), estimate.Of(op))
			}
		}
		return tile, result, elapsed
	}
	outcome, err := simulateWork(ctx, Hardware{Threads: 1}.Cluster(1), skeletonWork(plan), timed)
	if indefinite {
		return nil, errIndefinite
	}
	if err != nil {
		return nil, err
	}
	result, err := plan.Read(outcome.Values)
	if err == nil && !tlr.SafePivot(result.SmallestPivot, evaluation.Tolerance) {
		err = errIndefinite
	}
	return ratios, err
}

func skeletonWork(plan *multilevel.Plan) scheduler.Work {
	return scheduler.Work{Graph: plan.Graph(nil), Bytes: 1, Window: plan.Window()}
}

// kernels returns a tile without data, of the expected size.
func (m *skeletonModel) kernels(op tasks.Op, _ []float64, _ []*tlr.Tile) (*tlr.Tile, tasks.Result, time.Duration) {
	const rows = 8
	cost, ratio := m.estimate.Of(op), m.ratios[op.Kind]
	if ratio.estimated.Flops == 0 {
		ratio = m.ratios[tasks.Unknown]
	}
	bytes, seconds := cost.Bytes*ratio.bytes/ratio.estimated.Bytes, cost.Flops*ratio.seconds/ratio.estimated.Flops
	return &tlr.Tile{Shape: tlr.Shape{Rows: rows, Cols: 1 + int(bytes)/(8*rows), Rank: tlr.Dense}}, tasks.Result{}, time.Duration(seconds * 1e9)
}

func (m *skeletonModel) scaling(ctx context.Context, h Hardware, sizes []int) (scaling, error) {
	s := newScaling(sizes)
	return s, s.fill(ctx, func(nodes int) (figures, error) {
		outcome, err := simulateWork(ctx, h.Cluster(nodes), skeletonWork(m.plan), m.kernels)
		return figuresOf(outcome), err
	})
}

func (m *skeletonModel) basis(scaling) basis {
	return basis{
		times: fmt.Sprintf("Tasks take the CPU time that they took here on %d of the %d sites, scaled by the expected sizes of their skeletons", m.corner, m.sites),
		graph: wholeGraph, scratchBytes: m.estimate.ScratchBytes,
	}
}
