package engine

import (
	"cmp"
	"maps"
	"slices"

	"github.com/tilegp/tilegp/scheduler"
)

// group is some of the workers, and the graph that they run. A worker is in one
// group at a time. Between runs there is only one.
type group struct {
	scheduler *scheduler.Scheduler
	current   *run // nil while it has no graph
}

// Groups returns into how many groups the workers can be divided, up to most, so
// that each has so many workers and bytes. It is 1 once sharing memory has failed.
func (e *Engine) Groups(most, workers int, bytes int64) int {
	if e.exclusive || e.cramped {
		return 1
	}
	small := func(members []*member) bool {
		var memory int64
		for _, m := range members {
			memory += m.Memory
		}
		return len(members) < max(1, workers) || memory < bytes
	}
	count := max(1, min(most, len(e.members)))
	for count > 1 && slices.ContainsFunc(e.deal(count), small) {
		count--
	}
	return count
}

// staying lists the members that serve and are not draining, in the order that they joined.
func (e *Engine) staying() []*member {
	members := slices.SortedFunc(maps.Values(e.members), func(a, b *member) int { return cmp.Compare(a.ID, b.ID) })
	return slices.DeleteFunc(members, func(m *member) bool { return !m.serves() || m.draining })
}

// deal divides the workers: the largest first, each to the part with the fewest threads.
func (e *Engine) deal(count int) [][]*member {
	members := e.staying()
	slices.SortStableFunc(members, func(a, b *member) int { return cmp.Compare(b.Threads, a.Threads) })
	parts, threads := make([][]*member, count), make([]int, count)
	for _, m := range members {
		least := slices.Index(threads, slices.Min(threads))
		parts[least], threads[least] = append(parts[least], m), threads[least]+m.Threads
	}
	return parts
}

// divide gives each run a group.
func (e *Engine) divide(runs []*run) {
	first := e.groups[0]
	first.current = runs[0]
	parts := e.deal(len(runs))
	for i := 1; i < len(runs); i++ {
		g := &group{scheduler: first.scheduler.Sibling(), current: runs[i]}
		e.groups = append(e.groups, g)
		for _, m := range parts[i] {
			m.moveTo(g)
		}
	}
}

// reunite stops all graphs, and returns every worker to the first group.
func (e *Engine) reunite() {
	for _, g := range e.groups {
		g.scheduler.Stop()
		g.current = nil
	}
	e.flush()
	for _, id := range slices.Sorted(maps.Keys(e.members)) {
		e.members[id].moveTo(e.groups[0])
	}
	e.groups = e.groups[:1]
}

// moveTo takes a member from a group that has no graph under way.
func (m *member) moveTo(g *group) {
	if m.group != g {
		m.group.scheduler.Transfer(m.ID, g.scheduler)
		m.group = g
	}
}

// enlist puts a member to work where it is needed most.
func (e *Engine) enlist(m *member) {
	m.group = nil // it counts for none yet
	m.group = cmp.Or(e.neediest(1), e.groups[0])
	m.group.scheduler.Join(m.Worker)
}

// nearlyDone is the share of a graph beyond which more workers would not repay moving its tiles.
const nearlyDone = 0.85

// lend moves the workers that have finished their graph to the others.
func (e *Engine) lend() {
	if !slices.ContainsFunc(e.groups, func(g *group) bool { return g.current == nil }) {
		return
	}
	for _, m := range e.staying() {
		if m.group.current != nil {
			continue
		}
		g := e.neediest(nearlyDone)
		if g == nil {
			return
		}
		m.moveTo(g)
	}
}

// neediest returns the group with the fewest threads, among those that have none
// or have done at most that share of their graph. It is nil if there is no such group.
func (e *Engine) neediest(share float64) (neediest *group) {
	threads := map[*group]int{}
	for _, m := range e.members {
		if m.serves() && !m.draining {
			threads[m.group] += m.Threads
		}
	}
	for _, g := range e.groups {
		needy := g.current != nil && (threads[g] == 0 || g.current.fraction <= share)
		if needy && (neediest == nil || threads[g] < threads[neediest]) {
			neediest = g
		}
	}
	return neediest
}
