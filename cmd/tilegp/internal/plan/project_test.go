package plan

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/tilegp/tilegp/cluster/simulator"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/workload"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// counted returns a model whose times are counts of operations at a fixed rate, so
// that no test of it depends on a clock. Its ranks fall with the distance from the diagonal.
func counted(plan tasks.Plan) *Model {
	const flopsPerSecond = 5e10
	side := plan.TileSize
	return &Model{Plan: plan, Kernels: func(op tasks.Op, _ []float64, inputs []*tlr.Tile) (*tlr.Tile, tasks.Result, time.Duration) {
		tile := &tlr.Tile{Shape: tlr.Shape{Rows: side, Cols: side, Rank: tlr.Dense}}
		switch {
		case op.Tile.Row < 0:
			tile.Rows = 2
		case op.Kind == tasks.CompressedGEMM:
			tile.Rank = 5 + 100/int(op.Tile.Row-op.Tile.Col)
		case op.Access == tasks.Update:
			tile = inputs[0]
		}
		width := func(t *tlr.Tile) int { return map[bool]int{true: t.Cols, false: t.Rank}[t.Rank == tlr.Dense] }
		columns := 50
		for _, input := range inputs {
			columns += width(input)
		}
		if op.Access == tasks.None {
			return nil, tasks.Result{}, 0
		}
		return tile, tasks.Result{}, time.Duration(1e9 * float64(tile.Rows*width(tile)*columns) / flopsPerSecond)
	}}
}

func within(got, want, factor float64) bool { return got <= want*factor && want <= got*factor }

func TestTheExtrapolationAgreesWithTheWholeSimulation(t *testing.T) {
	for _, c := range []struct {
		plan tasks.Plan
		rows int
	}{{tasks.Plan{N: 80_000, TileSize: 1000}, 32}, {tasks.Plan{N: 96_000, TileSize: 1000, LowRank: true}, 48}} {
		for _, h := range []Hardware{{Threads: 8}, {Threads: 2, Bandwidth: 2e8}} {
			t.Run(fmt.Sprint(c.plan.LowRank, h), func(t *testing.T) {
				const nodes = 4
				m := counted(c.plan)
				want, err := m.project(t.Context(), h, nodes, c.plan.Tiles())
				testkit.Must(t, err)
				got, err := m.project(t.Context(), h, nodes, c.rows)
				testkit.Must(t, err)
				t.Logf("extrapolated %+.3g, and simulated %+.3g", got, want)
				if !within(got.elapsed, want.elapsed, 1.3) || !within(got.work, want.work, 1.1) || !within(got.peak, want.peak, 1.3) {
					t.Error("they differ")
				}
				if least := max(got.span, got.work/float64(nodes*h.Threads)); got.elapsed < least {
					t.Errorf("no schedule takes less than %g s", least)
				}
			})
		}
	}
}

// BenchmarkExtrapolation reports extrapolated figures over those of the whole
// graph, with real tasks' times, at the reach that the largest jobs need.
func BenchmarkExtrapolation(b *testing.B) {
	for _, c := range []struct {
		name                string
		plan                tasks.Plan
		corner, rows, nodes int
	}{
		{"Exact", tasks.Plan{N: 400_000, TileSize: 2016}, 4, 49, 16},
		{"TLR", tasks.Plan{N: 1e6, TileSize: 3912, LowRank: true}, 16, 128, 16},
	} {
		b.Run(c.name, func(b *testing.B) {
			problem, evaluation := workload.Square(c.plan.N, c.plan.TileSize, 1, 1e-6)
			m, err := Calibrate(b.Context(), c.plan, problem.Points, evaluation, c.corner)
			testkit.Must(b, err)
			for b.Loop() {
				whole, err := m.project(b.Context(), Hardware{}, c.nodes, c.plan.Tiles())
				testkit.Must(b, err)
				part, err := m.project(b.Context(), Hardware{}, c.nodes, c.rows)
				testkit.Must(b, err)
				b.ReportMetric(whole.elapsed, "whole-s")
				b.ReportMetric(part.elapsed/whole.elapsed, "time-ratio")
				b.ReportMetric(part.work/whole.work, "work-ratio")
				b.ReportMetric(part.peak/whole.peak, "memory-ratio")
			}
		})
	}
}

