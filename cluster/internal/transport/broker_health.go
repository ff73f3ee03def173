package transport

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nkeys"
	"go.uber.org/zap"
)

// Health names what keeps this server from serving a job, or returns nil.
func (b *Broker) Health(ctx context.Context) error {
	if trouble := b.trouble.Load(); trouble != nil {
		return *trouble
	}
	s := b.server.Load()
	switch {
	case !s.Running():
		return errors.New("the server has stopped")
	case b.observer != nil:
		return b.observer.Health(ctx)
	case !s.JetStreamEnabledForDomain():
		return errors.New("the broker has no quorum: none of its keepers can be reached")
	}
	if status := s.Healthz(&server.HealthzOptions{JSMetaOnly: true}); status.Error != "" {
		return fmt.Errorf("the broker has no quorum, or is still starting: %s", status.Error)
	}
	return nil
}

// startObserved starts the server and a client within the process, which sees the
// cluster as a worker would and, on a keeper, reports on the store. A server with
// accounts gets none, since only their owner can admit a client.
func (b *Broker) startObserved() error {
	if len(b.options.Accounts)+len(b.options.TrustedOperators) > 0 || b.options.AuthCallout != nil {
		return b.start()
	}
	options := nats.GetDefaultOptions()
	options.Name, options.InProcessServer, options.Timeout = "tilegp broker", b, time.Minute
	options.MaxReconnect, options.ReconnectWait, options.IgnoreDiscoveredServers = -1, retryPause, true
	if err := admitByNewKey(b.options, &options); err != nil {
		return err
	}
	if err := b.start(); err != nil {
		return err
	}
	if err := b.observe(options); err != nil {
		b.log.Warn("the broker cannot connect to itself, so its health says less", zap.Error(err))
	}
	return nil
}

// admitByNewKey lets a client in by a key that never leaves memory, unless the server admits anyone.
func admitByNewKey(o *server.Options, client *nats.Options) error {
	if !asksForIdentity(o) {
		return nil
	}
	key, err := nkeys.CreateUser()
	if err != nil {
		return err
	}
	if client.Nkey, err = key.PublicKey(); err != nil {
		return err
	}
	client.SignatureCB = key.Sign
	o.Nkeys = append(o.Nkeys, &server.NkeyUser{Nkey: client.Nkey})
	return nil
}

func (b *Broker) observe(options nats.Options) (err error) {
	c := &Connection{log: b.log}
	if c.nats, err = options.Connect(); err != nil {
		return err
	}
	if c.stream, err = jetstream.New(c.nats); err == nil && b.options.JetStream {
		_, err = c.nats.Subscribe(keepersSubject, b.report)
	}
	if err != nil {
		c.Close()
		return err
	}
	b.observer = c
	return nil
}

// report answers a request on keepersSubject.
func (b *Broker) report(request *nats.Msg) {
	s := b.server.Load()
	report := keeperReport{Name: s.Name()}
	if s.ClusterAddr() == nil {
		report.Keepers = 1
	} else if info, err := s.Jsz(nil); err == nil && info.Meta != nil {
		report.Keepers = info.Meta.Size
	}
	if trouble := b.trouble.Load(); trouble != nil {
		report.Trouble = (*trouble).Error()
	}
	if data, err := json.Marshal(report); err == nil {
		respond(request, data)
	}
}
