package scheduler

import (
	"maps"
	"slices"

	"github.com/tilegp/tilegp/internal/queue"
	"github.com/tilegp/tilegp/tasks"
)

// A version that several workers will read is sent to them as soon as it exists
// and their tasks are in the window. Each holder sends to a few at a time, and each
// that has received it sends it on. So it spreads as a tree, and its writer's link
// carries it a few times, however many read it.

const (
	// mostSends bounds the deliveries from one worker at a time.
	mostSends = 2
	// A delivery takes further versions until it has this many bytes or versions, so
	// that small tiles do not cost the driver a report each.
	deliveryBytes, deliveryVersions = 4 << 20, 256
	// aheadShare is the part of a worker's memory that tiles may fill ahead of need.
	aheadShare = 8
)

// request is a worker's place in the queue for a version.
type request struct {
	node    *node
	readers []*pending // wait until the version is on its way
}

// reservation is the room on a worker for a version whose reader has yet to be dispatched.
type reservation struct {
	node  *node
	bytes int64
}

// requestAhead has a written version sent to the worker that is to run a task, and
// makes the task wait until that is under way. If it does nothing, the task fetches
// the version once it is dispatched. So does the first other worker to read it.
func (r *run) requestAhead(v *version, t *pending) {
	n := r.owners[t.slot]
	if n == v.home || v.home == nil || v.moving || n == v.firstReader || v.at(n) != nil {
		return
	}
	if v.firstReader == nil {
		v.firstReader, v.urgency = n, t.priority
		return
	}
	index := v.requestOf(n)
	if index < 0 {
		if n.ahead+v.bytes > n.Memory/aheadShare {
			return
		}
		n.ahead += v.bytes
		t.ahead = append(t.ahead, reservation{n, v.bytes})
		index, v.requests = len(v.requests), append(v.requests, request{node: n})
		if index == 0 {
			r.offerAll(v)
		}
	}
	v.requests[index].readers = append(v.requests[index].readers, t)
	t.waiting++
}

func (v *version) requestOf(n *node) int {
	return slices.IndexFunc(v.requests, func(q request) bool { return q.node == n })
}

// offerAll queues a version at each of its holders.
func (r *run) offerAll(v *version) {
	for _, c := range v.replicas {
		if c.present && !c.node.gone {
			r.offer(v, c.node)
		}
	}
}

// offer queues a version that is requested at a holder, behind those that are as
// urgent. So a holder sends each of them once before it sends any twice.
func (r *run) offer(v *version, holder *node) {
	if len(v.requests) > 0 {
		r.offered++
		holder.offers.Push(queue.Key(v.urgency, r.offered), v)
	}
}

// deliver starts as many deliveries from a holder as it may have.
func (r *run) deliver(holder *node) {
	for holder.sends < mostSends {
		versions, receiver := r.nextDelivery(holder)
		if versions == nil {
			return
		}
		t := r.newPending(tasks.Op{Kind: tasks.Empty}, versions[0].urgency, 0, len(versions))
		t.sender = holder
		for _, v := range versions {
			t.read(v)
			r.offer(v, holder)
		}
		holder.sends++
		receiver.receipts++
		receiver.assigned++
		r.dispatch(t, receiver)
	}
}

// nextDelivery takes the holder's most urgent offer for the least busy worker that
// requests it, and the offers behind it that the same worker requests.
func (r *run) nextDelivery(holder *node) (versions []*version, receiver *node) {
	for bytes := int64(0); holder.offers.Len() > 0 && bytes < deliveryBytes && len(versions) < deliveryVersions; {
		key := holder.offers.Lowest()
		v := holder.offers.Pop()
		if c := v.at(holder); len(v.requests) == 0 || c == nil || !c.present || slices.Contains(versions, v) {
			continue
		}
		if versions == nil {
			receiver = slices.MinFunc(v.requests, func(a, b request) int { return a.node.receipts - b.node.receipts }).node
		}
		index := v.requestOf(receiver)
		if index < 0 {
			holder.offers.Push(key, v)
			break
		}
		for _, reader := range v.requests[index].readers {
			r.satisfy(reader)
		}
		v.requests = slices.Delete(v.requests, index, index+1)
		versions, bytes = append(versions, v), bytes+v.bytes
	}
	return versions, receiver
}

// finishDelivery makes the receiver a sender in its turn.
func (r *run) finishDelivery(t *pending) {
	t.sender.sends--
	t.node.receipts--
	for _, v := range t.inputs {
		r.offer(v, t.node)
	}
}

// cancelRequests follows a change of owners. The readers then fetch for themselves.
func (r *run) cancelRequests() {
	for _, id := range slices.Sorted(maps.Keys(r.live)) {
		v := r.live[id]
		for _, q := range v.requests {
			for _, reader := range q.readers {
				r.satisfy(reader)
			}
		}
		v.requests = nil
	}
}
