package queue_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/internal/queue"
	"github.com/tilegp/tilegp/internal/testkit"
)

func TestQueueSorts(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		keys := rapid.SliceOf(rapid.Int64Range(-9, 9)).Draw(t, "keys")
		var q queue.Queue[int64]
		for _, key := range keys {
			q.Push(key, key)
		}
		for _, want := range slices.Sorted(slices.Values(keys)) {
			if got := q.Pop(); got != want {
				t.Fatalf("popped %d, want %d", got, want)
			}
		}
	})
}
