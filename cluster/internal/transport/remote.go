package transport

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"

	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
)

// RemoteDepth is how many tasks a worker is given per thread, so that it
// fetches the inputs of some while it runs others.
const RemoteDepth = 32

// remote is a driver's fleet on NATS. It holds a session with each worker. A
// worker that was lost and returns gets a new one, and a new number, so nothing
// from its past is accepted.
type remote struct {
	*Connection
	job               string
	problem           *tasks.Problem
	events            *Events
	reports           *nats.Subscription
	ctx               context.Context
	cancel            context.CancelFunc
	routines, senders sync.WaitGroup

	mutex    sync.Mutex
	sessions map[tasks.WorkerID]*driverSession
	peers    []tasks.Peer    // every session so far
	excluded map[string]bool // workers that refused the job, or were dismissed
	status   tasks.JobStatus
	kernels  string // of the first worker
	closed   bool
	offering bool // the problem is being stored for workers that have no session yet
}

// NewRemote offers a job to the workers on a broker, now and as they appear.
func NewRemote(c *Connection, problem *tasks.Problem) (Fleet, error) {
	f := &remote{
		Connection: c, job: rand.Text(), problem: problem, events: NewEvents(),
		sessions: map[tasks.WorkerID]*driverSession{}, excluded: map[string]bool{},
	}
	host, _ := os.Hostname()
	f.status = tasks.JobStatus{Job: f.job, Host: host, N: problem.Points.Len(), Started: time.Now().Unix()}
	var err error
	if f.reports, err = c.nats.Subscribe(reportsSubject(f.job), f.receive); err != nil {
		return nil, err
	}
	f.ctx, f.cancel = context.WithCancel(context.Background())
	// Each action has its own routine: a call to JetStream may hang for seconds.
	f.repeat(c.heartbeat(), f.renew)
	f.repeat(c.heartbeat()/2, f.discover)
	f.repeat(c.heartbeat()/2, f.supervise)
	return f, nil
}

func (f *remote) repeat(interval time.Duration, action func()) {
	f.routines.Go(func() {
		for action(); sleep(f.ctx, interval); {
			action()
		}
	})
}

func (f *remote) Events() *Events { return f.events }

func (f *remote) Describe(evaluation int, fraction float64) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.status.Evaluation, f.status.Fraction = evaluation, fraction
}

func (f *remote) renew() {
	f.mutex.Lock()
	status := f.status
	status.Workers = len(f.sessions)
	f.mutex.Unlock()
	if err := f.announce(f.ctx, jobPrefix+f.job, &status); err != nil {
		f.log.Debug("cannot renew the job's record", zap.Error(err))
	}
}

// discover opens sessions with new workers, and keeps the problem in the object
// store while any worker has yet to load it.
func (f *remote) discover() {
	status, err := f.Status(f.ctx)
	if err != nil {
		f.log.Debug("cannot list the workers", zap.Error(err))
		return
	}
	f.mutex.Lock()
	loading := f.anyLoading()
	for _, s := range f.sessions {
		status.Workers = slices.DeleteFunc(status.Workers, func(w tasks.WorkerStatus) bool { return w.Address == s.record.Address })
	}
	newcomers := slices.DeleteFunc(status.Workers, func(w tasks.WorkerStatus) bool { return w.Draining || f.excluded[w.Address] })
	f.offering = len(newcomers) > 0
	f.mutex.Unlock()
	if !loading && len(newcomers) == 0 {
		return
	}
	if _, _, err = f.objectSize(f.ctx, inputs, f.job); errors.Is(err, jetstream.ErrObjectNotFound) {
		err = f.putObject(f.ctx, inputs, f.job, tasks.EncodeProblem(f.problem))
	}
	if err != nil {
		if f.ctx.Err() == nil {
			f.log.Warn("cannot store the job's input on the broker", zap.Error(err))
		}
		return
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	for _, record := range newcomers {
		f.open(record)
	}
	f.offering = false
}

func (f *remote) Loading() bool {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	return f.offering || f.anyLoading()
}

// anyLoading reports a session whose worker does not have the problem. The mutex is held.
func (f *remote) anyLoading() bool {
	for _, s := range f.sessions {
		if !s.ready {
			return true
		}
	}
	return false
}

func (f *remote) Decline(worker tasks.WorkerID, lacks string) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if s := f.sessions[worker]; s != nil {
		s.out.write(&tasks.Directive{Lacks: lacks})
	}
}

func (f *remote) Claim(worker tasks.WorkerID, claim tasks.Claim) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if s := f.sessions[worker]; s != nil {
		s.out.write(&tasks.Directive{Claim: &claim})
	}
}

func (f *remote) open(record tasks.WorkerStatus) {
	if f.closed {
		return
	}
	id := tasks.WorkerID(len(f.peers) + 1)
	ctx, cancel := context.WithCancel(f.ctx)
	s := &driverSession{
		worker: scheduler.Worker{ID: id, Threads: record.Threads, Memory: record.Memory, Depth: RemoteDepth * record.Threads, Host: record.Host},
		record: record, out: newSender(), cancel: cancel,
	}
	f.peers, f.sessions[id] = append(f.peers, tasks.Peer{ID: id, Address: record.Address}), s
	f.senders.Go(func() {
		s.out.run(ctx, f.Connection, ordersSubject(record.Address), tasks.Segment{Job: f.job, Session: id})
		f.mutex.Lock()
		defer f.mutex.Unlock()
		f.end(s)
	})
}

