package transport

import (
	"context"
	"fmt"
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

// NewEmbedded starts a broker and the configured workers, which share the memory equally.
func NewEmbedded(ctx context.Context, problem *tasks.Problem, config Config) (_ Fleet, err error) {
	e := &embedded{}
	defer func() {
		if err != nil {
			e.Close()
		}
	}()
	config.Log = config.Log.WithOptions(zap.IncreaseLevel(max(zap.ErrorLevel, config.Log.Level())))
	broker, err := StartBroker(BrokerConfig{inProcess: true, Log: config.Log})
	if err != nil {
		return nil, err
	}
	e.cleanUps = append(e.cleanUps, broker.Close)
	attach := func() (*Connection, error) {
		c, err := connect(ctx, config, broker)
		if err == nil {
			e.cleanUps = append(e.cleanUps, c.Close)
		}
		return c, err
	}
	for i := range config.Workers {
		c, err := attach()
		if err != nil {
			return nil, err
		}
		member, err := Join(ctx, c, fmt.Sprintf("worker-%d", i+1), config.Threads, max(1, config.Memory/int64(config.Workers)))
		if err != nil {
			return nil, err
		}
		e.members = append(e.members, member)
	}
	c, err := attach()
	if err != nil {
		return nil, err
	}
	e.Fleet, err = NewRemote(c, problem)
	return e, err
}

func (e *embedded) Close() {
	if e.Fleet != nil {
		e.Fleet.Close()
	}
	// Members wait briefly for a running kernel, so they close together.
	var closing sync.WaitGroup
	for _, member := range e.members {
		closing.Go(member.Close)
	}
	closing.Wait()
	for _, cleanUp := range slices.Backward(e.cleanUps) {
		cleanUp()
	}
}
