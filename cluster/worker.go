package cluster

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"sync"

	"github.com/tilegp/tilegp/cluster/internal/transport"
	_ "github.com/tilegp/tilegp/multilevel" // every worker has its kinds
	"github.com/tilegp/tilegp/tasks"
)

// Worker serves every job on a broker whose task kinds and covariance families
// this process has registered.
type Worker struct {
	member  *transport.Member
	closing sync.Once
}

// StartWorker joins the broker at config.NATS, with the configuration's threads,
// memory and spill folder. The context bounds only the wait for the broker. The
// name is for logs and status: by default the host and the process.
func StartWorker(ctx context.Context, config Config, name string) (*Worker, error) {
	connection, resolved, err := config.connect(ctx)
	if err != nil {
		return nil, err
	}
	host, _ := os.Hostname() // the process alone will do
	name = cmp.Or(name, fmt.Sprintf("%s-%d", host, os.Getpid()))
	member, err := transport.Join(ctx, connection, name, resolved.Threads, resolved.Memory)
	if err != nil {
		connection.Close()
		return nil, err
	}
	return &Worker{member: member}, nil
}

// Status returns the worker's record, as [ReadStatus] would soon show it.
func (w *Worker) Status() tasks.WorkerStatus { return w.member.Record() }

// Traffic is what has passed through a worker so far.
type Traffic struct {
	// Sent and Fetched are the bytes of tiles, to and from other workers.
	Sent, Fetched int64
	// Malformed counts the messages that were dropped.
	Malformed int64
}

// Traffic reads the worker's counters.
func (w *Worker) Traffic() Traffic {
	return Traffic{w.member.BytesSent(), w.member.BytesFetched(), w.member.Malformed()}
}

// Connected reports whether the link to the broker is up.
func (w *Worker) Connected() bool { return w.member.Connected() }

// Health names what keeps the worker from serving, or returns nil: a spill disk
// that does not answer, or a broker that is away or cannot store anything.
func (w *Worker) Health(ctx context.Context) error { return w.member.Health(ctx) }

// Drain refuses new jobs and has each driver move its tiles to other workers, so
// that nothing is redone. It returns at once; see [Worker.Ended].
func (w *Worker) Drain() { w.member.Drain() }

// Ended delivers nil once a drain is complete, or an error once the broker has
// been away for longer than [Config.Wait].
func (w *Worker) Ended() <-chan error { return w.member.Ended() }

// Close stops at once. Drivers that still need the worker go back to their last snapshot.
func (w *Worker) Close() {
	w.closing.Do(func() {
		w.member.Close()
		w.member.Connection.Close()
	})
}
