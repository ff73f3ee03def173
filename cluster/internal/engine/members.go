package engine

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/tilegp/tilegp/cluster/internal/transport"
	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
)

// member is a worker that has the job's problem. The scheduler knows it only
// while it serves, so one that declines never holds a tile.
type member struct {
	scheduler.Worker
	name        string
	abilities   *tasks.Abilities // nil in this process, which has whatever the driver has
	lacks       string           // what the current graph needs and it has not
	draining    bool
	address     string           // orders the workers alike for every job
	absence     *absence         // why it is set aside, if it is
	unreachable []tasks.WorkerID // those that it was set aside for
	frozen      bool             // its disk was last reported so
	claim       claimState
	group       *group
}

func (m *member) serves() bool { return m.lacks == "" && m.absence == nil }

// missing names the needs that are not among the member's abilities, or returns "".
func (m *member) missing(needs tasks.Abilities) string {
	if m.abilities == nil {
		return ""
	}
	var names []string
	compare := func(what string, needed, offered []string) {
		for _, name := range needed {
			if !slices.Contains(offered, name) {
				names = append(names, fmt.Sprintf("the %s %q", what, name))
			}
		}
	}
	compare("task kind", needs.Kinds, m.abilities.Kinds)
	compare("covariance family", needs.Families, m.abilities.Families)
	return strings.Join(names, " and ")
}

func (e *Engine) join(event transport.Event) {
	m := &member{Worker: event.Worker, name: event.Name, address: event.Address, group: e.groups[0]}
	e.members[m.ID] = m
	e.trace.nameWorker(m.ID, m.name)
	if e.Connection != nil {
		m.abilities = event.Abilities
		e.config.Log.Info("a worker joined", zap.String("worker", m.name), zap.Int("threads", m.Threads), zap.Int("workers", len(e.members)))
	}
	if lacks := m.missing(e.needs); lacks != "" {
		e.decline(m, lacks)
	} else {
		e.enlist(m)
	}
}

// decline marks a member as unable, and says why in the logs at both ends.
func (e *Engine) decline(m *member, lacks string) {
	m.lacks = lacks
	e.config.Log.Warn(fmt.Sprintf("worker %s declines the job: it lacks %s", m.name, lacks))
	e.fleet.Decline(m.ID, lacks)
	if m.draining {
		e.drain(m.ID)
	}
}

func (e *Engine) drain(id tasks.WorkerID) {
	m := e.members[id]
	switch {
	case m == nil:
	case m.serves():
		m.draining = true
		m.group.scheduler.Drain(id)
	default: // it holds nothing to hand over
		delete(e.members, id)
		e.fleet.Send(scheduler.Command{Worker: id, Dismiss: true}, nil)
	}
}

// Require leaves the scheduler the workers that have these kinds and families,
// and fails if there is none. It is called between runs.
func (e *Engine) Require(ctx context.Context, needs tasks.Abilities) error {
	// Workers that could do the last graph and have since been lost may be replaced.
	provenNeeds := e.needsMet && slices.Equal(needs.Kinds, e.needs.Kinds) && slices.Equal(needs.Families, e.needs.Families)
	e.needs, e.needsMet = needs, provenNeeds
	for _, id := range slices.Sorted(maps.Keys(e.members)) {
		m := e.members[id]
		switch lacks := m.missing(needs); lacks {
		case m.lacks:
		case "":
			m.lacks = ""
			if m.serves() {
				e.enlist(m)
			}
		default:
			m.group.scheduler.Lose(id)
			e.decline(m, lacks)
		}
	}
	e.retryAbsent()
	// Workers that have joined or left since the last run count from the start.
	if err := e.handleEvents(); err != nil {
		return err
	}
	e.flush()
	if err := e.awaitWorkers(ctx, 1, !provenNeeds); err != nil {
		return err
	}
	e.needsMet = true
	return nil
}

// serving counts the members that the scheduler may use.
func (e *Engine) serving() (count int) {
	for _, m := range e.members {
		if m.serves() {
			count++
		}
	}
	return count
}

