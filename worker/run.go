package worker

import (
	"context"
	"runtime"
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
	// Report delivers a completion to the scheduler, without waiting or calling the worker.
	Report func(tasks.Completion)
	// Fetch copies a tile from another worker. It returns nil if the context
	// ends or the tile cannot be had, and then tells the scheduler itself.
	Fetch func(context.Context, tasks.Input) *tlr.Tile
}

// Run is a worker's part in one attempt at a graph.
type Run struct {
	Setup
	worker *Worker

	// Guarded by the worker's mutex.
	ctx      context.Context // of the fetches since the last rewind
	cancel   context.CancelFunc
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
	run := &Run{Setup: setup, worker: w, users: 1}
	run.ledger = NewLedger(run.free)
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
	if orders.Rewind {
		r.cancel()
		r.ctx, r.cancel = context.WithCancel(context.Background())
	}
	r.ledger.Accept(orders)
	for range min(r.ledger.fetchCount(), concurrentFetches-r.fetchers) {
		r.fetchers++
		r.users++
		go r.fetch()
	}
	r.wakeThreads()
	r.reportCopies()
}

// reportCopies tells of the tiles that have arrived for snapshots or ahead of need. The mutex is held.
func (r *Run) reportCopies() {
	for _, done := range r.ledger.Copied() {
		r.describeRoom(&done)
		r.Report(done)
	}
}

// describeRoom fills in how full the worker is. The mutex is held.
func (r *Run) describeRoom(done *tasks.Completion) {
	w, held := r.worker, r.worker.held()
	done.Spilled, done.Shared, done.Crowded = w.spill.bytes.Load(), held > r.ledger.Held(), w.Spill == "" && held > w.Memory/4*3
}

func (r *Run) wakeThreads() {
	for range r.ledger.readyCount() {
		r.worker.wake.Signal()
	}
}

func (r *Run) fetch() {
	mutex := &r.worker.mutex
	mutex.Lock()
	defer mutex.Unlock()
	for input, ok := r.ledger.NextFetch(); ok && !r.closed; input, ok = r.ledger.NextFetch() {
		ctx := r.ctx
		mutex.Unlock()
		started := time.Now().UnixNano()
		tile := r.Fetch(ctx, input)
		if input.Kept {
			r.archive(tile)
		} else {
			_ = r.store(tile) // the tile stays in memory, and the next task reports the cause
		}
		mutex.Lock()
		if tile != nil {
			r.ledger.Arrive(input.Version, tile,
				tasks.Transfer{From: input.Holder, Bytes: tile.Bytes(), Started: started, Ended: time.Now().UnixNano()})
			r.wakeThreads()
			r.reportCopies()
		}
	}
	r.fetchers--
	r.leave()
}

// execute computes a task, and makes room for the tile that it writes.
func (r *Run) execute(scratch *tasks.Scratch, work *Work) (tile *tlr.Tile, done tasks.Completion) {
	done.Started = time.Now().UnixNano()
	flopsBefore := scratch.Flops()
	if err := r.worker.spill.load(work.Tiles); err != nil {
		done.Ended, done.Result.Error, done.NoRoom = done.Started, err.Error(), true
		return nil, done
	}
	if work.Op.Access == tasks.Update && len(work.Tiles) > 0 {
		work.Tiles[0] = r.writable(work.Tiles[0], work.Inputs[0])
	}
	runtime.LockOSThread() // so that both readings are of one thread's clock
	before := threadTime()
	tile, done.Result = r.Executor.Run(scratch, work.Op, work.Args, work.Tiles)
	done.Seconds = (threadTime() - before).Seconds()
	runtime.UnlockOSThread()
	done.NoRoom = done.Result.Oversized()
	done.Ended, done.Flops = time.Now().UnixNano(), scratch.Flops()-flopsBefore
	r.worker.spill.noteRead(work.Tiles...)
	if err := r.store(tile); err != nil {
		done.Result.Error, done.NoRoom = err.Error(), true
	}
	return tile, done
}

// finish enters a task's tile in the ledger, and reports unless the run has closed.
// It returns whether the run's next task is less urgent.
func (r *Run) finish(work *Work, tile *tlr.Tile, done tasks.Completion) (declines bool) {
	r.worker.mutex.Lock()
	r.ledger.Finish(work, tile, &done)
	r.describeRoom(&done)
	if work.rewinds != r.ledger.rewinds {
		r.wakeThreads()
	}
	declines = r.ledger.declines(work)
	open := r.leave()
	r.worker.mutex.Unlock()
	if open {
		r.Report(done)
	}
	return declines
}

// Read calls read with a tile that is here, and reports whether it is. The tile
// is valid only during the call, which holds up the whole worker.
func (r *Run) Read(version tasks.ID, read func(*tlr.Tile)) bool {
	r.worker.mutex.Lock()
	defer r.worker.mutex.Unlock()
	tile := r.ledger.Tile(version)
	if tile != nil {
		read(tile)
		r.worker.spill.noteRead(tile)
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
	r.users--
	if r.users == 0 {
		r.ledger.Clear()
	}
	return !r.closed
}
