package worker

import (
	"math"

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
	overdue    queue.Queue[*Work] // ready, and accepted before the last order to hurry
	hurries    int
	copied     []*Work // copies and deliveries that are not yet reported
	transfers  []tasks.Transfer
	held, peak int64
	fetched    int64

	// Tiles to fetch. A snapshot waits for its own copies, and for the inputs of
	// overdue tasks, which are in both queues.
	forTasks, forSnapshots queue.Queue[*entry]
	overtaken              int // how often the next in forSnapshots has been passed over

	// Tasks from before a rewind may be reading any tile. Until they end, no
	// other starts and no tile is freed.
	rewinds        int
	running, stale int
	keep           []tasks.ID
	dropped        []*tlr.Tile
}

type entry struct {
	tile      *tlr.Tile // nil until it arrives
	waiters   []*Work
	source    tasks.Input
	urgency   int64 // its lowest key in the queues of fetches
	requested bool
}

// Work is an accepted assignment.
type Work struct {
	tasks.Assignment
	// Tiles are the inputs, set when the work is taken.
	Tiles   []*tlr.Tile
	missing int
	// The ledger's counts when it was accepted.
	rewinds, hurries int
}

// NewLedger returns an empty ledger that passes dropped tiles to free.
func NewLedger(free func(*tlr.Tile)) *Ledger {
	return &Ledger{free: free, tiles: map[tasks.ID]*entry{}, seen: map[tasks.ID]bool{}}
}

// Accept takes the scheduler's orders. It ignores an assignment that it is
// already working on or whose tile it holds.
func (l *Ledger) Accept(orders tasks.Orders) {
	l.keep = append(l.keep, orders.Keep...)
	if orders.Rewind {
		l.rewind()
	}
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
		work := &Work{Assignment: assignment, rewinds: l.rewinds, hurries: l.hurries}
		for _, input := range assignment.Inputs {
			e := l.tiles[input.Version]
			if e == nil {
				e = &entry{source: input, urgency: math.MaxInt64}
				l.tiles[input.Version] = e
			}
			if e.tile == nil {
				l.want(e, work)
				e.waiters = append(e.waiters, work)
				work.missing++
			}
		}
		if work.missing == 0 {
			l.makeReady(work)
		}
	}
	if orders.Hurry {
		l.hurry()
	}
}

func (l *Ledger) makeReady(work *Work) {
	switch {
	case work.copies() || work.Delivery:
		l.copied = append(l.copied, work)
	case work.hurries < l.hurries:
		l.overdue.Push(work.key(), work)
	default:
		l.ready.Push(work.key(), work)
	}
}

// hurry makes all the accepted tasks overdue. Their fetches keep their places, and
// also join the snapshots', which cannot be overtaken for ever.
func (l *Ledger) hurry() {
	l.hurries++
	for l.ready.Len() > 0 {
		l.makeReady(l.ready.Pop())
	}
	for urgency, e := range l.forTasks.All() {
		l.forSnapshots.Push(urgency, e)
	}
}

// Copied returns the reports of the deliveries and the copies for snapshots that have
// arrived since the last call. They take no thread, so a long task does not hold them up.
func (l *Ledger) Copied() []tasks.Completion {
	reports := make([]tasks.Completion, len(l.copied))
	for i, work := range l.copied {
		l.describe(work, &reports[i])
	}
	l.copied = nil
	return reports
}

// want queues a fetch for a task or a snapshot, or brings it forward.
func (l *Ledger) want(e *entry, work *Work) {
	urgency, fetches := work.key(), &l.forTasks
	if work.copies() {
		urgency, fetches = queue.Key(math.MaxInt32, uint32(work.ID)), &l.forSnapshots
	}
	if !e.requested && urgency < e.urgency {
		e.urgency, e.source.Kept = urgency, work.copies()
		fetches.Push(urgency, e)
	}
}

// rewind forgets all tasks and fetches, and the tiles that are not to be kept.
func (l *Ledger) rewind() {
	kept := make(map[tasks.ID]*entry, len(l.keep))
	for _, id := range l.keep {
		if l.Tile(id) != nil {
			kept[id] = l.tiles[id]
		}
	}
	l.rewinds++
	l.stale = l.running
	for id, e := range l.tiles {
		if e.tile != nil && kept[id] == nil {
			l.release(e.tile)
		}
	}
	l.tiles, l.keep, l.seen = kept, nil, map[tasks.ID]bool{}
	l.ready, l.overdue = queue.Queue[*Work]{}, queue.Queue[*Work]{}
	l.forTasks, l.forSnapshots = queue.Queue[*entry]{}, queue.Queue[*entry]{}
}

