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
	"github.com/tilegp/tilegp/internal/transport"
)

type workerDaemon struct {
	*app
	config    cluster.Config
	name      string
	drainTime time.Duration
	monitor   monitor
	member    atomic.Pointer[transport.Member]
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
	clientFlags(flags, &w.config, "nats://"+transport.DefaultListen, "1h")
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
	reserveThreads(w.config.Threads)
	healthy := func() bool { member := w.member.Load(); return member != nil && member.Connected() }
	if err := w.monitor.serve(w.app, w.config.Credentials, healthy, w.metrics()); err != nil {
		return err
	}
	signals := stopSignals()
	stopping, stop := context.WithCancel(context.Background())
	defer stop()
	go func() { <-signals; stop() }()

	connection, err := transport.Connect(stopping, w.config)
	if errors.Is(err, context.Canceled) {
		return nil
	} else if err != nil {
		return err
	}
	defer connection.Close()
	host, _ := os.Hostname()
	member, err := transport.Join(stopping, connection, cmp.Or(w.name, fmt.Sprintf("%s-%d", host, os.Getpid())), w.config.Threads, w.config.Memory)
	if err != nil {
		return err
	}
	defer member.Close()
	w.member.Store(member)
	record := member.Record()
	w.log.Info(fmt.Sprintf("worker %s is ready: %d threads, %s, %s kernels", record.Name, record.Threads, memory.Format(record.Memory), record.Kernels))

	select {
	case err := <-member.Ended():
		return err
	case <-stopping.Done():
	}
	w.log.Info("draining; a second signal stops at once")
	member.Drain()
	select {
	case err = <-member.Ended():
		w.log.Info("drained")
	case <-signals:
	case <-time.After(w.drainTime):
		w.log.Warn("the drain timed out; drivers will redo their current evaluation")
	}
	return err
}

func (w *workerDaemon) metrics() []prometheus.Collector {
	read := func(field func(*transport.Member) int64) func() int64 {
		return func() int64 {
			if member := w.member.Load(); member != nil {
				return field(member)
			}
			return 0
		}
	}
	return []prometheus.Collector{
		gauge("worker_threads", "Threads that run tasks.", func() int { return w.config.Threads }),
		gauge("worker_jobs", "Jobs being served.", read(func(m *transport.Member) int64 { return int64(m.Record().Jobs) })),
		gauge("worker_tile_bytes", "Bytes of tiles held.", read(func(m *transport.Member) int64 { return m.Record().Held })),
		counter("worker_tasks_total", "Tasks done.", read(func(m *transport.Member) int64 { return m.Record().Tasks })),
		counter("worker_sent_bytes_total", "Tile bytes sent to other workers.", read((*transport.Member).BytesSent)),
		counter("worker_fetched_bytes_total", "Tile bytes fetched from other workers.", read((*transport.Member).BytesFetched)),
		counter("worker_malformed_messages_total", "Messages dropped as malformed.", read((*transport.Member).Malformed)),
	}
}
