package worker

import (
	"context"
	"slices"
	"time"

	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// Setup connects a run to its job. The functions are called concurrently.
type Setup struct {
	Executor *tasks.Executor
	// Pool is the executor's, and the source of fetched tiles.
	Pool *tlr.Pool
	// Report delivers a completion to the scheduler.
	Report func(tasks.Completion)
	// Fetch copies a tile from another worker. It returns nil if the context
	// ends or the tile cannot be had, and then tells the scheduler itself.
	Fetch func(context.Context, tasks.Input) *tlr.Tile
}

// Run is a worker's part in one attempt at a graph.
type Run struct {
	Setup
	worker *Worker
	ctx    context.Context
	cancel context.CancelFunc

	// Guarded by the worker's mutex.
	ledger   *Ledger
	fetchers int
	users    int // running tasks and fetchers, and 1 until Close
	closed   bool
}

// concurrentFetches keeps the network busy, and bounds the data on its way to
// one worker to as many chunks.
const concurrentFetches = 8

// Open begins a run.
func (w *Worker) Open(setup Setup) *Run {
	run := &Run{Setup: setup, worker: w, ledger: NewLedger(setup.Pool.Free), users: 1}
	run.ctx, run.cancel = context.WithCancel(context.Background())
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.runs = append(w.runs, run)
	return run
}

// Submit takes the scheduler's orders, and starts to fetch what they need.
func (r *Run) Submit(orders tasks.Orders) {
	r.worker.mutex.Lock()
	defer r.worker.mutex.Unlock()
	if r.closed {
		return
	}
	r.ledger.Accept(orders)
	for range min(r.ledger.wanted.Len(), concurrentFetches-r.fetchers) {
		r.fetchers++
		r.users++
		go r.fetch()
	}
	r.wakeThreads()
}

func (r *Run) wakeThreads() {
	for range r.ledger.ready.Len() {
		r.worker.wake.Signal()
	}
}

func (r *Run) fetch() {
	mutex := &r.worker.mutex
	mutex.Lock()
	defer mutex.Unlock()
	for input, ok := r.ledger.NextFetch(); ok && !r.closed; input, ok = r.ledger.NextFetch() {
		mutex.Unlock()
		started := time.Now().UnixNano()
		tile := r.Fetch(r.ctx, input)
		mutex.Lock()
		if tile != nil {
			r.ledger.Arrive(input.Version, tile,
				tasks.Transfer{From: input.Holder, Bytes: tile.Bytes(), Started: started, Ended: time.Now().UnixNano()})
			r.wakeThreads()
		}
	}
	r.fetchers--
	r.leave()
}

// Read calls read with a tile that is here, and reports whether it is. The tile
// is valid only during the call, which holds up the whole worker.
func (r *Run) Read(version tasks.ID, read func(*tlr.Tile)) bool {
	r.worker.mutex.Lock()
	defer r.worker.mutex.Unlock()
	tile := r.ledger.Tile(version)
	if tile != nil {
		read(tile)
	}
	return tile != nil
}

// Close ends the run. Its tiles are freed once no task or fetch is under way.
func (r *Run) Close() {
	w := r.worker
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if !r.closed {
		r.closed = true
		r.cancel()
		w.runs = slices.DeleteFunc(w.runs, func(other *Run) bool { return other == r })
		r.leave()
	}
}

// leave ends one use of the run, and reports whether it is still open.
func (r *Run) leave() bool {
	if r.users--; r.users == 0 {
		r.ledger.Clear()
	}
	return !r.closed
}
