package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/spf13/cobra"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/internal/memory"
	"github.com/tilegp/tilegp/tasks"
)

type workerDaemon struct {
	*app
	config    cluster.Config
	name      string
	drainTime time.Duration
	monitor   monitor
	worker    atomic.Pointer[cluster.Worker]
}

func (a *app) workerCommand() *cobra.Command {
	w := &workerDaemon{app: a}
	command := &cobra.Command{
		Use:   "worker --nats URL",
		Short: "Execute tile tasks for any driver on a broker",
		Long: `Serve every job on the broker. SIGTERM or Ctrl-C drains the worker: it hands its
tiles to the others and then exits. A second signal stops it at once.`,
		Example: `  tilegp worker --nats nats://head:4222 --token-file token --threads 32`,
		Args:    cobra.NoArgs,
		RunE:    a.action(true, func(*cobra.Command, []string) error { return w.run() }),
	}
	flags := command.Flags()
	flags.SortFlags = false
	clientFlags(flags, &w.config, "nats://"+cluster.DefaultListen, "1h")
	flags.Var(positiveCount(&w.config.Threads), "threads", "threads that run tasks (default: all cores)")
	flags.Var(sizeValue(&w.config.Memory), "memory", "memory for tiles, such as 16GB (default: 90% of the machine's)")
	flags.StringVar(&w.config.Spill, "spill", "", "`DIR` for tiles beyond --memory, or none (default: the temporary folder)")
	flags.StringVar(&w.name, "name", "", "name in logs and status (default: host and process)")
	flags.DurationVar(&w.drainTime, "drain-timeout", 10*time.Minute, "stop a drain that takes longer than this")
	w.monitor.register(flags)
	return command
}

func (w *workerDaemon) run() (err error) {
	limitHeap(w.config.Memory)
	w.config.Log, w.config.Wait = w.log, cmp.Or(w.config.Wait, time.Hour)
	if w.config, err = w.config.Resolve(); err != nil {
		return err
	}
	reserveThreads(w.config.Threads, true)
	health := func() error {
		worker := w.worker.Load()
		if worker == nil {
			return errors.New("not connected to the broker")
		}
		return worker.Health(context.Background())
	}
	if err := w.monitor.serve(w.app, w.config.Credentials, health, w.metrics()); err != nil {
		return err
	}
	signals := stopSignals()
	stopping, stop := context.WithCancel(context.Background())
	defer stop()
	go func() { <-signals; stop() }()

	worker, err := cluster.StartWorker(stopping, w.config, w.name)
	if errors.Is(err, context.Canceled) {
		return nil
	} else if err != nil {
		return err
	}
	defer worker.Close()
	w.worker.Store(worker)
	status := worker.Status()
	w.log.Info(fmt.Sprintf("worker %s is ready: %d threads, %s, %s kernels", status.Name, status.Threads, memory.Format(status.Memory), status.Kernels))

	select {
	case err := <-worker.Ended():
		return err
	case <-stopping.Done():
		return w.drain(worker, signals)
	}
}

// drain hands over the worker's tiles, unless another signal or the timeout comes first.
func (w *workerDaemon) drain(worker *cluster.Worker, signals <-chan os.Signal) (err error) {
	w.log.Info("draining; a second signal stops at once")
	worker.Drain()
	select {
	case err = <-worker.Ended():
		w.log.Info("drained")
	case <-signals:
	case <-time.After(w.drainTime):
		w.log.Warn("the drain timed out; drivers will go back to their last snapshot")
	}
	return err
}

func (w *workerDaemon) metrics() []prometheus.Collector {
	// Metrics are served, as zeros, while the worker still waits for its broker.
	status := func() (status tasks.WorkerStatus) {
		if worker := w.worker.Load(); worker != nil {
			status = worker.Status()
		}
		return status
	}
	traffic := func() (traffic cluster.Traffic) {
		if worker := w.worker.Load(); worker != nil {
			traffic = worker.Traffic()
		}
		return traffic
	}
	return []prometheus.Collector{
		gauge("worker_threads", "Threads that run tasks.", func() int { return w.config.Threads }),
		gauge("worker_jobs", "Jobs being served.", func() int { return status().Jobs }),
		gauge("worker_tile_bytes", "Bytes of tiles held.", func() int64 { return status().Held }),
		counter("worker_tasks_total", "Tasks done.", func() int64 { return status().Tasks }),
		counter("worker_sent_bytes_total", "Tile bytes sent to other workers.", func() int64 { return traffic().Sent }),
		counter("worker_fetched_bytes_total", "Tile bytes fetched from other workers.", func() int64 { return traffic().Fetched }),
		counter("worker_malformed_messages_total", "Messages dropped as malformed.", func() int64 { return traffic().Malformed }),
	}
}
