package transport

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"

	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// Tiles travel in chunks that the receiver asks for one at a time. It so never
// has more on the way than it has fetchers, and is never a slow consumer.

var errOversized = errors.New("exceeds the worker's memory")

// fetch copies a tile from its holder.
func (s *workerSession) fetch(ctx context.Context, run uint32, input tasks.Input) (*tlr.Tile, error) {
	m := s.member
	stored, _ := s.peers.Load(input.Holder)
	address, known := stored.(string)
	if !known {
		return nil, fmt.Errorf("worker %d is unknown", input.Holder)
	}
	var tile *tlr.Tile
	request := tasks.ChunkRequest{Job: s.job, Run: run, Version: input.Version, Count: m.pieceBytes() / 8}
	for ; tile == nil || request.Offset < len(tile.Data); request.Offset += request.Count {
		var chunk tasks.Chunk
		// The driver notices a dead holder well within this patience.
		payload, ok := m.ask(ctx, tilesSubject(address), tasks.Encode(nil, &request, nil), &chunk, 4*m.config.Lease)
		if !ok || chunk.Missing {
			return nil, errors.New("the holder does not have the tile, or does not answer")
		}
		if tile == nil {
			if chunk.Shape.Check() != nil {
				return nil, fmt.Errorf("a tile of shape %+v is impossible", chunk.Shape)
			}
			if chunk.Shape.Bytes() > m.record.Memory {
				return nil, fmt.Errorf("a tile of %d×%d %w", chunk.Shape.Rows, chunk.Shape.Cols, errOversized)
			}
			tile = s.pool.New(chunk.Shape)
		}
		part := tile.Data[request.Offset:min(len(tile.Data), request.Offset+request.Count)]
		if chunk.Shape != tile.Shape || len(payload) != 8*len(part) {
			return nil, errors.New("a chunk does not match its tile")
		}
		tasks.DecodeValues(part, payload)
		m.bytesFetched.Add(int64(len(payload)))
	}
	return tile, nil
}

func (m *Member) serveChunk(message *nats.Msg) {
	var request tasks.ChunkRequest
	if _, ok := m.decode(message.Data, &request); !ok {
		return
	}
	if request.Offset < 0 || request.Count < 1 || request.Count > 1<<16 {
		m.drop(errors.New("an impossible chunk request"))
		return
	}
	m.mutex.Lock()
	var read func(tasks.ID, func(*tlr.Tile)) bool
	if s := m.sessions[request.Job]; s != nil && s.run != nil && s.number == request.Run {
		read = s.run.Read
	}
	m.mutex.Unlock()
	found := read != nil && read(request.Version, func(tile *tlr.Tile) {
		part := tile.Data[min(request.Offset, len(tile.Data)):]
		part = part[:min(request.Count, len(part))]
		m.chunk = tasks.Encode(m.chunk[:0], &tasks.Chunk{Shape: tile.Shape}, nil, part)
		m.bytesSent.Add(8 * int64(len(part)))
	})
	if !found {
		m.chunk = tasks.Encode(m.chunk[:0], &tasks.Chunk{Missing: true}, nil)
	}
	respond(message, m.chunk)
}
