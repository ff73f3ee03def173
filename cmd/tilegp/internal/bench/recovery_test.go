package bench

import (
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"

	"github.com/tilegp/tilegp/internal/testkit"
)

// onThreeWorkers runs a likelihood on new processes, and kills one worker after the
// given time, unless that is 0. It adds to the result the driver's "seconds", the
// "worker_MB" that the workers together had at their peaks, and the "cpu_seconds"
// of the workers and the broker.
func onThreeWorkers(b *testing.B, killAfter time.Duration, data, flags string) result {
	address, err := testkit.FreeAddress()
	testkit.Must(b, err)
	broker := command(b, "broker --listen %s", address)
	testkit.Must(b, broker.Start())
	defer stop(broker)
	workers := make([]*exec.Cmd, 3)
	for i := range workers {
		workers[i] = command(b, "worker --threads 1 --nats %s", address)
		testkit.Must(b, workers[i].Start())
		defer stop(workers[i])
	}
	if killAfter > 0 {
		defer time.AfterFunc(killAfter, func() { _ = workers[1].Process.Kill() }).Stop()
	}
	started := time.Now()
	r := run(b, "loglik %s --params %s --nats %s --min-workers 3 %s", data, model, address, flags)
	r["seconds"] = time.Since(started).Seconds()
	for _, worker := range workers {
		stop(worker)
		r["worker_MB"] += float64(worker.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) * 1024 / 1e6
	}
	stop(broker)
	for _, process := range append(workers, broker) {
		r["cpu_seconds"] += (process.ProcessState.UserTime() + process.ProcessState.SystemTime()).Seconds()
	}
	return r
}

// stop ends a process, which may have ended already.
func stop(process *exec.Cmd) {
	_ = process.Process.Signal(os.Interrupt)
	_ = process.Wait()
}

// BenchmarkLostWorker kills one of three workers at 70% of an undisturbed run's time.
func BenchmarkLostWorker(b *testing.B) {
	const flags = "--method tlr --snapshot-every 1s"
	data := simulated(b, 100_000, "--method vecchia")
	for b.Loop() {
		calm := onThreeWorkers(b, 0, data, flags)
		disturbed := onThreeWorkers(b, time.Duration(0.7*calm["seconds"]*1e9), data, flags)
		if disturbed["loglik"] != calm["loglik"] || disturbed["restarts"] == 0 {
			b.Fatalf("log-likelihood %v after %v restarts, against %v", disturbed["loglik"], disturbed["restarts"], calm["loglik"])
		}
		b.ReportMetric(100*disturbed["tasks_repeated"]/disturbed["tasks"], "%repeated")
		b.ReportMetric(calm["seconds"], "calm-s")
		b.ReportMetric(disturbed["seconds"], "disturbed-s")
	}
}

// BenchmarkSnapshotCost sets snapshots beside none.
func BenchmarkSnapshotCost(b *testing.B) {
	data := simulated(b, 100_000, "--method vecchia")
	for _, setting := range []struct{ name, every string }{{"None", "1000h"}, {"Default", "0"}, {"EverySecond", "1s"}} {
		b.Run(setting.name, func(b *testing.B) {
			for b.Loop() {
				r := onThreeWorkers(b, 0, data, "--method tlr --snapshot-every "+setting.every)
				b.ReportMetric(r["seconds"], "s")
				b.ReportMetric(r["cpu_seconds"], "cpu-s")
				b.ReportMetric(r["worker_MB"], "worker-MB")
			}
		})
	}
}
