package transport

import (
	"context"
	"fmt"
	"time"

	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/worker"
)

// frozenFor returns how long a worker's spill disk has not answered, if that is
// more than a lease, and otherwise 0.
func frozenFor(w *worker.Worker, lease time.Duration) time.Duration {
	if wait := w.DiskWait(); wait > lease {
		return wait
	}
	return 0
}

// watchDisk reports a frozen disk again and again, and then 0 when it has recovered.
func watchDisk(ctx context.Context, w *worker.Worker, lease time.Duration, report func(wait time.Duration)) {
	for last := time.Duration(0); sleep(ctx, lease/5); {
		wait := frozenFor(w, lease)
		if wait > 0 || last > 0 {
			report(wait)
		}
		last = wait
	}
}

// reportDisk tells every driver.
func (m *Member) reportDisk(wait time.Duration) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	for _, s := range m.sessions {
		s.out.write(&tasks.Report{DiskWait: wait, Recovered: wait == 0})
	}
}

// Health names what keeps the worker from serving, or returns nil.
func (m *Member) Health(ctx context.Context) error {
	if wait := frozenFor(m.worker, m.config.Lease); wait > 0 {
		return fmt.Errorf("the spill disk at %s has not answered for %v", m.worker.Spill, wait.Round(time.Second))
	}
	return m.Connection.Health(ctx)
}
