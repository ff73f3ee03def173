package tasks_test

import (
	"maps"
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
	"github.com/tilegp/tilegp/internal/testkit/workload"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// inOrder runs a graph's tasks one after another, until one fails. It returns
// what they reported, and the last result.
func inOrder(t *testing.T, plan tasks.Plan, problem *tasks.Problem, evaluation tasks.Evaluation) (values map[tasks.Op][]float64, last tasks.Result) {
	_, err := tasks.Survey(plan.Graph())
	testkit.Must(t, err)
	var scratch tasks.Scratch
	executor, tiles, values := problem.Executor(evaluation, &tlr.Pool{}), map[tasks.Handle]*tlr.Tile{}, map[tasks.Op][]float64{}
	for task := range plan.Graph() {
		var inputs []*tlr.Tile
		if task.Access == tasks.Update {
			inputs = append(inputs, tiles[task.Tile])
		}
		for _, handle := range task.Reads {
			inputs = append(inputs, tiles[handle])
		}
		tile, result := executor.Run(&scratch, task.Op, task.Args, inputs)
		if result.Failed() {
			return values, result
		}
		values[task.Op] = result.Values
		if tile != nil {
			tiles[task.Tile] = tile
		}
		for _, handle := range task.Release {
			delete(tiles, handle)
		}
	}
	for handle := range tiles {
		if handle.Row >= 0 {
			t.Fatalf("tile %v of %+v is never released", handle, plan)
		}
	}
	return values, last
}

// joined returns what a kind reported for each tile of a row of vectors.
func joined(values map[tasks.Op][]float64, plan tasks.Plan, kind tasks.Kind, row int) (all []float64) {
	for k := range plan.Tiles() {
		all = append(all, values[tasks.Op{Kind: kind, Access: tasks.Update, Tile: tasks.At(row, k)}]...)
	}
	return all
}

func TestSplitPlansAgreeWithADenseFactor(t *testing.T) {
	for seed := range 36 {
		random := testkit.Random(uint64(seed))
		plan := tasks.Plan{
			N: 200 + random.IntN(500), TileSize: 30 + random.IntN(150), PartSize: 8 + random.IntN(60), Lead: random.IntN(7),
			LowRank: seed%4 != 0, Wide: seed%8 == 0, Mixed: seed%4 == 0 && seed >= 12, Use: tasks.Use(seed % 3),
		}
		accuracy := math.Pow(10, -5-6*random.Float64())
		problem, evaluation := workload.Square(plan.N, plan.TileSize, 1, accuracy)
		evaluation.MaxRank = random.IntN(2) * random.IntN(30)
		process, z := dense.Process{Model: evaluation.Model, Params: evaluation.Params}, problem.Vectors[0]
		factor := process.Factor(t, problem.Points.Axes[:2])
		values, last := inOrder(t, plan, problem, evaluation)
		if last.Failed() {
			t.Fatalf("%+v: %+v", plan, last)
		}
		within, logDet := 1e3*accuracy, 0.0
		for k := range plan.Tiles() {
			logDet += values[tasks.Op{Kind: tasks.LogDeterminant, Tile: tasks.At(k, k)}][0]
		}
		testkit.Near(t, "the log-determinant", logDet, factor.LogDet(), within)
		got, want := joined(values, plan, tasks.BackSolve, tasks.Vectors), dense.Solve(t, factor, dense.Columns(z))
		switch plan.Use {
		case tasks.Colour:
			got, want = joined(values, plan, tasks.Draw, tasks.Products), dense.Product(factor.RawU().T(), dense.Columns(z))
		case tasks.Whiten:
			got, want = []float64{0}, dense.Product(dense.Columns(z).T(), want)
			for _, part := range joined(values, plan, tasks.Solve, tasks.Vectors) {
				got[0] += part
			}
		}
		for i, v := range mat.Col(nil, 0, want) {
			testkit.Near(t, "an element of the result", got[i], v, within*max(1, math.Abs(v)))
		}
	}
}

func TestAPartNamesTheSiteOfABadPivot(t *testing.T) {
	const twin = 171
	for _, lowRank := range []bool{false, true} {
		plan := tasks.Plan{N: 300, TileSize: 100, PartSize: 24, Lead: 2, LowRank: lowRank}
		problem, evaluation := workload.Square(plan.N, plan.TileSize, 1, 1e-16)
		evaluation.Params["nugget"] = 0
		for _, axis := range problem.Points.Axes[:2] {
			axis[twin] = axis[twin-1]
		}
		if _, last := inOrder(t, plan, problem, evaluation); last.BadPivot != twin+1 {
			t.Errorf("got %+v, want a bad pivot at site %d", last, twin)
		}
	}
}

func TestALargeTileIsCutByBisection(t *testing.T) {
	plan := tasks.Plan{N: 9_001, TileSize: 3912, LowRank: true}.Split()
	for k, want := range []int{16, 16, 8} {
		edges := plan.PartEdges(k)
		if len(edges)-1 != want || !slices.IsSorted(edges) || edges[want] != min(plan.TileSize, plan.N-k*plan.TileSize) {
			t.Errorf("tile %d has edges %v", k, edges)
		}
	}
}

func TestBundlesChangeNoBitAndSaveInputs(t *testing.T) {
	for _, plan := range []tasks.Plan{{Use: tasks.Whiten, SiteRows: []int{0, 0}}, {Use: tasks.Colour}} {
		plan.N, plan.TileSize, plan.PartSize, plan.Lead, plan.LowRank = 1600, 40, 16, 4, true
		problem, evaluation := workload.Square(plan.N+len(plan.SiteRows)*plan.TileSize, plan.TileSize, 1, 1e-5)
		problem.Vectors[0] = problem.Vectors[0][:plan.N]
		alone, shared := plan.Widen(1, 1e9), plan.Widen(2, 1e9)
		want, _ := inOrder(t, alone, problem, evaluation)
		got, last := inOrder(t, shared, problem, evaluation)
		maps.DeleteFunc(got, func(op tasks.Op, _ []float64) bool { return op.Kind == tasks.Bundle })
		maps.DeleteFunc(want, func(op tasks.Op, _ []float64) bool { return op.Kind == tasks.Bundle })
		if last.Failed() || !reflect.DeepEqual(got, want) {
			t.Errorf("%+v: other values, or %+v", plan, last)
		}
		if bundled, single := countReads(shared), countReads(alone); 4*bundled > 3*single {
			t.Errorf("%d reads with bundles, and %d without", bundled, single)
		}
	}
}

func countReads(plan tasks.Plan) (count int) {
	for task := range plan.Graph() {
		count += len(task.Reads)
	}
	return count
}