// objections lists, for each worker that cannot serve, the reason.
func (e *Engine) objections() []string {
	reasons := slices.Clone(e.refusals)
	for _, m := range e.members {
		if m.lacks != "" {
			reasons = append(reasons, fmt.Sprintf("worker %s lacks %s", m.name, m.lacks))
		} else if m.absence != nil {
			reasons = append(reasons, fmt.Sprintf("worker %s: %s", m.name, m.absence.cause))
		}
	}
	slices.Sort(reasons)
	return reasons
}

// graceTime is how long workers that started with the driver are given to join.
const graceTime = 3 * time.Second

// awaitWorkers waits until the given number can serve. If impatient, it gives up
// once that many have declined, none serves, and no other is loading the problem.
func (e *Engine) awaitWorkers(ctx context.Context, need int, impatient bool) error {
	if e.serving() >= need {
		return nil
	}
	wait := e.config.Wait
	deadline, notice, review := time.After(wait), time.After(min(time.Second, wait/2)), time.After(graceTime)
	for e.serving() < need {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-notice:
			if err := e.brokerHealth(ctx); err != nil {
				e.config.Log.Warn(fmt.Sprintf("waiting up to %v for the broker", wait), zap.Error(err))
			} else {
				e.config.Log.Info(fmt.Sprintf("waiting up to %v for workers: %d of %d have joined", wait, e.serving(), need))
			}
		case <-deadline:
			if err := e.brokerHealth(ctx); err != nil {
				return fmt.Errorf("the broker at %s could not serve the job within %v: %w", e.config.NATS, wait, err)
			}
			return transport.AccessError(e.tooFew(need))
		case <-review:
			review = time.After(graceTime / 10)
			loading := e.fleet.Loading() // asked first, so that a worker is either loading or among the events
			if err := e.handleEvents(); err != nil {
				return err
			}
			if impatient && !loading && e.serving() == 0 && len(e.objections()) >= need {
				return transport.AccessError(e.tooFew(need))
			}
		case <-e.fleet.Events().Arrived():
			if err := e.handleEvents(); err != nil {
				return err
			}
		}
	}
	return nil
}

// brokerHealth names what keeps an external broker from bringing workers, if anything.
func (e *Engine) brokerHealth(ctx context.Context) error {
	if e.Connection == nil {
		return nil
	}
	err := e.Connection.Health(ctx)
	if ctx.Err() == nil {
		return err
	}
	return nil
}

// tooFew explains a wait for workers that has failed.
func (e *Engine) tooFew(need int) error {
	const mostShown = 4
	reasons := e.objections()
	if len(reasons) > mostShown {
		reasons = append(reasons[:mostShown], fmt.Sprintf("and %d more", len(reasons)-mostShown))
	}
	switch {
	case len(reasons) == 0:
		return fmt.Errorf("only %d of %d workers joined within %v: start them with `tilegp worker --nats %s`",
			e.serving(), need, e.config.Wait, e.config.NATS)
	case e.serving() == 0:
		return fmt.Errorf("no worker can serve the job: %s", strings.Join(reasons, "; "))
	default:
		return fmt.Errorf("only %d of %d workers can serve the job: %s", e.serving(), need, strings.Join(reasons, "; "))
	}
}

// Capacity returns the number of workers that serve, and the bytes of tiles that
// they may hold together. It gives workers that are still loading the problem a
// moment to join, if need bytes would otherwise not fit.
func (e *Engine) Capacity(ctx context.Context, need int64) (workers int, bytes int64) {
	grace, cancel := context.WithTimeout(ctx, graceTime)
	defer cancel()
	for {
		bytes = 0
		for _, m := range e.members {
			if m.serves() {
				bytes += m.Memory
			}
		}
		if bytes >= need || e.Connection == nil || e.awaitWorkers(grace, e.serving()+1, false) != nil {
			return e.serving(), bytes
		}
	}
}