func TestTwoAdjacentPowersAreExtendedExactly(t *testing.T) {
	for power := range 3 {
		y := func(rows float64) float64 { return (70 + 3*rows) * math.Pow(rows, float64(power)) }
		if got := (growth{step: 31.0 / 15, reach: 500.0 / 31}).extend(y(15), y(31), 3); !within(got, y(500), 1+1e-9) {
			t.Errorf("power %d: got %g, want %g", power, got, y(500))
		}
	}
}

func TestALargeGraphIsCutToTheBudget(t *testing.T) {
	if rows := counted(tasks.Plan{N: 4000, TileSize: 100}).rowsWithin(1e6); rows != 40 {
		t.Errorf("a small graph was cut to %d rows", rows)
	}
	// T rows have about T³/6 tasks, each of size 27.
	if rows := counted(tasks.Plan{N: 512_000, TileSize: 1000}).rowsWithin(2e5); rows != 32 {
		t.Errorf("got %d rows, want 32", rows)
	}
}

func TestARoundRunsOnAsManyGroupsAsMemoryAllows(t *testing.T) {
	s := scaling{nodes: []int{1, 4, 16}, figures: []figures{{elapsed: 80, peak: 160}, {elapsed: 20, peak: 40}, {elapsed: 10, peak: 10}}}
	for _, c := range []struct {
		evaluations   int
		memory        int64
		seconds, peak float64
	}{{1, 0, 10, 10}, {4, 0, 20, 40}, {8, 0, 40, 80}, {17, 0, 160, 160}, {8, 50, 40, 40}, {8, 15, 80, 10}, {8, 1, 80, 10}} {
		seconds, peak := s.search([]int{c.evaluations}, 16, Hardware{Memory: c.memory})
		if !within(seconds, c.seconds, 1+1e-9) || !within(peak, c.peak, 1+1e-9) {
			t.Errorf("%+v: got %g s and %g bytes", c, seconds, peak)
		}
	}
	s.figures[0].work = 1000
	if seconds, peak := s.search([]int{16}, 16, Hardware{}); !within(seconds, 80, 1+1e-9) || !within(peak, 80, 1+1e-9) {
		t.Errorf("long evaluations took %g s and %g bytes, which are not those of two turns on pairs of nodes", seconds, peak)
	}
}

// To one group, a driver that serves several is as many times slower.
func TestTheTimeUnderASharedDriverAgreesWithASimulation(t *testing.T) {
	m, c := counted(tasks.Plan{N: 48_000, TileSize: 1000, LowRank: true}), Hardware{Threads: 8}.Cluster(4)
	alone, err := simulate(t.Context(), c, m.Plan, m.Kernels)
	testkit.Must(t, err)
	for _, groups := range []time.Duration{2, 10, 30, 100} {
		shared := c
		shared.PerTask, shared.PerInput = groups*c.PerTask, groups*c.PerInput
		want, err := simulate(t.Context(), shared, m.Plan, m.Kernels)
		testkit.Must(t, err)
		if got := figuresOf(alone).sharingDriver(int(groups)); !within(got, want.Elapsed.Seconds(), 1.25) {
			t.Errorf("%d groups: got %g s, and simulated %v", groups, got, want.Elapsed)
		}
	}
}

func TestTheDefaultHardware(t *testing.T) {
	want := simulator.Cluster{Nodes: 4, Threads: 32, Bandwidth: 3.125e9, Latency: 50 * time.Microsecond, PerTask: driverPerTask, PerInput: driverPerInput, PerBatch: driverPerBatch}
	if got := (Hardware{}).Cluster(4); got != want {
		t.Errorf("got %+v", got)
	}
}
