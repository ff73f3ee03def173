package plan

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/tilegp/tilegp/cluster/simulator"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// Model stands in for the tasks of one factorisation.
type Model struct {
	Plan    tasks.Plan
	Kernels simulator.Kernels
	// cornerRows is the number of tile rows that were timed, in cornerSeconds.
	cornerRows    int
	cornerSeconds float64
}

// Calibrate times the real tasks of a plan's first tile rows, in one thread's CPU time.
func Calibrate(ctx context.Context, plan tasks.Plan, points spatial.Points, evaluation tasks.Evaluation, rows int) (*Model, error) {
	return newCorners(plan.Split(), points, evaluation).calibrate(ctx, rows)
}

// Work returns a plan's graph for the scheduler.
func Work(plan tasks.Plan) scheduler.Work {
	return scheduler.Work{Graph: plan.Graph(), Bytes: 1, Window: plan.Window(), Rows: plan.ChainedRows()}
}

// corners factors leading blocks of a matrix. Their sites are a compact region
// at the problem's own density, so their tiles have its ranks.
type corners struct {
	plan       tasks.Plan
	points     spatial.Points // in tile order
	layout     simulator.Layout
	evaluation tasks.Evaluation
}

func newCorners(plan tasks.Plan, points spatial.Points, evaluation tasks.Evaluation) *corners {
	inMetric := points
	if evaluation.Layout != nil {
		inMetric, evaluation.Layout = points.Transform(evaluation.Layout), nil
	}
	order := spatial.TileOrder(inMetric, plan.TileSize)
	layout := simulator.NewLayout(&tasks.Problem{Points: inMetric.Select(order), TileSize: plan.TileSize})
	return &corners{plan, points.Select(order), layout, evaluation}
}

// withinBudget chooses the corner. A few dense tiles show every kind of task.
// Low-rank ones differ with distance, so it takes as many as a pilot shows time for.
func (c *corners) withinBudget(ctx context.Context) (*Model, error) {
	const (
		denseOrder, fewestDense            = 8192, 3
		pilotRows, fewestLowRank, mostRows = 4, 8, 24
		// The time of a low-rank corner grows about as this power of its rows.
		growth, budgetSeconds = 1.5, 18
	)
	if !c.plan.LowRank {
		return c.calibrate(ctx, min(max(fewestDense, denseOrder/c.plan.TileSize), mostRows))
	}
	pilot, err := c.calibrate(ctx, pilotRows)
	if err != nil || c.plan.Tiles() <= pilotRows {
		return pilot, err
	}
	affordable := pilotRows * math.Pow(budgetSeconds/pilot.cornerSeconds, 1/growth)
	return c.calibrate(ctx, int(min(max(fewestLowRank, affordable), mostRows)))
}

// distantRows spreads some whole tile rows beyond a low-rank corner, evenly in the logarithm
// of their number. Solved against it as prediction sites are, they show the ranks and
// the times of distant tiles, which are most of a large matrix.
func (c *corners) distantRows(cornerRows int) (rows []int) {
	const count = 24
	last := c.plan.Tiles() - 2
	if !c.plan.LowRank || last < 2*cornerRows {
		return nil
	}
	for i := range count {
		rows = append(rows, int(float64(2*cornerRows)*math.Pow(float64(last)/float64(2*cornerRows), float64(i)/(count-1))))
	}
	return slices.Compact(rows)
}

var errIndefinite = errors.New("the covariance matrix is not safely positive definite")

func (c *corners) calibrate(ctx context.Context, rows int) (*Model, error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	corner := simulator.Sample(c.plan, rows)
	points, tileRows := c.points.Slice(0, corner.N), spatial.Identity(corner.Tiles())
	for _, i := range c.distantRows(corner.Tiles()) {
		points, tileRows = points.Join(c.points.Slice(i*corner.TileSize, (i+1)*corner.TileSize)), append(tileRows, i)
		corner.SiteRows = append(corner.SiteRows, 0)
	}
	// The work on the vectors does not depend on their values. There are the data and a constant.
	ones := slices.Repeat([]float64{1}, corner.N)
	problem := &tasks.Problem{Points: points, Vectors: [][]float64{ones, ones}, TileSize: corner.TileSize}
	executor, indefinite := problem.Executor(c.evaluation, &tlr.Pool{}), false
	var scratch tasks.Scratch
	timed := func(op tasks.Op, args []float64, inputs []*tlr.Tile) (*tlr.Tile, tasks.Result, time.Duration) {
		started := threadTime()
		tile, result := executor.Run(&scratch, op, args, inputs)
		indefinite = indefinite || result.BadPivot > 0 || c.pivotTooSmall(op, result)
		return tile, result, threadTime() - started
	}
	var costs simulator.Costs
	outcome, err := simulate(ctx, Hardware{Threads: 1}.Cluster(1), corner, costs.Record(c.layout.Select(tileRows), timed))
	if indefinite {
		return nil, errIndefinite
	}
	if err != nil {
		return nil, err
	}
	return &Model{c.plan, costs.Model(c.layout), corner.Tiles(), outcome.Work.Seconds()}, nil
}

// pivotTooSmall reports a conditional variance that compression may have spoilt.
func (c *corners) pivotTooSmall(op tasks.Op, result tasks.Result) bool {
	return op.Kind == tasks.LogDeterminant && len(result.Values) == 2 && !tlr.SafePivot(result.Values[1], c.evaluation.Tolerance)
}

// simulate runs a plan's graph, until the context ends.
func simulate(ctx context.Context, c simulator.Cluster, plan tasks.Plan, kernels simulator.Kernels) (simulator.Outcome, error) {
	return simulateWork(ctx, c, Work(plan), kernels)
}

func simulateWork(ctx context.Context, c simulator.Cluster, work scheduler.Work, kernels simulator.Kernels) (simulator.Outcome, error) {
	outcome, err := simulator.Run(c, work, func(op tasks.Op, args []float64, inputs []*tlr.Tile) (*tlr.Tile, tasks.Result, time.Duration) {
		if err := ctx.Err(); err != nil {
			return nil, tasks.Result{Error: err.Error()}, 0
		}
		return kernels(op, args, inputs)
	}, nil)
	if ctx.Err() != nil {
		return outcome, ctx.Err()
	}
	return outcome, err
}
