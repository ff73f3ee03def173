package transport

import (
	"context"
	"errors"
	"sync"

	"go.uber.org/zap"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
	"github.com/tilegp/tilegp/worker"
)

// workerSession is a member's side of one job. The member's mutex guards the
// hostedJob and the receiver.
type workerSession struct {
	hostedJob
	member *Member
	job    string
	id     tasks.WorkerID
	out    *sender
	in     receiver
	ctx    context.Context
	cancel context.CancelFunc
	peers  sync.Map     // addresses by tasks.WorkerID
	kinds  []tasks.Kind // this process's, by the driver's numbers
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
		s.out.write(&tasks.Report{Ready: true, Abilities: &tasks.Abilities{Kinds: tasks.Kinds(), Families: covariance.Families()}})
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
	m.claim(s, tasks.Claim{})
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
	if directive.Lacks != "" {
		s.member.log.Warn("declining a job: this worker lacks "+directive.Lacks, zap.String("job", s.job))
		return nil
	}
	if directive.Claim != nil {
		s.member.claim(s, *directive.Claim)
		return nil
	}
	for _, peer := range directive.Peers {
		if !validName(peer.Address) {
			return errors.New("an impossible worker address")
		}
		s.peers.Store(peer.ID, peer.Address)
	}
	if directive.Run != s.number {
		if err := s.begin(&directive); err != nil {
			return err
		}
	}
	if s.run != nil {
		s.translateKinds(directive.Orders.Assign)
		s.run.Submit(directive.Orders)
	}
	return nil
}

// begin takes the first directive of a run, or the one that ends it.
func (s *workerSession) begin(directive *tasks.Directive) error {
	if directive.Run != 0 && (directive.Evaluation == nil || s.problem == nil) {
		return errors.New("orders for a run that has not begun")
	}
	if len(directive.Kinds) > int(tasks.Unknown) {
		return errors.New("more task kinds than a table holds")
	}
	s.kinds = s.kinds[:0]
	for _, name := range directive.Kinds {
		s.kinds = append(s.kinds, tasks.Lookup(name))
	}
	s.switchTo(directive.Run, directive.Evaluation, s.setup(directive.Run))
	return nil
}

// translateKinds replaces the driver's numbers of kinds by this process's.
func (s *workerSession) translateKinds(assignments []tasks.Assignment) {
	for i := range assignments {
		op := &assignments[i].Op
		if int(op.Kind) < len(s.kinds) {
			op.Kind = s.kinds[op.Kind]
		} else {
			op.Kind = tasks.Unknown
		}
	}
}

func (s *workerSession) setup(run uint32) worker.Setup {
	return worker.Setup{
		Report: func(done tasks.Completion) {
			if done.Ended != 0 { // not a copy or a delivery
				s.member.tasksDone.Add(1)
			}
			s.out.writeCompletion(run, done)
		},
		Fetch: func(ctx context.Context, input tasks.Input) *tlr.Tile {
			tile, err := s.fetch(ctx, run, input)
			if err != nil && ctx.Err() == nil {
				s.member.log.Debug("cannot fetch a tile", zap.Error(err))
				report := tasks.Report{Run: run, Stalled: true, Input: input}
				if errors.Is(err, errOversized) {
					report.NoRoom = err.Error()
				}
				s.out.write(&report)
			}
			return tile
		},
	}
}
