package transport

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// A receiver asks for one stretch of a tile at a time. It so never has more on the
// way than it has fetchers, and is never a slow consumer. The holder answers in
// chunks that fit a NATS server's read buffer: the server passes those on as they
// are, and would copy a longer message into new memory.

const (
	chunkBytes = 63 << 10
	// mostAsked bounds the values of one request.
	mostAsked = 1 << 16
)

var errOversized = errors.New("exceeds the worker's memory")

// chunk is a decoded answer.
type chunk struct {
	tasks.Chunk
	payload []byte
}

// inbox routes chunks to the fetches that asked for them.
type inbox struct {
	subject string

	mutex   sync.Mutex
	last    uint64
	fetches map[uint64]chan chunk
}

// open numbers a fetch, and returns a queue with room for so many of its chunks.
func (in *inbox) open(room int) (uint64, <-chan chunk) {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	in.last++
	in.fetches[in.last] = make(chan chunk, room)
	return in.last, in.fetches[in.last]
}

func (in *inbox) close(fetch uint64) {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	delete(in.fetches, fetch)
}

// deliver drops a chunk that no fetch has room for. If it is missed, it is asked for again.
func (in *inbox) deliver(c chunk) {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	select {
	case in.fetches[c.Fetch] <- c:
	default:
	}
}

func (m *Member) receiveChunk(message *nats.Msg) {
	if len(message.Data) == 0 { // the server's notice that the holder is not connected
		return
	}
	var c chunk
	payload, ok := m.decode(message.Data, &c.Chunk)
	if ok {
		c.payload = payload
		m.inbox.deliver(c)
	}
}

// chunkValues is the most values that a chunk carries.
func (c *Connection) chunkValues() int { return min(chunkBytes, c.pieceBytes()) / 8 }

// download is a tile on its way. Its request's Offset is how many values have arrived.
type download struct {
	*workerSession
	subject string
	request tasks.ChunkRequest
	chunks  <-chan chunk
	tile    *tlr.Tile // nil until the first chunk gives its shape
}

// fetch copies a tile from its holder.
func (s *workerSession) fetch(ctx context.Context, run uint32, input tasks.Input) (*tlr.Tile, error) {
	m := s.member
	stored, _ := s.peers.Load(input.Holder)
	address, known := stored.(string)
	if !known {
		return nil, fmt.Errorf("worker %d is unknown", input.Holder)
	}
	d := download{workerSession: s, subject: tilesSubject(address)}
	d.request = tasks.ChunkRequest{Job: s.job, Run: run, Version: input.Version, Count: m.pieceBytes() / 8}
	// There is room for the answers to a request and to its repeat.
	d.request.Fetch, d.chunks = m.inbox.open(2 * (d.request.Count/m.chunkValues() + 1))
	defer m.inbox.close(d.request.Fetch)

	heard, timeout := time.Now().UnixNano(), m.heartbeat()/2
	for !d.complete() {
		// The driver notices a dead holder well within this patience.
		if m.silence(heard) >= 4*m.config.Lease {
			return nil, errors.New("the holder does not answer")
		}
		before := d.request.Offset
		if err := d.ask(ctx, timeout); err != nil {
			return nil, err
		}
		if d.request.Offset > before {
			heard = time.Now().UnixNano()
		} else if m.Connected() {
			timeout = min(2*timeout, m.config.Lease/2) // the link may just be slow
		}
	}
	return d.tile, nil
}

func (d *download) complete() bool { return d.tile != nil && d.request.Offset == len(d.tile.Data) }

// ask requests the next stretch, and takes its chunks in order until it has them all
// or none has come for the timeout.
func (d *download) ask(ctx context.Context, timeout time.Duration) error {
	m := d.member
	if m.nats.PublishRequest(d.subject, m.inbox.subject, tasks.Encode(nil, &d.request, nil)) != nil {
		timeout = min(retryPause, m.heartbeat()) / 4 // the link is down, and may soon be back
	}
	timer := time.NewTimer(timeout)
	defer timer.Stop()
	for end := d.request.Offset + d.request.Count; d.request.Offset < end && !d.complete(); {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-timer.C:
			return nil
		case c := <-d.chunks:
			if c.Offset != d.request.Offset { // a repeat, or one that follows a loss
				continue
			}
			if err := d.store(c); err != nil {
				return err
			}
			timer.Reset(timeout)
		}
	}
	return nil
}

// store adds the next chunk to the tile.
func (d *download) store(c chunk) error {
	if c.Missing {
		return errors.New("the holder does not have the tile")
	}
	if d.tile == nil {
		if c.Shape.Check() != nil {
			return fmt.Errorf("a tile of shape %+v is impossible", c.Shape)
		}
		if c.Shape.Bytes() > d.member.record.Memory {
			return fmt.Errorf("a tile of %d×%d %w", c.Shape.Rows, c.Shape.Cols, errOversized)
		}
		d.tile = d.pool.New(c.Shape)
	}
	filled, ok := expandRuns(d.tile.Data[c.Offset:], c.payload)
	if !ok || c.Shape != d.tile.Shape || filled == 0 && !d.complete() {
		return errors.New("a chunk does not match its tile")
	}
	d.request.Offset += filled
	d.member.bytesFetched.Add(int64(len(c.payload)))
	return nil
}

// serveChunks answers a request for a stretch of a tile.
func (m *Member) serveChunks(message *nats.Msg) {
	var request tasks.ChunkRequest
	if _, ok := m.decode(message.Data, &request); !ok {
		return
	}
	if request.Offset < 0 || request.Count < 1 || request.Count > mostAsked {
		m.drop(errors.New("an impossible chunk request"))
		return
	}
	m.mutex.Lock()
	var read func(tasks.ID, func(*tlr.Tile)) bool
	if s := m.sessions[request.Job]; s != nil && s.run != nil && s.number == request.Run {
		read = s.run.Read
	}
	m.mutex.Unlock()
	head, left := tasks.Chunk{Fetch: request.Fetch, Offset: request.Offset}, request.Count
	for left > 0 {
		found := read != nil && read(request.Version, func(tile *tlr.Tile) {
			rest := tile.Data[min(head.Offset, len(tile.Data)):]
			rest = rest[:min(left, len(rest))]
			covered := m.runs.cut(rest, m.chunkValues())
			head.Shape = tile.Shape
			m.chunk = tasks.Encode(m.chunk[:0], &head, m.runs.table, m.runs.values...)
			m.bytesSent.Add(int64(m.runs.bytes()))
			head.Offset, left = head.Offset+covered, len(rest)-covered
		})
		if !found {
			head.Missing, left = true, 0
			m.chunk = tasks.Encode(m.chunk[:0], &head, nil)
		}
		respond(message, m.chunk)
	}
}
