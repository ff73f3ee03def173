package bench

import (
	"flag"
	"slices"
	"testing"
	"time"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/cluster/simulator"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/workload"
	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

var slower = flag.Float64("slower", 1, "stretches a rehearsal's time further by this factor, for a machine that does not keep up")

// stretch is how many times as long as on the modelled cluster everything lasts.
type stretch float64

func (s stretch) of(d time.Duration) time.Duration { return time.Duration(float64(s) * float64(d)) }

// BenchmarkRehearsal checks the simulator against the real driver, 16 NATS servers
// and 16 worker processes. Tasks wait out their modelled time, and tiles travel at
// their modelled size. Every time is stretched by one factor, so that this machine
// can move the tiles, and the results are divided by it.
func BenchmarkRehearsal(b *testing.B) {
	requireLong(b)
	const nodes = 16
	// Its 40 tile rows are split, and enough for every stage of an update and for bundles.
	lowRank, exact := tasks.Plan{N: 43_840, TileSize: 1096, LowRank: true}, tasks.Plan{N: 14_400, TileSize: 600, Wide: true}
	for _, c := range []struct {
		name                 string
		plan                 tasks.Plan
		cornerTiles, threads int
		bandwidth, stretch   float64
	}{
		{"TLR/25Gbit", lowRank, 24, 32, 25e9 / 8, 100}, {"TLR/700MB", lowRank, 24, 32, 0.7e9, 40},
		{"Exact/25Gbit", exact, 6, 4, 25e9 / 8, 100}, {"Exact/700MB", exact, 6, 4, 0.7e9, 30},
	} {
		b.Run(c.name, func(b *testing.B) {
			p, modelled := newProjector(b, c.plan, 1e-6, c.cornerTiles), hardware(nodes, c.threads)
			modelled.Bandwidth = c.bandwidth
			free := modelled
			free.Bandwidth, free.Latency = 1e18, 0
			for b.Loop() {
				projected := p.project(b, modelled)
				rehearsed := rehearse(b, p, modelled, projected.DriverBusy, stretch(*slower*c.stretch))
				b.ReportMetric(rehearsed.late*1e3, "late-ms")
				b.ReportMetric(rehearsed.seconds, "rehearsed-s")
				b.ReportMetric(projected.Elapsed.Seconds(), "projected-s")
				b.ReportMetric(p.project(b, free).Elapsed.Seconds(), "free-links-s")
				b.ReportMetric(float64(rehearsed.sent)/1e9, "rehearsed-GB")
				b.ReportMetric(float64(projected.Sent)/1e9, "projected-GB")
				b.ReportMetric(float64(rehearsed.peak)/1e6, "rehearsed-MB/node")
				b.ReportMetric(float64(projected.Peak)/1e6, "projected-MB/node")
			}
		})
	}
}

// rehearsal holds what was measured, in the terms of a [simulator.Outcome].
type rehearsal struct {
	seconds    float64
	sent, peak int64
	// late is the mean of the real seconds by which tasks overran. It shows whether the machine kept up.
	late float64
}

// rehearse runs a projected job on processes.
func rehearse(b *testing.B, p projector, modelled simulator.Cluster, driverBusy time.Duration, s stretch) (r rehearsal) {
	// A message crosses its sender's link and its receiver's.
	shape := linkShape{Bandwidth: modelled.Bandwidth / float64(s), Delay: s.of(modelled.Latency) / 2}
	servers, stopNodes := startNodes(b, modelled.Nodes, modelled.Threads, shape)
	defer stopNodes()
	driverLink, err := openLink(servers[0], shape)
	testkit.Must(b, err)
	defer driverLink.Close()

	problem, evaluation := workload.Square(1, 1, 1, 0)
	config := cluster.Config{NATS: driverLink.Addr().String(), MinWorkers: modelled.Nodes, Lease: rehearsalLease, SnapshotEvery: 1000 * time.Hour}
	job, err := cluster.Open(b.Context(), config, problem)
	testkit.Must(b, err)
	defer job.Close()

	work := cholesky(p.plan)
	list := standIns(work, p.model, s)
	// The driver waits out its own time too, in equal parts for the tasks.
	perTask, owed := s.of(driverBusy)/time.Duration(len(list)), time.Duration(0)
	started := time.Now()
	outcome, err := job.Run(b.Context(), cluster.Work{
		Graph: slices.Values(list), Evaluation: evaluation, Bytes: work.Bytes, Window: work.Window, Rows: work.Rows,
		Finished: func(_ tasks.Op, result tasks.Result) {
			owed += perTask
			r.late += result.Values[0] / float64(len(list))
		},
		Progress: func(int, int, float64) {
			before := time.Now()
			owed += s.of(modelled.PerBatch)
			time.Sleep(owed)
			owed -= time.Since(before)
		},
	})
	r.seconds = time.Since(started).Seconds() / float64(s)
	testkit.Must(b, err)
	if outcome.Restarts > 0 {
		b.Fatal("a worker was lost during the rehearsal")
	}
	for worker, bytes := range outcome.Fetched {
		r.sent, r.peak = r.sent+bytes, max(r.peak, outcome.Held[worker])
	}
	return r
}

// standIn lasts for the seconds of its first argument. The others are the shape of
// the tile that it writes, whose values are arbitrary. It reports by how much it overran.
var standIn = tasks.MustRegister("stand-in", func(c *tasks.Context) error {
	ends := time.Now().Add(time.Duration(c.Args[0] * float64(time.Second)))
	if c.Op.Access != tasks.None {
		shape := tlr.Shape{Rows: int(c.Args[1]), Cols: int(c.Args[2]), Rank: int(c.Args[3]), Single: int(c.Args[4])}
		if c.Op.Access == tasks.Create || c.Tile().Shape != shape {
			c.SetTile(c.Kernels().Pool.New(shape))
		}
	}
	time.Sleep(time.Until(ends))
	c.Report(time.Since(ends).Seconds())
	return nil
})

// standIns returns a graph's tasks with their tiles, slots and priorities, each as a
// standIn for the model's time and shape.
func standIns(work scheduler.Work, model simulator.Kernels, s stretch) (list []tasks.Task) {
	workload.InOrder(work.Graph, func(task tasks.Task, inputs []*tlr.Tile) *tlr.Tile {
		tile, _, cost := model(task.Op, task.Args, inputs)
		task.Kind, task.Args = standIn, []float64{s.of(cost).Seconds()}
		if tile != nil {
			task.Args = append(task.Args, float64(tile.Rows), float64(tile.Cols), float64(tile.Rank), float64(tile.Single))
		}
		list = append(list, task)
		return tile
	})
	return list
}
