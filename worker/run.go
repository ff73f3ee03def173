package worker

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/tilegp/tilegp/internal/memory"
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
		_ = r.store(tile) // the tile stays in memory, and the next task reports the cause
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

// execute computes a task, and makes room for the tile that it writes.
func (r *Run) execute(scratch *tasks.Scratch, work *Work) (tile *tlr.Tile, done tasks.Completion) {
	done.Started = time.Now().UnixNano()
	flopsBefore := scratch.Flops()
	if work.Op.Access == tasks.Update && len(work.Tiles) > 0 {
		work.Tiles[0] = r.writable(work.Tiles[0])
	}
	runtime.LockOSThread() // so that both readings are of one thread's clock
	before := threadTime()
	tile, done.Result = r.Executor.Run(scratch, work.Op, work.Args, work.Tiles)
	done.Seconds = (threadTime() - before).Seconds()
	runtime.UnlockOSThread()
	done.Ended, done.Flops = time.Now().UnixNano(), scratch.Flops()-flopsBefore
	r.worker.spill.noteRead(work.Tiles...)
	if err := r.store(tile); err != nil {
		done.Result.Error = err.Error()
	}
	return tile, done
}

// finish enters a task's tile in the ledger, and reports unless the run has closed.
func (r *Run) finish(work *Work, tile *tlr.Tile, done tasks.Completion) {
	r.worker.mutex.Lock()
	r.ledger.Finish(work, tile, &done)
	done.Spilled = r.worker.spill.bytes.Load()
	open := r.leave()
	r.worker.mutex.Unlock()
	if open {
		r.Report(done)
	}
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

// store makes room for a new tile, if need be by spilling it.
func (r *Run) store(tile *tlr.Tile) error {
	w := r.worker
	if tile == nil {
		return nil
	}
	resident := w.Held() + tile.Bytes() - w.spill.bytes.Load()
	if w.Spill == "" && resident > w.Memory {
		return fmt.Errorf("its tiles need more than its %s of memory: allow --spill, loosen --accuracy, add workers or use --method vecchia", memory.Format(w.Memory))
	}
	// A quarter is left for the collector, idle buffers and the spilled tiles in use.
	const programBytes = 64 << 20
	if w.Spill == "" || resident <= w.Memory/4*3-programBytes-int64(w.Threads)*r.Executor.ScratchBytes() || tile.Bytes() < smallestSpill {
		return nil
	}
	return w.spill.evict(tile, r.Pool)
}

// writable brings a spilled tile back.
func (r *Run) writable(tile *tlr.Tile) *tlr.Tile {
	if !r.worker.spill.holds(tile) {
		return tile
	}
	restored := r.Pool.New(tile.Shape)
	copy(restored.Data, tile.Data)
	r.free(tile)
	return restored
}

func (r *Run) free(tile *tlr.Tile) {
	if !r.worker.spill.release(tile) {
		r.Pool.Free(tile)
	}
}
