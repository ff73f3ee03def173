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

// memoEntries, of each type, cover a difference stencil that straddles two roundings of the metric.
const memoEntries = 4

func remember[T any](m *memo, key string, build func() T) T {
	m.Lock()
	var sameType []int
	for i, e := range m.entries {
		if _, same := e.value.(func() T); same {
			sameType = append(sameType, i)
		}
	}
	i := slices.IndexFunc(sameType, func(i int) bool { return m.entries[i].key == key })
	if i >= 0 {
		i = sameType[i]
	} else {
		if len(sameType) == memoEntries {
			m.entries = slices.Delete(m.entries, sameType[0], sameType[0]+1)
		}
		i, m.entries = len(m.entries), append(m.entries, memoEntry{key, sync.OnceValue(build)})
	}
	value := m.entries[i].value.(func() T)
	m.Unlock()
	return value()
}
