package transport

import (
	"context"
	"fmt"
	"os"
	"slices"
	"sync"

	"go.uber.org/zap"

	"github.com/tilegp/tilegp/tasks"
)

// embedded is a cluster within the process: a broker that opens no port, and
// workers that share nothing with the driver or each other but that broker.
type embedded struct {
	Fleet
	members  []*Member
	cleanUps []func()
}

// NewEmbedded starts a broker and workers, each with the given threads and memory.
func NewEmbedded(ctx context.Context, problem *tasks.Problem, workers, threads int, memory int64, log *zap.Logger) (_ Fleet, err error) {
	e := &embedded{}
	defer func() {
		if err != nil {
			e.Close()
		}
	}()
	store, err := os.MkdirTemp("", "tilegp-broker-")
	if err != nil {
		return nil, fmt.Errorf("the embedded broker needs a temporary directory: %w", err)
	}
	e.cleanUps = append(e.cleanUps, func() { _ = os.RemoveAll(store) })
	problemsOnly := log.WithOptions(zap.IncreaseLevel(max(zap.WarnLevel, log.Level())))
	broker, err := StartBroker(BrokerConfig{Store: store, InProcess: true, Log: problemsOnly})
	if err != nil {
		return nil, err
	}
	e.cleanUps = append(e.cleanUps, broker.Close)
	connect := func() (*Connection, error) {
		c, err := Connect(ctx, Config{InProcess: broker, Lease: DefaultLease, Wait: DefaultWait, Log: problemsOnly})
		if err == nil {
			e.cleanUps = append(e.cleanUps, c.Close)
		}
		return c, err
	}
	for i := range workers {
		c, err := connect()
		if err != nil {
			return nil, err
		}
		member, err := Join(ctx, c, fmt.Sprintf("worker-%d", i+1), threads, memory)
		if err != nil {
			return nil, err
		}
		// Members wait briefly for a running kernel, so they close together.
		e.members = append(e.members, member)
	}
	c, err := connect()
	if err != nil {
		return nil, err
	}
	e.Fleet, err = NewCluster(c, problem)
	return e, err
}

func (e *embedded) Close() {
	if e.Fleet != nil {
		e.Fleet.Close()
	}
	var closing sync.WaitGroup
	for _, member := range e.members {
		closing.Go(member.Close)
	}
	closing.Wait()
	for _, cleanUp := range slices.Backward(e.cleanUps) {
		cleanUp()
	}
}
