package bench

import (
	"math"
	"testing"
	"time"
)

// BenchmarkOverhead sets two workers over NATS beside two threads: the best of three each, in turns.
func BenchmarkOverhead(b *testing.B) {
	b.Run("TLR", func(b *testing.B) { compareWithThreads(b, simulated(b, 57600, ""), "--params "+model) })
	b.Run("Mississippi", func(b *testing.B) {
		requireLong(b)
		compareWithThreads(b, published(b, "mississippi.csv.gz"),
			"--mean zero --params variance=0.76,range=0.386,smoothness=0.35,nugget=0 --accuracy 1e-6")
	})
}

func compareWithThreads(b *testing.B, data, flags string) {
	command(b, "")
	timed := func(placement string) (result, float64) {
		start := time.Now()
		r := run(b, "loglik %s --method tlr %s %s", data, flags, placement)
		return r, time.Since(start).Seconds()
	}
	threads, workers := math.Inf(1), math.Inf(1)
	for b.Loop() {
		for range 3 {
			local, localSeconds := timed("--threads 2")
			remote, remoteSeconds := timed("--workers 2 --threads 1")
			if local["loglik"] != remote["loglik"] {
				b.Fatalf("threads gave %v and workers %v", local["loglik"], remote["loglik"])
			}
			threads, workers = min(threads, localSeconds), min(workers, remoteSeconds)
		}
	}
	b.ReportMetric(threads, "threads-s")
	b.ReportMetric(workers, "workers-s")
	b.ReportMetric(workers/threads, "ratio")
}
