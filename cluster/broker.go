package cluster

import (
	"cmp"
	"context"

	"go.uber.org/zap"

	"github.com/tilegp/tilegp/cluster/internal/transport"
)

// DefaultListen is where a broker listens unless told otherwise.
const DefaultListen = transport.DefaultListen

// BrokerConfig sets up a NATS server. The zero value listens at [DefaultListen].
type BrokerConfig struct {
	// Listen is the clients' HOST:PORT; port 0 picks a free one.
	Listen string
	// Store is JetStream's directory, a temporary one by default. A Relay has none:
	// it only carries messages, for a cluster whose other servers keep the state.
	Store string
	Relay bool
	// ClusterListen is the HOST:PORT for other servers, and Routes lists theirs.
	ClusterListen, Routes string
	// Name is unique within a cluster, and stays the same across restarts.
	Name string
	// Credentials gives the token and the TLS files. With a CAFile, clients and
	// other servers must show a certificate that it signed. A TrustFile only
	// verifies the servers that this one dials.
	Credentials Credentials
	// UsersFile lists the public NKeys that may connect, one to a line. The token
	// then admits only other servers.
	UsersFile string
	// File is a nats-server configuration, for accounts and creds files. The
	// fields above override it.
	File string
	// Insecure allows an address beyond loopback without credentials.
	Insecure bool
	// Log receives the server's warnings.
	Log *zap.Logger
}

// Broker is a running NATS server with JetStream, through which drivers and workers talk.
// If its store fails, it restarts the server once the store can be written again.
type Broker struct{ server *transport.Broker }

// StartBroker returns once the server accepts clients.
func StartBroker(config BrokerConfig) (*Broker, error) {
	server, err := transport.StartBroker(transport.BrokerConfig{
		Listen: config.Listen, Store: config.Store, Relay: config.Relay,
		ClusterListen: config.ClusterListen, Routes: config.Routes, Name: config.Name,
		Credentials: transport.Credentials(config.Credentials), UsersFile: config.UsersFile, File: config.File,
		Insecure: config.Insecure, Log: cmp.Or(config.Log, zap.NewNop()),
	})
	if err != nil {
		return nil, err
	}
	return &Broker{server}, nil
}

// URL returns the address for [Config.NATS].
func (b *Broker) URL() string { return b.server.URL() }

// Running reports whether the server is up.
func (b *Broker) Running() bool { return b.server.Running() }

// Health returns nil if a job could start through this server. Otherwise it names
// the cause, such as a full store or too few keepers, within a few seconds.
func (b *Broker) Health(ctx context.Context) error { return b.server.Health(ctx) }

// Load is a broker's traffic so far.
type Load struct {
	// Clients counts the connected drivers and workers.
	Clients int
	// Bytes were delivered, and SlowConsumers cut off for falling behind.
	Bytes, SlowConsumers int64
}

// Load reads the server's counters.
func (b *Broker) Load() Load { return Load(b.server.Load()) }

// Close stops the server.
func (b *Broker) Close() { b.server.Close() }

// Loopback reports whether only this machine can reach a listener on the host.
// Any other needs credentials.
func Loopback(host string) bool { return transport.Loopback(host) }
