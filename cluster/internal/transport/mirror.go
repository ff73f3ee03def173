package transport

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"
)

// Mirror keeps a copy of a checkpoint in the broker's object store, so that a
// driver can resume on another machine. It never holds up the fit.
type Mirror struct {
	*Connection
	name   string
	latest chan []byte
	cancel context.CancelFunc
	done   chan struct{}
}

// Mirror starts to keep the named checkpoint.
func (c *Connection) Mirror(name string) *Mirror {
	ctx, cancel := context.WithCancel(context.Background())
	m := &Mirror{c, name, make(chan []byte, 1), cancel, make(chan struct{})}
	go func() {
		defer close(m.done)
		failing := false
		for data := range m.latest {
			err := c.putObject(ctx, checkpoints, name, data)
			if err != nil && !failing && ctx.Err() == nil {
				c.log.Warn("cannot copy the checkpoint to the broker; the file is not affected", zap.Error(err))
			}
			failing = err != nil
		}
	}()
	return m
}

// Load returns the broker's copy, or nil.
func (m *Mirror) Load(ctx context.Context) []byte {
	data, err := m.getObject(ctx, checkpoints, m.name, 64<<20)
	if err != nil && !errors.Is(err, jetstream.ErrObjectNotFound) {
		m.log.Warn("cannot read the broker's copy of the checkpoint", zap.Error(err))
	}
	if err != nil {
		return nil
	}
	return data
}

// Save replaces any copy that is still waiting to be stored.
func (m *Mirror) Save(data []byte) {
	select {
	case <-m.latest:
	default:
	}
	m.latest <- data
}

// Close gives the last copy a moment to be stored, and removes it if it is obsolete.
func (m *Mirror) Close(obsolete bool) {
	close(m.latest)
	defer time.AfterFunc(shutdownTime, m.cancel).Stop()
	<-m.done
	m.cancel()
	if obsolete {
		ctx, cancel := shutdownContext()
		defer cancel()
		m.deleteObject(ctx, checkpoints, m.name)
	}
}
