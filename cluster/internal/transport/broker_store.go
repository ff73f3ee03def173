package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"go.uber.org/zap"
)

const (
	storeCheckInterval = 500 * time.Millisecond
	// restartInterval spares running jobs if a restart does not mend the store.
	restartInterval = 10 * time.Second
	// probeBytes is the least room that counts as any.
	probeBytes = 256 << 10
)

// watchStore restarts the server once a store that has failed can be written
// again. After one failed write, nats-server refuses all others to that stream, or
// turns JetStream off, until it is restarted. It still carries messages, so it is
// left running while the disk is full, and jobs that have started go on.
func (b *Broker) watchStore(ctx context.Context) {
	var restarted time.Time
	for sleep(ctx, storeCheckInterval) {
		if err := probe(b.options.StoreDir); err != nil {
			b.noteTrouble(err)
			continue
		}
		if err := writeFailure(b.server.Load()); err != nil && b.trouble.Load() == nil {
			b.noteTrouble(err)
		}
		if b.trouble.Load() == nil || time.Since(restarted) < restartInterval {
			continue
		}
		restarted = time.Now()
		b.shutDown()
		if err := b.start(); err != nil {
			b.log.Error("cannot restart the server", zap.Error(err))
			continue
		}
		b.trouble.Store(nil)
		b.log.Warn("the store can be written again, and the server has restarted")
	}
}

func (b *Broker) noteTrouble(cause error) {
	store := "the broker's store"
	if name := b.options.ServerName; name != "" {
		store = "the store of the keeper " + name
	}
	if errors.Is(cause, syscall.ENOSPC) {
		cause = fmt.Errorf("its disk is full (%w)", cause)
	}
	trouble := fmt.Errorf("%s cannot be written: %w; it recovers by itself once there is room", store, cause)
	if b.trouble.Swap(&trouble) == nil {
		b.log.Error(trouble.Error())
	}
}

// probe writes to a file in the folder, and gives the room back.
func probe(folder string) error {
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(filepath.Join(folder, "probe"), os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(make([]byte, probeBytes))
	return cmp.Or(err, file.Truncate(0), file.Close())
}

// writeFailure returns the failure after which the server has stopped writing, if
// any. The disk may have been full for too short a time for a probe to see it.
func writeFailure(s *server.Server) error {
	if !s.JetStreamEnabled() {
		return errors.New("JetStream has turned itself off after a failed write")
	}
	for _, failure := range s.Healthz(&server.HealthzOptions{Details: true}).Errors {
		if strings.Contains(failure.Error, "write error") {
			return errors.New(failure.Error)
		}
	}
	return nil
}
