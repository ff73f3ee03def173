package worker

import (
	"github.com/tilegp/tilegp/internal/queue"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// Ledger is a worker's state for one run: the tiles that it holds, those that
// it must fetch, and the tasks that wait for them. Like the scheduler it has no
// I/O, clock or lock, so that a simulator can drive it.
type Ledger struct {
	free       func(*tlr.Tile)
	tiles      map[tasks.ID]*entry
	seen       map[tasks.ID]bool // accepted and unfinished
	ready      queue.Queue[*Work]
	wanted     queue.Queue[tasks.Input]
	transfers  []tasks.Transfer
	held, peak int64
	fetched    int64
}

type entry struct {
	tile    *tlr.Tile // nil until it arrives
	waiters []*Work
}

// Work is an accepted assignment.
type Work struct {
	tasks.Assignment
	// Tiles are the inputs, set when the work is taken.
	Tiles   []*tlr.Tile
	missing int
}

// NewLedger returns an empty ledger that passes dropped tiles to free.
func NewLedger(free func(*tlr.Tile)) *Ledger {
	return &Ledger{free: free, tiles: map[tasks.ID]*entry{}, seen: map[tasks.ID]bool{}}
}

// Accept takes the scheduler's orders. It ignores an assignment that it is
// already working on or whose tile it holds.
func (l *Ledger) Accept(orders tasks.Orders) {
	for _, id := range orders.Drop {
		if e := l.tiles[id]; e != nil && e.tile != nil {
			delete(l.tiles, id)
			l.release(e.tile)
		}
	}
	for _, assignment := range orders.Assign {
		if l.seen[assignment.ID] || l.tiles[assignment.ID] != nil {
			continue
		}
		l.seen[assignment.ID] = true
		work := &Work{Assignment: assignment}
		for _, input := range assignment.Inputs {
			e := l.tiles[input.Version]
			if e == nil {
				e = &entry{}
				l.tiles[input.Version] = e
				l.wanted.Push(work.key(), input)
			}
			if e.tile == nil {
				e.waiters = append(e.waiters, work)
				work.missing++
			}
		}
		if work.missing == 0 {
			l.ready.Push(work.key(), work)
		}
	}
}

func (w *Work) key() int64 { return queue.Key(w.Priority, uint32(w.ID)) }

// NextFetch returns the most urgent tile to fetch.
func (l *Ledger) NextFetch() (input tasks.Input, ok bool) {
	if l.wanted.Len() == 0 {
		return input, false
	}
	return l.wanted.Pop(), true
}

// Arrive stores a tile that NextFetch asked for.
func (l *Ledger) Arrive(id tasks.ID, tile *tlr.Tile, transfer tasks.Transfer) {
	e := l.tiles[id]
	e.tile = tile
	l.hold(tile)
	l.fetched += tile.Bytes()
	l.transfers = append(l.transfers, transfer)
	for _, work := range e.waiters {
		work.missing--
		if work.missing == 0 {
			l.ready.Push(work.key(), work)
		}
	}
	e.waiters = nil
}

// Take returns the most urgent task whose inputs are here, or nil. A tile that
// the task overwrites leaves the store at once, so no peer reads it half done.
func (l *Ledger) Take() *Work {
	if l.ready.Len() == 0 {
		return nil
	}
	work := l.ready.Pop()
	work.Tiles = make([]*tlr.Tile, len(work.Inputs))
	for i, input := range work.Inputs {
		work.Tiles[i] = l.Tile(input.Version)
	}
	if work.Op.Access == tasks.Update && len(work.Tiles) > 0 && work.Tiles[0] != nil {
		delete(l.tiles, work.Inputs[0].Version)
		l.held -= work.Tiles[0].Bytes()
	}
	return work
}

// Finish stores the tile that the work wrote, if any, and fills in the
// ledger's part of its report.
func (l *Ledger) Finish(work *Work, tile *tlr.Tile, done *tasks.Completion) {
	delete(l.seen, work.ID)
	if tile != nil {
		l.tiles[work.ID] = &entry{tile: tile}
		l.hold(tile)
	}
	done.ID, done.Held, done.Fetched, done.Transfers = work.ID, l.peak, l.fetched, l.transfers
	l.transfers = nil
}

// Tile returns a version that is here, or nil.
func (l *Ledger) Tile(id tasks.ID) *tlr.Tile {
	if e := l.tiles[id]; e != nil {
		return e.tile
	}
	return nil
}

// Held returns the bytes of the tiles in the store.
func (l *Ledger) Held() int64 { return l.held }

// Clear frees every tile. No task may be running.
func (l *Ledger) Clear() {
	for id, e := range l.tiles {
		delete(l.tiles, id)
		if e.tile != nil {
			l.release(e.tile)
		}
	}
}

func (l *Ledger) hold(tile *tlr.Tile) {
	l.held += tile.Bytes()
	l.peak = max(l.peak, l.held)
}

func (l *Ledger) release(tile *tlr.Tile) {
	l.held -= tile.Bytes()
	l.free(tile)
}
