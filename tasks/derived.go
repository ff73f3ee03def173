package tasks

import (
	"slices"
	"sync"
)

// PerJob returns what build derives from a problem, such as an index of its
// points. A process builds it once for each key and type, and keeps the latest
// few. Whoever uses the result must not change it.
func PerJob[T any](p *Problem, key string, build func() T) T { return remember(&p.derived, key, build) }

// PerRun is [PerJob] for what also depends on the evaluation, and ends with its run.
func PerRun[T any](c *Context, key string, build func() T) T {
	return remember(c.executor.derived, key, build)
}

// memo holds results of any types, the oldest first.
type memo struct {
	sync.Mutex
	entries []memoEntry
}

type memoEntry struct {
	key   string
	value any // a func() T
}

// memoEntries covers a difference stencil that straddles two roundings of the metric.
const memoEntries = 4

func remember[T any](m *memo, key string, build func() T) T {
	m.Lock()
	i := slices.IndexFunc(m.entries, func(e memoEntry) bool {
		_, sameType := e.value.(func() T)
		return sameType && e.key == key
	})
	if i < 0 {
		m.entries = append(slices.Delete(m.entries, 0, max(0, len(m.entries)+1-memoEntries)), memoEntry{key, sync.OnceValue(build)})
		i = len(m.entries) - 1
	}
	value := m.entries[i].value.(func() T)
	m.Unlock()
	return value()
}
