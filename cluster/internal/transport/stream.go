package transport

import (
	"context"
	"encoding/binary"
	"errors"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tilegp/tilegp/tasks"
)

// Core NATS delivers a message at most once. A session's frames need exactly
// once and in order, so each direction is a byte stream: one segment is in flight
// until it is acknowledged, and what is queued meanwhile becomes the next batch.

func ordersSubject(address string) string { return "tilegp.worker." + address + ".orders" }
func tilesSubject(address string) string  { return "tilegp.worker." + address + ".tiles" }
func reportsSubject(job string) string    { return "tilegp.job." + job + ".reports" }

// sender is the writing end of a stream.
type sender struct {
	// heard is when the peer last answered, in Unix nanoseconds.
	heard atomic.Int64

	mutex   sync.Mutex
	pending []byte
	closing bool
	queued  chan struct{}
}

func newSender() *sender {
	s := &sender{queued: make(chan struct{}, 1)}
	s.heard.Store(time.Now().UnixNano())
	signal(s.queued)
	return s
}

// write queues a frame.
func (s *sender) write(frame tasks.Message) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.appendFrame(frame, nil)
}

// appendFrame adds a message after its length. The mutex is held.
func (s *sender) appendFrame(head tasks.Message, payload []float64) {
	start := len(s.pending)
	s.pending = tasks.Encode(append(s.pending, 0, 0, 0, 0), head, nil, payload)
	binary.LittleEndian.PutUint32(s.pending[start:], uint32(len(s.pending)-start-4))
	signal(s.queued)
}

// close makes run return once what is queued has been delivered.
func (s *sender) close() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.closing = true
	signal(s.queued)
}

// run delivers the stream, with an empty segment each heartbeat that has
// nothing else. It returns when the stream is closed, the context ends or the
// peer has no such session.
func (s *sender) run(ctx context.Context, c *Connection, subject string, head tasks.Segment) {
	ticker := time.NewTicker(c.heartbeat())
	defer ticker.Stop()
	var message []byte
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.queued:
		case <-ticker.C:
		}
		s.mutex.Lock()
		size := min(len(s.pending), c.pieceBytes())
		message = tasks.Encode(message[:0], &head, s.pending[:size])
		s.pending = s.pending[size:]
		if len(s.pending) > 0 {
			signal(s.queued)
		}
		last := s.closing && len(s.pending) == 0
		s.mutex.Unlock()

		var ack tasks.Ack
		if _, ok := c.ask(ctx, subject, message, &ack, math.MaxInt64); !ok || ack.Reset || last {
			return
		}
		s.heard.Store(time.Now().UnixNano())
		head.Offset += uint64(size)
	}
}

// receiver is the reading end of a stream.
type receiver struct {
	offset  uint64
	partial []byte
}

// accept passes on each frame that a segment completes, and ignores a repeated
// segment. After an error the stream cannot continue.
func (r *receiver) accept(offset uint64, data []byte, deliver func(frame []byte) error) error {
	if offset < r.offset {
		return nil
	}
	if offset > r.offset {
		return errors.New("a gap in a session's stream")
	}
	r.offset += uint64(len(data))
	r.partial = append(r.partial, data...)
	for len(r.partial) >= 4 {
		size := int(binary.LittleEndian.Uint32(r.partial))
		if size > tasks.MaxHeadBytes {
			return errors.New("a frame exceeds the size limit")
		}
		if len(r.partial) < 4+size {
			break
		}
		if err := deliver(r.partial[4 : 4+size]); err != nil {
			return err
		}
		r.partial = r.partial[4+size:]
	}
	return nil
}

var (
	accepted = tasks.Encode(nil, &tasks.Ack{}, nil)
	reset    = tasks.Encode(nil, &tasks.Ack{Reset: true}, nil)
)
