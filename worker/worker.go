// Package worker stores tiles and executes tasks on a fixed number of threads,
// for any number of jobs at once. It knows no transport.
//
// This is the core of a worker process. To start one that serves a broker, use
// package cluster.
package worker

import (
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tilegp/tilegp/tasks"
)

// Worker is a set of threads that serve the open runs in turn.
type Worker struct {
	Limits
	spill spill

	mutex  sync.Mutex
	wake   sync.Cond
	runs   []*Run
	turn   int
	closed bool
	exited sync.WaitGroup
}

// Limits are a worker's resources.
type Limits struct {
	Threads int
	// Memory is in bytes. Tiles beyond their share of it go to a file in the folder
	// Spill. If that is "", a run fails once its tiles exceed all of Memory.
	Memory int64
	Spill  string
}

// New starts a worker.
func New(limits Limits) *Worker {
	w := &Worker{Limits: limits, spill: spill{folder: limits.Spill, allowance: int(limits.Memory / 16)}}
	w.wake.L = &w.mutex
	for thread := range limits.Threads {
		w.exited.Go(func() { w.serve(int32(thread)) })
	}
	return w
}

// Close ends every run and stops the threads. Kernels cannot be interrupted, so
// it waits only briefly for one that is running; that thread exits after it.
func (w *Worker) Close() {
	w.mutex.Lock()
	w.closed = true
	runs := slices.Clone(w.runs)
	w.wake.Broadcast()
	w.mutex.Unlock()
	for _, run := range runs {
		run.Close()
	}
	exited := make(chan struct{})
	go func() { w.exited.Wait(); close(exited) }()
	select {
	case <-exited:
	case <-time.After(200 * time.Millisecond):
	}
}

// Held returns the bytes of all tiles in the store.
func (w *Worker) Held() int64 {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return w.held()
}

func (w *Worker) held() (bytes int64) {
	for _, run := range w.runs {
		bytes += run.ledger.Held()
	}
	return bytes
}

// serving counts the threads of all workers in this process.
var serving atomic.Int32

// yieldEvery is how long a thread works before it lets messages move. The reports of
// that time travel as one batch, and so do the orders that answer them.
const yieldEvery = 5 * time.Millisecond

// serve is one thread.
func (w *Worker) serve(thread int32) {
	serving.Add(1)
	defer serving.Add(-1)
	// A spilled tile is mapped read-only: a task that writes to one fails, and not the process.
	debug.SetPanicOnFault(true)
	var scratch tasks.Scratch
	yielded := time.Now()
	for run, work := w.take(); work != nil; run, work = w.take() {
		tile, done := run.execute(&scratch, work)
		done.Thread = thread
		declines := run.finish(work, tile, done)
		// Without a spare processor, messages move only when a thread yields. With one,
		// a yield only moves the thread, often to a core that is busy. Before a less urgent
		// task it yields in any case, since its report may release a more urgent one.
		if (declines || time.Since(yielded) >= yieldEvery) && int(serving.Load()) >= runtime.GOMAXPROCS(0) {
			runtime.Gosched()
			yielded = time.Now()
		}
	}
}

// take waits for a task, and returns nil when the worker closes.
func (w *Worker) take() (*Run, *Work) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	for ; !w.closed; w.wake.Wait() {
		for range w.runs {
			w.turn = (w.turn + 1) % len(w.runs)
			run := w.runs[w.turn]
			if work := run.ledger.Take(); work != nil {
				run.users++
				return run, work
			}
		}
	}
	return nil, nil
}
