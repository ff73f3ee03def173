package bench

import (
	"runtime"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/cluster/simulator"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/workload"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// hollow keeps a graph's accesses, and gives it tasks that only make a tile of one element.
func hollow(graph tasks.Graph) tasks.Graph {
	return func(yield func(tasks.Task) bool) {
		for task := range graph {
			task.Kind = tasks.Load
			if task.Access == tasks.None {
				task.Kind = tasks.Empty
			}
			if !yield(task) {
				return
			}
		}
	}
}

// clockSeconds reads a clock of processor time.
func clockSeconds(b *testing.B, clock int32) float64 {
	var now unix.Timespec
	testkit.Must(b, unix.ClockGettime(clock, &now))
	return float64(now.Nano()) / 1e9
}

// BenchmarkDriver sets the processor time of a real driver's loop beside what a projection
// allows it. The rest of its process decodes reports, serves NATS and collects garbage,
// on other cores if it has them. The broker and the workers are other processes.
func BenchmarkDriver(b *testing.B) {
	const workers, threads = 4, 32
	config := cluster.Config{NATS: threadedProcesses(b, workers, threads), MinWorkers: workers}
	million := tasks.Plan{N: 1e6, TileSize: 3912, LowRank: true}.Split()
	problem, evaluation := workload.Square(3*million.Tiles(), 1, 1, 0) // a point for each column of tiles and of bundles
	job, err := cluster.Open(b.Context(), config, problem)
	testkit.Must(b, err)
	defer job.Close()
	for name, p := range map[string]tasks.Plan{"TLR": million, "Exact": {N: 100 * 4032, TileSize: 4032, Wide: true}} {
		b.Run(name, func(b *testing.B) {
			work := cholesky(p)
			work.Graph = hollow(work.Graph)
			projected, err := simulator.Run(hardware(workers, threads), work, simulator.Real(problem.Executor(evaluation, &tlr.Pool{})), nil)
			testkit.Must(b, err)
			runtime.LockOSThread()
			defer runtime.UnlockOSThread()
			for b.Loop() {
				loop, process := clockSeconds(b, unix.CLOCK_THREAD_CPUTIME_ID), clockSeconds(b, unix.CLOCK_PROCESS_CPUTIME_ID)
				outcome, err := job.Run(b.Context(), cluster.Work{Graph: work.Graph, Evaluation: evaluation, Window: work.Window, Rows: work.Rows})
				testkit.Must(b, err)
				b.ReportMetric(clockSeconds(b, unix.CLOCK_THREAD_CPUTIME_ID)-loop, "loop-s")
				b.ReportMetric(clockSeconds(b, unix.CLOCK_PROCESS_CPUTIME_ID)-process, "process-s")
				b.ReportMetric(projected.DriverBusy.Seconds(), "projected-s")
				b.ReportMetric(float64(outcome.Tasks), "tasks")
			}
		})
	}
}