// copies reports whether the task exists only to fetch a tile for a snapshot.
func (w *Work) copies() bool {
	return w.Op.Access != tasks.Update && len(w.Inputs) > 0 && w.Inputs[0].Kept
}

func (w *Work) key() int64 { return queue.Key(w.Priority, uint32(w.ID)) }

// mostOvertaken is how many fetches for tasks may go before one for a snapshot, which
// would never be completed on a busy link if it always came last.
const mostOvertaken = 3

// fetchCount is at least the number of fetches that have yet to start.
func (l *Ledger) fetchCount() int { return l.forTasks.Len() + l.forSnapshots.Len() }

// readyCount is the number of tasks whose inputs are here.
func (l *Ledger) readyCount() int { return l.ready.Len() + l.overdue.Len() }

// declines reports whether the next task is less urgent than one that has just ended.
func (l *Ledger) declines(ended *Work) bool {
	return l.overdue.Len() == 0 && l.ready.Len() > 0 && l.ready.Lowest() > queue.Key(ended.Priority, math.MaxUint32)
}

// NextFetch returns the most urgent tile to fetch. It is Kept if only a snapshot needs it.
func (l *Ledger) NextFetch() (input tasks.Input, ok bool) {
	for l.fetchCount() > 0 {
		fetches := &l.forTasks
		if l.forTasks.Len() == 0 || l.forSnapshots.Len() > 0 && l.overtaken >= mostOvertaken {
			fetches = &l.forSnapshots
		}
		e := fetches.Pop()
		if e.requested || e.tile != nil {
			continue
		}
		e.requested = true
		l.overtaken++
		if fetches == &l.forSnapshots || l.forSnapshots.Len() == 0 {
			l.overtaken = 0
		}
		return e.source, true
	}
	return input, false
}

// Arrive stores a tile that NextFetch asked for, unless a rewind has made it useless.
func (l *Ledger) Arrive(id tasks.ID, tile *tlr.Tile, transfer tasks.Transfer) {
	e := l.tiles[id]
	if e == nil || e.tile != nil {
		l.free(tile)
		return
	}
	e.tile = tile
	l.hold(tile)
	l.fetched += tile.Bytes()
	l.transfers = append(l.transfers, transfer)
	for _, work := range e.waiters {
		work.missing--
		if work.missing == 0 {
			l.makeReady(work)
		}
	}
	e.waiters = nil
}

// Take returns the most urgent task whose inputs are here, or nil. A tile that
// the task overwrites leaves the store at once, so no peer reads it half done.
// One that is Kept stays, and the task must be given a copy.
func (l *Ledger) Take() *Work {
	ready := &l.overdue
	if ready.Len() == 0 {
		ready = &l.ready
	}
	if ready.Len() == 0 || l.stale > 0 {
		return nil
	}
	l.running++
	work := ready.Pop()
	work.Tiles = make([]*tlr.Tile, len(work.Inputs))
	for i, input := range work.Inputs {
		work.Tiles[i] = l.Tile(input.Version)
	}
	if work.Op.Access == tasks.Update && len(work.Tiles) > 0 && work.Tiles[0] != nil && !work.Inputs[0].Kept {
		delete(l.tiles, work.Inputs[0].Version)
		l.held -= work.Tiles[0].Bytes()
	}
	return work
}

// Finish stores the tile that the work wrote, if any, and fills in the
// ledger's part of its report.
func (l *Ledger) Finish(work *Work, tile *tlr.Tile, done *tasks.Completion) {
	l.running--
	if work.rewinds != l.rewinds {
		l.finishStale(tile)
	} else if tile != nil {
		l.tiles[work.ID] = &entry{tile: tile}
		l.hold(tile)
		done.Bytes = tile.Bytes()
	}
	l.describe(work, done)
}

// describe ends a task, and fills in the ledger's part of its report.
func (l *Ledger) describe(work *Work, done *tasks.Completion) {
	delete(l.seen, work.ID)
	done.ID, done.Held, done.Fetched, done.Transfers = work.ID, l.peak, l.fetched, l.transfers
	l.transfers = nil
}

// finishStale discards the output of a task from before a rewind.
func (l *Ledger) finishStale(tile *tlr.Tile) {
	if tile != nil {
		l.free(tile)
	}
	l.stale--
	if l.stale == 0 {
		for _, tile := range l.dropped {
			l.free(tile)
		}
		l.dropped = nil
	}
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
	if l.stale > 0 {
		l.dropped = append(l.dropped, tile)
	} else {
		l.free(tile)
	}
}