// end forgets a session. The mutex is held.
func (f *remote) end(s *driverSession) {
	s.cancel()
	if f.sessions[s.worker.ID] != nil {
		delete(f.sessions, s.worker.ID)
		if s.ready {
			f.events.Add(Event{Kind: Lost, Worker: s.worker, Name: s.record.Name})
		}
	}
}

// supervise ends the sessions of dead workers, and the job if the broker stays away.
func (f *remote) supervise() {
	if err := f.brokerLost(); err != nil {
		f.events.Add(Event{Kind: Failed, Err: err})
	}
	f.mutex.Lock()
	sessions := slices.Collect(maps.Values(f.sessions))
	f.mutex.Unlock()
	for _, s := range sessions {
		if f.expired(f.ctx, workerPrefix+s.record.Address, s.out.heard.Load()) {
			s.cancel()
		}
	}
}

func (f *remote) receive(message *nats.Msg) {
	var head tasks.Segment
	data, ok := f.decode(message.Data, &head)
	if !ok {
		return
	}
	f.mutex.Lock()
	s := f.sessions[head.Session]
	f.mutex.Unlock()
	if s == nil || head.Job != f.job {
		respond(message, reset)
		return
	}
	// Only this routine reads the stream, so it decodes while the driver goes on sending.
	err := s.in.accept(head.Offset, data, func(frame []byte) error {
		report, err := s.reports.read(frame)
		if report == nil {
			return err
		}
		return f.handle(s, report)
	})
	if err != nil {
		f.drop(err)
		f.mutex.Lock()
		f.end(s)
		f.mutex.Unlock()
	}
	respond(message, accepted)
}

// handle turns a report into an event, unless its session has ended.
func (f *remote) handle(s *driverSession, report *tasks.Report) error {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if f.sessions[s.worker.ID] == nil {
		return nil
	}
	event := Event{Worker: s.worker, Name: s.record.Name, Run: report.Run}
	switch {
	case report.Error != "":
		f.log.Warn("a worker cannot serve this job", zap.String("worker", s.record.Name), zap.String("cause", report.Error))
		f.excluded[s.record.Address] = true
		f.end(s)
		event.Kind, event.Err = Refused, errors.New(report.Error)
	case report.Ready && !s.ready && report.Abilities != nil:
		s.ready, event.Kind, event.Abilities = true, Joined, report.Abilities
		event.Address = s.record.Address
		f.compareKernels(s.record)
	case report.Draining:
		event.Kind = Draining
	case report.Stalled && report.NoRoom != "":
		event.Kind, event.Input, event.Err = Oversized, report.Input, errors.New(report.NoRoom)
	case report.Stalled:
		event.Kind, event.Input = Stalled, report.Input
	case report.DiskWait > 0:
		event.Kind, event.DiskWait = Frozen, report.DiskWait
	case report.Recovered:
		event.Kind = Recovered
	case report.Queued != 0:
		event.Kind, event.Claim = Queued, report.Queued
	case report.Granted != 0:
		event.Kind, event.Claim = Granted, report.Granted
	case report.Done != nil:
		event.Kind, event.Done = Completed, *report.Done
	default:
		return errors.New("a report says nothing")
	}
	f.events.Add(event)
	return nil
}

func (f *remote) compareKernels(record tasks.WorkerStatus) {
	if f.kernels == "" {
		f.kernels = record.Kernels
	} else if record.Kernels != f.kernels {
		f.log.Warn(fmt.Sprintf("workers run both %s and %s kernels, so the last digits will depend on placement; "+
			"start them all with one --kernels to repeat a result exactly", f.kernels, record.Kernels))
	}
}

func (f *remote) Send(command scheduler.Command, evaluation *tasks.Evaluation) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	s := f.sessions[command.Worker]
	if s == nil {
		return
	}
	if command.Dismiss {
		f.excluded[s.record.Address] = true
		s.dismiss()
		return
	}
	directive := tasks.Directive{Run: command.Run, Peers: f.peers[s.peersKnown:]}
	if command.Run != s.run && command.Run != 0 {
		directive.Evaluation, directive.Kinds = evaluation, tasks.Kinds()
	}
	s.run, s.peersKnown = command.Run, len(f.peers)
	s.writeOrders(directive, command.Orders)
}

func (f *remote) Close() {
	ctx, cancel := shutdownContext()
	defer cancel()
	context.AfterFunc(ctx, f.cancel)
	f.mutex.Lock()
	f.closed = true
	for _, s := range f.sessions {
		if !s.ready {
			s.cancel() // it may be a dead worker's record, and a live worker soon lets the job expire
		}
		s.dismiss()
	}
	f.mutex.Unlock()
	f.senders.Wait()
	f.cancel()
	f.routines.Wait()
	ctx, cancel = shutdownContext()
	defer cancel()
	f.withdraw(ctx, jobPrefix+f.job)
	f.deleteObject(ctx, inputs, f.job)
	_ = f.reports.Unsubscribe() // fails only on a closed connection
}
