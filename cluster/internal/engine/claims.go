package engine

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/tilegp/tilegp/cluster/internal/transport"
	"github.com/tilegp/tilegp/internal/memory"
	"github.com/tilegp/tilegp/tasks"
)

// claimState is how far a member has answered the job's claim on its memory.
type claimState uint8

const (
	unclaimed claimState = iota
	asked
	queued
	granted
)

// claimMemory waits until the workers of a cluster have reserved room for the
// graphs. Every job claims them one at a time, in the order of their addresses, so
// no two can wait for each other. A worker that joins later is used without a
// claim: it only adds room for the jobs that are running.
func (e *Engine) claimMemory(ctx context.Context) error {
	for e.Connection != nil {
		e.claims++
		footprints := map[tasks.WorkerID]int64{}
		for _, g := range e.groups {
			maps.Copy(footprints, g.scheduler.Footprints(g.current.Work))
		}
		members := slices.SortedFunc(maps.Values(e.members), func(a, b *member) int { return cmp.Compare(a.address, b.address) })
		complete := true
		for _, m := range members {
			bytes, used := footprints[m.ID]
			if !used {
				continue
			}
			if e.exclusive {
				bytes = m.Memory
			}
			if err := e.claim(ctx, m, bytes); err != nil {
				return err
			}
			complete = complete && m.claim == granted
		}
		if complete {
			break
		}
		// A worker has left, so the shares of the others have grown.
		e.releaseClaims()
		if err := e.awaitWorkers(ctx, 1, false); err != nil {
			return err
		}
	}
	return nil
}

// claim waits until a member grants the bytes, or no longer serves.
func (e *Engine) claim(ctx context.Context, m *member, bytes int64) error {
	m.claim = asked
	e.fleet.Claim(m.ID, tasks.Claim{Number: e.claims, Bytes: bytes})
	for announced := false; (m.claim == asked || m.claim == queued) && e.members[m.ID] != nil && m.serves(); {
		if m.claim == queued && !announced {
			e.config.Log.Info(fmt.Sprintf("waiting for its turn: other jobs hold the memory of worker %s, and this one needs %s of its %s",
				m.name, memory.Format(bytes), memory.Format(m.Memory)))
			announced = true
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-e.fleet.Events().Arrived():
		}
		if err := e.handleEvents(); err != nil {
			return err
		}
		e.flush()
	}
	return nil
}

func (e *Engine) answerClaim(event transport.Event) {
	m := e.members[event.Worker.ID]
	switch {
	case m == nil || m.claim == unclaimed || event.Claim != e.claims:
	case event.Kind == transport.Granted:
		m.claim = granted
	default:
		m.claim = queued
	}
}

func (e *Engine) releaseClaims() {
	for _, m := range e.members {
		e.releaseClaim(m)
	}
}

func (e *Engine) releaseClaim(m *member) {
	if m.claim != unclaimed {
		m.claim = unclaimed
		e.fleet.Claim(m.ID, tasks.Claim{})
	}
}
