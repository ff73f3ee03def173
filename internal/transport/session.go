package transport

import (
	"context"
	"errors"
	"sync"

	"go.uber.org/zap"

	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
	"github.com/tilegp/tilegp/worker"
)

// workerSession is a member's side of one job. The member's mutex guards the
// tenancy and the receiver.
type workerSession struct {
	tenancy
	member *Member
	job    string
	id     tasks.WorkerID
	out    *sender
	in     receiver
	ctx    context.Context
	cancel context.CancelFunc
	peers  sync.Map // addresses by tasks.WorkerID
}

// openSession starts to serve a job. The mutex is held.
func (m *Member) openSession(head tasks.Segment) *workerSession {
	s := &workerSession{member: m, job: head.Job, id: head.Session, out: newSender()}
	s.worker = m.worker
	s.ctx, s.cancel = context.WithCancel(m.ctx)
	m.sessions[s.job] = s
	m.routines.Go(s.load)
	m.routines.Go(func() {
		s.out.run(s.ctx, m.Connection, reportsSubject(s.job), tasks.Segment{Job: s.job, Session: s.id})
		s.close()
	})
	return s
}

// load reads the problem, for as long as the session lasts.
func (s *workerSession) load() {
	m := s.member
	data, err := m.getObject(s.ctx, inputs, s.job, m.record.Memory)
	for err != nil && !errors.Is(err, errTooLarge) {
		m.log.Debug("cannot read a job's input yet", zap.Error(err))
		if !sleep(s.ctx, retryPause) {
			return
		}
		data, err = m.getObject(s.ctx, inputs, s.job, m.record.Memory)
	}
	var problem *tasks.Problem
	if err == nil {
		problem, err = tasks.DecodeProblem(data)
	}
	if err != nil {
		s.out.write(&tasks.Report{Error: err.Error()})
		return
	}
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if s.ctx.Err() == nil {
		s.problem = problem
		s.out.write(&tasks.Report{Ready: true})
		m.log.Info("serving a job", zap.String("job", s.job), zap.Int("n", problem.Points.Len()))
	}
}

func (s *workerSession) close() {
	m := s.member
	m.mutex.Lock()
	defer m.mutex.Unlock()
	s.cancel()
	if s.run != nil {
		s.run.Close()
	}
	if m.sessions[s.job] == s {
		delete(m.sessions, s.job)
		m.log.Info("left a job", zap.String("job", s.job))
	}
	if m.draining && len(m.sessions) == 0 {
		m.finish(nil)
	}
}

func (s *workerSession) handle(frame []byte) error {
	var directive tasks.Directive
	if _, err := tasks.Decode(frame, &directive); err != nil {
		return err
	}
	if directive.End {
		s.cancel()
		return nil
	}
	for _, peer := range directive.Peers {
		if !validName(peer.Address) {
			return errors.New("an impossible worker address")
		}
		s.peers.Store(peer.ID, peer.Address)
	}
	if number := directive.Run; number != s.number {
		if number != 0 && (directive.Evaluation == nil || s.problem == nil) {
			return errors.New("orders for a run that has not begun")
		}
		if err := s.switchTo(number, directive.Evaluation, s.setup(number)); err != nil {
			s.out.write(&tasks.Report{Error: err.Error()})
		}
	}
	if s.run != nil {
		s.run.Submit(directive.Orders)
	}
	return nil
}

func (s *workerSession) setup(run uint32) worker.Setup {
	return worker.Setup{
		Report: func(done tasks.Completion) {
			s.member.tasksDone.Add(1)
			s.out.write(&tasks.Report{Run: run, Done: &done})
		},
		Fetch: func(ctx context.Context, input tasks.Input) *tlr.Tile {
			tile, err := s.fetch(ctx, run, input)
			if err != nil && ctx.Err() == nil {
				s.member.log.Debug("cannot fetch a tile", zap.Error(err))
				s.out.write(&tasks.Report{Run: run, Stalled: true})
			}
			return tile
		},
	}
}
