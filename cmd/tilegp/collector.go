package main

import (
	"cmp"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/memory"
)

// paceCollector lets the heap grow by 3% between collections, or by 48 MB
// if that is more. A large heap is a few buffers, which are quick to mark; a
// small one would otherwise be collected every few messages.
func paceCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	const headroom, smallestHeap = 48 << 20, 4 << 20
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(max(3, int(100*headroom/max(smallestHeap, live[0].Value.Uint64()))))
	runtime.AddCleanup(new([32]byte), func(struct{}) { paceCollector() }, struct{}{}) // again after the next collection
}

// preferHugePages has the heap's next 400 MB backed by huge pages, since every first
// touch of a page is a fault. It frees large buffers unused, and the advice that came
// with them stays for the small objects that take their place. That wastes some
// megabytes, so it is left out if there is a limit, or little memory.
func preferHugePages(limit int64) {
	const buffers, bufferBytes, ample = 50, 8 << 20, 2 << 30
	if limit != 0 || os.Getenv("GOMEMLIMIT") != "" || memory.Available() < ample {
		return
	}
	percent := debug.SetGCPercent(-1)
	held := make([][]float64, buffers)
	for i := range held {
		held[i] = linalg.Aligned(bufferBytes / 8)
	}
	runtime.KeepAlive(held)
	runtime.GC()
	debug.SetGCPercent(percent)
}

// limitHeap has the collector return memory to stay within a limit: the one given, or the machine's if that is 0.
// A fifth of the one given is left for the program and for spilled tiles in use.
func limitHeap(limit int64) {
	const least = 64 << 20 // below which it would run without pause
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(max(least, cmp.Or(limit/5*4, memory.Available())))
	}
}
