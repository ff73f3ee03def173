package scheduler

import "slices"

// survives reports whether the version would outlast the loss of any one host. If
// all the workers that stay share a host, it need only outlast any one of them.
func (r *run) survives(v *version) bool {
	first, second := v.spares()
	if second == nil {
		return false
	}
	return first.Host != second.Host || !slices.ContainsFunc(r.nodes, func(n *node) bool { return !n.draining && n.Host != first.Host })
}

// backup returns the worker that is to have another copy of a version, or nil. The
// k-th worker of a host copies to the k-th of those that follow on other hosts, or
// else to its next neighbour. So the copies are spread evenly, and the loss of two
// workers seldom takes both.
func (r *run) backup(v *version) *node {
	holder, _ := v.spares()
	if holder == nil {
		holder = v.source().node
	}
	// candidates lists the workers that stay and lack the version, in a ring from one index.
	candidates := func(from int) (list []*node) {
		for _, n := range slices.Concat(r.nodes[from:], r.nodes[:from]) {
			if c := v.at(n); !n.draining && (c == nil || !c.present) {
				list = append(list, n)
			}
		}
		return list
	}
	beside := func(n *node) bool { return n.Host == holder.Host }
	index, first, rank := slices.Index(r.nodes, holder), slices.IndexFunc(r.nodes, beside), 0
	for _, n := range r.nodes[:index] {
		if beside(n) {
			rank++
		}
	}
	if elsewhere := slices.DeleteFunc(candidates(first), beside); len(elsewhere) > 0 {
		return elsewhere[rank%len(elsewhere)]
	}
	if neighbours := candidates(index); len(neighbours) > 0 {
		return neighbours[0]
	}
	return nil
}

// spares returns the two workers that best keep a version for a snapshot: the first
// that lasts, and another, on another host if there is one.
func (v *version) spares() (first, second *node) {
	for _, c := range v.replicas {
		switch {
		case !c.lasts():
		case first == nil:
			first = c.node
		case second == nil || second.Host == first.Host && c.node.Host != first.Host:
			second = c.node
		}
	}
	return first, second
}
