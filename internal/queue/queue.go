// Package queue is a priority queue on integer keys. Unlike container/heap it
// neither boxes its items nor calls through an interface, which matters at
// millions of tasks.
package queue

import "iter"

// Queue returns items in ascending order of key. The zero value is empty.
type Queue[T any] struct{ entries []entry[T] }

type entry[T any] struct {
	key  int64
	item T
}

// Key orders by priority and then by sequence number.
func Key(priority int32, sequence uint32) int64 { return int64(priority)<<32 | int64(sequence) }

// Len returns the number of items.
func (q *Queue[T]) Len() int { return len(q.entries) }

// Lowest returns the key of the next item of a queue that is not empty.
func (q *Queue[T]) Lowest() int64 { return q.entries[0].key }

// All yields every key and item, in no particular order, and leaves them queued.
func (q *Queue[T]) All() iter.Seq2[int64, T] {
	return func(yield func(int64, T) bool) {
		for _, e := range q.entries {
			if !yield(e.key, e.item) {
				return
			}
		}
	}
}

// Push adds an item.
func (q *Queue[T]) Push(key int64, item T) {
	q.entries = append(q.entries, entry[T]{})
	i := len(q.entries) - 1
	for ; i > 0 && q.entries[(i-1)/2].key > key; i = (i - 1) / 2 {
		q.entries[i] = q.entries[(i-1)/2]
	}
	q.entries[i] = entry[T]{key, item}
}

// Pop removes the next item of a queue that is not empty.
func (q *Queue[T]) Pop() T {
	n := len(q.entries) - 1
	top, last, i := q.entries[0].item, q.entries[n], 0
	for child := 1; child < n; child = 2*i + 1 {
		if child+1 < n && q.entries[child+1].key < q.entries[child].key {
			child++
		}
		if q.entries[child].key >= last.key {
			break
		}
		q.entries[i], i = q.entries[child], child
	}
	q.entries[i], q.entries[n] = last, entry[T]{}
	q.entries = q.entries[:n]
	return top
}
