package worker

import (
	"fmt"

	"github.com/tilegp/tilegp/internal/memory"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// resident returns the bytes of the store's tiles that are in memory.
func (w *Worker) resident() int64 { return w.Held() - w.spill.bytes.Load() }

// spillThreshold is how many bytes of tiles stay in memory if there is a disk. A
// quarter is left for the collector, idle buffers and the spilled tiles in use.
func (r *Run) spillThreshold() int64 {
	const programBytes = 64 << 20
	return r.worker.Memory/4*3 - programBytes - int64(r.worker.Threads)*r.Executor.ScratchBytes()
}

// store makes room for a new tile, if need be by spilling it.
func (r *Run) store(tile *tlr.Tile) error {
	w := r.worker
	if tile == nil {
		return nil
	}
	resident := w.resident() + tile.Bytes()
	if w.Spill == "" && resident > w.Memory {
		return fmt.Errorf("its tiles need more than its %s of memory: allow --spill, loosen --accuracy, add workers or use --method vecchia", memory.Format(w.Memory))
	}
	if w.Spill == "" || resident <= r.spillThreshold() || tile.Bytes() < smallestSpill {
		return nil
	}
	return w.spill.evict(tile, r.Pool, &w.mutex)
}

// archive spills a tile that only a snapshot needs, well before others would be.
// No task may be reading it.
func (r *Run) archive(tile *tlr.Tile) {
	w := r.worker
	if tile != nil && w.Spill != "" && tile.Bytes() >= smallestSpill && w.resident() > r.spillThreshold()/2 && !w.spill.holds(tile) {
		_ = w.spill.evict(tile, r.Pool, &w.mutex) // the tile stays in memory, and a task reports the cause if it matters
	}
}

// writable returns the tile that an update may overwrite. That is a copy if its
// input is on disk, or is kept for a snapshot.
func (r *Run) writable(tile *tlr.Tile, input tasks.Input) *tlr.Tile {
	if tile == nil || !input.Kept && !r.worker.spill.holds(tile) {
		return tile
	}
	duplicate := r.Pool.New(tile.Shape)
	copy(duplicate.Data, tile.Data)
	if input.Kept {
		r.archive(tile)
	} else {
		r.free(tile)
	}
	return duplicate
}

func (r *Run) free(tile *tlr.Tile) {
	if !r.worker.spill.release(tile) {
		r.Pool.Free(tile)
	}
}
