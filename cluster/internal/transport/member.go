package transport

import (
	"context"
	"crypto/rand"
	"errors"
	"maps"
	"os"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/worker"
)

// maxJobs bounds the jobs that one worker serves at a time.
const maxJobs = 256

// Member is a worker on NATS. It serves every job whose driver asks.
type Member struct {
	*Connection
	record        tasks.WorkerStatus
	worker        *worker.Worker
	subscriptions []*nats.Subscription
	ctx           context.Context
	cancel        context.CancelFunc
	routines      sync.WaitGroup
	ended         chan error

	inbox     string        // the subject that chunks come to
	fetches   atomic.Uint64 // numbers the downloads
	downloads sync.Map      // those under way, by number

	// Reused by the one routine that serves tiles.
	chunk []byte
	runs  runs

	tasksDone, bytesSent, bytesFetched atomic.Int64

	mutex    sync.Mutex
	sessions map[string]*workerSession // by job
	claims   []*claim                  // in order of arrival
	draining bool
}

// Join starts a worker and announces it.
func Join(ctx context.Context, c *Connection, name string, threads int, memory int64) (*Member, error) {
	path, err := linalg.Active()
	if err != nil {
		return nil, err
	}
	host, _ := os.Hostname() // workers that do not know theirs count as one host
	m := &Member{
		Connection: c, worker: worker.New(worker.Limits{Threads: threads, Memory: memory, Spill: c.config.Spill}),
		ended: make(chan error, 1), sessions: map[string]*workerSession{},
		inbox:  c.nats.NewInbox(),
		record: tasks.WorkerStatus{Address: rand.Text(), Name: name, Host: host, Threads: threads, Memory: memory, Kernels: string(path)},
	}
	m.ctx, m.cancel = context.WithCancel(context.Background())
	for subject, handler := range map[string]nats.MsgHandler{
		ordersSubject(m.record.Address): m.receive, tilesSubject(m.record.Address): m.serveChunks, m.inbox: m.receiveChunk,
	} {
		subscription, err := c.nats.Subscribe(subject, handler)
		if err != nil {
			m.Close()
			return nil, err
		}
		m.subscriptions = append(m.subscriptions, subscription)
	}
	m.renew(ctx)
	m.routines.Go(func() {
		for sleep(m.ctx, c.heartbeat()) {
			m.renew(m.ctx)
			m.supervise()
		}
	})
	m.routines.Go(func() { watchDisk(m.ctx, m.worker, c.config.Lease, m.reportDisk) })
	return m, nil
}

// Record returns the worker's current status.
func (m *Member) Record() tasks.WorkerStatus {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	record := m.record
	record.Held, record.Tasks, record.Jobs, record.Draining = m.worker.Held(), m.tasksDone.Load(), len(m.sessions), m.draining
	return record
}

// BytesSent counts the tile bytes sent to other workers.
func (m *Member) BytesSent() int64 { return m.bytesSent.Load() }

// BytesFetched counts the tile bytes fetched from other workers.
func (m *Member) BytesFetched() int64 { return m.bytesFetched.Load() }

func (m *Member) renew(ctx context.Context) {
	record := m.Record()
	if err := m.announce(ctx, workerPrefix+record.Address, &record); err != nil {
		m.log.Debug("cannot renew the worker's record", zap.Error(err))
	}
}

// supervise frees the tiles of dead drivers.
func (m *Member) supervise() {
	if err := m.brokerLost(); err != nil {
		m.finish(err)
	}
	m.mutex.Lock()
	sessions := slices.Collect(maps.Values(m.sessions))
	m.mutex.Unlock()
	for _, s := range sessions {
		if m.expired(m.ctx, jobPrefix+s.job, s.out.heard.Load()) {
			m.log.Warn("the driver is gone; freeing its tiles", zap.String("job", s.job))
			s.cancel()
		}
	}
}

// Ended delivers nil once a drain is complete, or the error that stops the worker.
func (m *Member) Ended() <-chan error { return m.ended }

func (m *Member) finish(err error) {
	select {
	case m.ended <- err:
	default:
	}
}

// Drain refuses new jobs and asks each driver to move its tiles elsewhere.
func (m *Member) Drain() {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.draining = true
	for _, s := range m.sessions {
		if s.problem == nil {
			s.cancel()
		}
		s.out.write(&tasks.Report{Draining: true})
	}
	if len(m.sessions) == 0 {
		m.finish(nil)
	}
}

// Close stops at once. Drivers that still need the worker go back to their last snapshot.
func (m *Member) Close() {
	for _, subscription := range m.subscriptions {
		_ = subscription.Unsubscribe() // fails only on a closed connection
	}
	m.mutex.Lock()
	m.draining = true
	m.mutex.Unlock()
	m.cancel()
	m.routines.Wait()
	m.worker.Close()
	ctx, cancel := shutdownContext()
	defer cancel()
	m.withdraw(ctx, workerPrefix+m.record.Address)
}

func (m *Member) receive(message *nats.Msg) {
	var head tasks.Segment
	data, ok := m.decode(message.Data, &head)
	if !ok {
		return
	}
	if !validName(head.Job) {
		m.drop(errors.New("an impossible job name"))
		return
	}
	m.mutex.Lock()
	defer m.mutex.Unlock()
	s := m.sessions[head.Job]
	if (s == nil || s.id < head.Session) && head.Offset == 0 && !m.draining && len(m.sessions) < maxJobs {
		if s != nil {
			s.cancel()
		}
		s = m.openSession(head)
	}
	if s == nil || s.id != head.Session || s.ctx.Err() != nil {
		respond(message, reset)
		return
	}
	if err := s.in.accept(head.Offset, data, s.handle); err != nil {
		m.drop(err)
		s.cancel()
	}
	respond(message, accepted)
}
