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

// chunkValues is the most values that a chunk carries.
func (c *Connection) chunkValues() int { return min(chunkBytes, c.pieceBytes()) / 8 }

// download is a tile on its way. Its fetcher asks, and the member's subscription stores.
type download struct {
	session *workerSession
	// answered is signalled when the stretch that was asked for has come, or cannot.
	answered chan struct{}

	mutex sync.Mutex
	tile  *tlr.Tile // nil until the first chunk gives its shape
	// So many values have arrived, and have been asked for.
	filled, asked int
	complete      bool // the tile is the fetcher's from then on
	err           error
}

// fetch copies a tile from its holder.
func (s *workerSession) fetch(ctx context.Context, run uint32, input tasks.Input) (*tlr.Tile, error) {
	m := s.member
	stored, _ := s.peers.Load(input.Holder)
	address, known := stored.(string)
	if !known {
		return nil, fmt.Errorf("worker %d is unknown", input.Holder)
	}
	d := &download{session: s, answered: make(chan struct{}, 1)}
	request := tasks.ChunkRequest{Job: s.job, Run: run, Version: input.Version, Count: m.pieceBytes() / 8, Fetch: m.fetches.Add(1)}
	m.downloads.Store(request.Fetch, d)
	defer m.downloads.Delete(request.Fetch)

	// The driver notices a dead holder well within this patience.
	for heard, timeout := time.Now().UnixNano(), m.heartbeat()/2; m.silence(heard) < 4*m.config.Lease; {
		d.expect(request)
		if m.nats.PublishRequest(tilesSubject(address), m.inbox, tasks.Encode(nil, &request, nil)) != nil {
			timeout = min(retryPause, m.heartbeat()) / 4 // the link is down, and may soon be back
		}
		filled, whole, err := d.await(ctx, request.Offset, timeout)
		switch {
		case err != nil || whole != nil:
			return whole, err
		case filled > request.Offset:
			request.Offset, heard, timeout = filled, time.Now().UnixNano(), max(timeout, m.heartbeat()/2)
		default:
			timeout = min(2*timeout, m.config.Lease/2) // the link may just be slow
		}
	}
	return nil, errors.New("the holder does not answer")
}

func (d *download) expect(request tasks.ChunkRequest) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.asked = request.Offset + request.Count
}

// await returns once the request is answered, or nothing has come for the timeout.
// It takes and returns how many values have arrived, with the tile if that is all.
func (d *download) await(ctx context.Context, before int, timeout time.Duration) (filled int, whole *tlr.Tile, err error) {
	for ; ; before = filled {
		answered := false
		select {
		case <-ctx.Done():
			return before, nil, ctx.Err()
		case <-d.answered:
			answered = true
		case <-time.After(timeout):
		}
		filled, whole, err = d.progress()
		if answered || filled == before || whole != nil || err != nil {
			return filled, whole, err
		}
	}
}

func (d *download) progress() (filled int, whole *tlr.Tile, err error) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.complete && d.err == nil {
		whole = d.tile
	}
	return d.filled, whole, d.err
}

// receiveChunk ignores a repeated chunk, and one that follows a loss: the fetcher asks again.
func (m *Member) receiveChunk(message *nats.Msg) {
	if len(message.Data) == 0 { // the server's notice that the holder is not connected
		return
	}
	var chunk tasks.Chunk
	payload, ok := m.decode(message.Data, &chunk)
	stored, _ := m.downloads.Load(chunk.Fetch)
	d, awaited := stored.(*download)
	if !ok || !awaited {
		return
	}
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.complete || d.err != nil || chunk.Offset != d.filled {
		return
	}
	d.err = d.store(chunk, payload)
	if d.complete || d.err != nil || d.filled == d.asked {
		signal(d.answered)
	}
}

// store adds the next chunk to the tile. The mutex is held.
func (d *download) store(chunk tasks.Chunk, payload []byte) error {
	m := d.session.member
	if chunk.Missing {
		return errors.New("the holder does not have the tile")
	}
	if d.tile == nil {
		if chunk.Shape.Check() != nil {
			return fmt.Errorf("a tile of shape %+v is impossible", chunk.Shape)
		}
		if chunk.Shape.Bytes() > m.record.Memory {
			return fmt.Errorf("a tile of %d×%d %w", chunk.Shape.Rows, chunk.Shape.Cols, errOversized)
		}
		d.tile = d.session.pool.New(chunk.Shape)
	}
	count, ok := expandRuns(d.tile.Data[d.filled:], payload)
	if !ok || chunk.Shape != d.tile.Shape {
		return errors.New("a chunk does not match its tile")
	}
	d.filled += count
	d.complete = d.filled == len(d.tile.Data)
	m.bytesFetched.Add(int64(len(payload)))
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
