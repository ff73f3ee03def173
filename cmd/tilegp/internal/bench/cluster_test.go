package bench

import (
	"fmt"
	"math"
	"os"
	"strconv"
	"testing"
	"time"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/cluster/simulator"
	"github.com/tilegp/tilegp/cmd/tilegp/internal/plan"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/workload"
	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
)

// processes starts a broker and workers of one thread on loopback, and returns its address.
func processes(b *testing.B, workers int) string { return threadedProcesses(b, workers, 1) }

func threadedProcesses(b *testing.B, workers, threads int) string {
	address, err := testkit.FreeAddress()
	testkit.Must(b, err)
	for line := "broker --listen %s"; workers >= 0; line, workers = "worker --nats %s --threads "+strconv.Itoa(threads), workers-1 {
		process := command(b, line, address)
		testkit.Must(b, process.Start())
		b.Cleanup(func() { _ = process.Process.Signal(os.Interrupt); _ = process.Wait() }) // it may have ended
	}
	return address
}

func cholesky(p tasks.Plan) scheduler.Work { return plan.Work(p) }

// timeGraph returns the seconds that a graph takes, without setting up.
func timeGraph(b *testing.B, config cluster.Config, problem *tasks.Problem, evaluation tasks.Evaluation, work scheduler.Work) float64 {
	job, err := cluster.Open(b.Context(), config, problem)
	testkit.Must(b, err)
	defer job.Close()
	started := time.Now()
	_, err = job.Run(b.Context(), cluster.Work{Graph: work.Graph, Evaluation: evaluation, Bytes: work.Bytes, Window: work.Window, Rows: work.Rows})
	testkit.Must(b, err)
	return time.Since(started).Seconds()
}

// BenchmarkNATS has the driver, a broker and two workers in four processes.
func BenchmarkNATS(b *testing.B) {
	const count, tiles, side = 500_000, 300, 1024
	config := cluster.Config{NATS: processes(b, 2), MinWorkers: 2}
	problem, evaluation := workload.Square(side, side, 1, 0)
	for len(problem.Vectors) < side {
		problem.Vectors = append(problem.Vectors, problem.Vectors[0])
	}
	for b.Loop() {
		b.ReportMetric(count/timeGraph(b, config, problem, evaluation, scheduler.Work{Graph: workload.Empty(count), Window: 1 << 14}), "empty-tasks/s")
		b.ReportMetric(tiles*8*side*side/1e6/timeGraph(b, config, problem, evaluation, scheduler.Work{Graph: workload.Transfers(tiles), Window: 32}), "tile-MB/s")
	}
}

func hardware(nodes, threads int) simulator.Cluster {
	return plan.Hardware{Threads: threads}.Cluster(nodes)
}

// projector models a job from the real kernels' times on a corner of it.
type projector struct {
	plan  tasks.Plan
	model simulator.Kernels
}

func newProjector(b *testing.B, p tasks.Plan, accuracy float64, cornerTiles int) projector {
	problem, evaluation := workload.Square(p.N, p.TileSize, 1, accuracy)
	model, err := plan.Calibrate(b.Context(), p, problem.Points, evaluation, cornerTiles)
	testkit.Must(b, err)
	return projector{model.Plan, model.Kernels}
}

func (p projector) project(b *testing.B, c simulator.Cluster) simulator.Outcome {
	outcome, err := simulator.Run(c, cholesky(p.plan.Widen(c.Nodes, math.Inf(1))), p.model, nil)
	testkit.Must(b, err)
	return outcome
}

// BenchmarkSimulatorCheck sets projections beside real runs on two cores.
func BenchmarkSimulatorCheck(b *testing.B) {
	for _, job := range []tasks.Plan{{N: 14400, TileSize: 960}, {N: 57600, TileSize: 900, LowRank: true}} {
		p := newProjector(b, job, 1e-9, job.Tiles()/4+3)
		problem, evaluation := workload.Square(job.N, job.TileSize, 1, 1e-9)
		for workers, threads := range []int{2, 1} {
			b.Run(fmt.Sprintf("n=%d/threads=%d", job.N, threads), func(b *testing.B) {
				for b.Loop() {
					b.ReportMetric(timeGraph(b, cluster.Config{Workers: 2 * workers, Threads: threads}, problem, evaluation, cholesky(job)), "real-s")
					b.ReportMetric(p.project(b, hardware(1+workers, threads)).Elapsed.Seconds(), "projected-s")
				}
			})
		}
	}
}

func BenchmarkProjection(b *testing.B) {
	requireLong(b)
	for _, job := range []struct {
		name        string
		plan        tasks.Plan
		cornerTiles int
	}{
		{"Exact1M", tasks.Plan{N: 1e6, TileSize: 4032}, 3}, {"Exact2M", tasks.Plan{N: 2e6, TileSize: 8064}, 3},
		{"TLR1M", tasks.Plan{N: 1e6, TileSize: 3912, LowRank: true}, 24}, {"TLR2M", tasks.Plan{N: 2e6, TileSize: 3912, LowRank: true}, 24},
	} {
		b.Run(job.name, func(b *testing.B) {
			p := newProjector(b, job.plan, 1e-6, job.cornerTiles)
			slow, central := hardware(64, 32), hardware(64, 32)
			slow.Bandwidth, central.BrokerBandwidth = 0.7e9, central.Bandwidth
			clusters := []simulator.Cluster{hardware(4, 32), hardware(16, 32), hardware(64, 32), hardware(256, 32)}
			if job.plan.N == 1e6 {
				clusters = append(clusters, slow, central)
			}
			if job.name == "TLR1M" {
				clusters = append(clusters, hardware(1, 2)) // as in BenchmarkScaling
			}
			for i, c := range clusters {
				b.Run(fmt.Sprint("nodes=", c.Nodes, map[int]string{4: "-700MBps", 5: "-OneBroker"}[i]), func(b *testing.B) {
					for b.Loop() {
						o := p.project(b, c)
						b.ReportMetric(o.Elapsed.Seconds(), "projected-s")
						b.ReportMetric(o.Work.Seconds(), "work-s")
						b.ReportMetric(100*o.Work.Seconds()/o.Elapsed.Seconds()/float64(c.Nodes*c.Threads), "%efficiency")
						b.ReportMetric(100*o.DriverBusy.Seconds()/o.Elapsed.Seconds(), "%driver")
						b.ReportMetric(float64(o.Peak)/1e9, "GB/node")
					}
				})
			}
		})
	}
}
