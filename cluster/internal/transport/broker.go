package transport

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"go.uber.org/zap"

	"github.com/tilegp/tilegp/internal/fault"
)

// Broker is a running NATS server, which is restarted if its store fails.
type Broker struct {
	options   *server.Options // each start takes a copy
	log       *zap.Logger
	url       string
	temporary string // a directory to remove

	server   atomic.Pointer[server.Server]
	observer *Connection           // the broker's own client; nil if it cannot have one
	trouble  atomic.Pointer[error] // with the store, until the restart that mends it
	stop     context.CancelFunc
	watching sync.WaitGroup
}

// StartBroker returns once the server accepts clients.
func StartBroker(config BrokerConfig) (*Broker, error) {
	options, err := config.options()
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	b := &Broker{options: options, log: config.Log, stop: stop}
	if options.StoreDir == "" && !config.Relay {
		if b.temporary, err = os.MkdirTemp("", "tilegp-broker-"); err != nil {
			return nil, fmt.Errorf("the broker needs a temporary directory: %w", err)
		}
		options.StoreDir = b.temporary
	}
	if config.inProcess {
		err = b.start()
	} else {
		err = b.startObserved()
	}
	if err != nil {
		b.Close()
		return nil, err
	}
	b.url = b.server.Load().ClientURL()
	if options.JetStream && !config.inProcess {
		b.watching.Go(func() { b.watchStore(ctx) })
	}
	return b, nil
}

// start runs a new server. Later ones get the same ports.
func (b *Broker) start() error {
	s, err := server.NewServer(b.options.Clone())
	if err != nil {
		return fault.Input("setting up the broker: %w", err)
	}
	log := brokerLog{b.log.Sugar(), make(chan string, 1)}
	s.SetLogger(log, false, false)
	s.Start()
	b.server.Store(s)
	if err := awaitReady(s, log.fatal); err != nil {
		return fmt.Errorf("starting the broker: %w", err)
	}
	if address, listens := s.Addr().(*net.TCPAddr); listens {
		b.options.Port = address.Port
	}
	if address := s.ClusterAddr(); address != nil {
		b.options.Cluster.Port = address.Port
	}
	// The server takes its limit from the room that it finds, which may be little at a restart.
	if limits := s.JetStreamConfig(); limits != nil {
		b.options.JetStreamMaxStore = limits.MaxStore
	}
	return nil
}

func awaitReady(s *server.Server, fatal <-chan string) error {
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); {
		select {
		case cause := <-fatal:
			return errors.New(cause)
		default:
		}
		if s.ReadyForConnections(50 * time.Millisecond) {
			return nil
		}
	}
	return errors.New("it was not ready after a minute")
}

func (b *Broker) shutDown() {
	if s := b.server.Load(); s != nil {
		s.Shutdown()
		s.WaitForShutdown()
	}
}

// InProcessConn connects to the current server without a socket.
func (b *Broker) InProcessConn() (net.Conn, error) { return b.server.Load().InProcessConn() }

// URL returns the address that clients connect to.
func (b *Broker) URL() string { return b.url }

// Running reports whether the server is up.
func (b *Broker) Running() bool { return b.server.Load().Running() }

// Load is a broker's traffic so far.
type Load struct {
	Clients              int
	Bytes, SlowConsumers int64
}

// Load reads the server's counters.
func (b *Broker) Load() Load {
	vars, err := b.server.Load().Varz(nil)
	if err != nil {
		return Load{}
	}
	if b.observer != nil && b.observer.Connected() {
		vars.Connections = max(0, vars.Connections-1)
	}
	return Load{vars.Connections, vars.OutBytes, vars.SlowConsumers}
}

// Close stops the server.
func (b *Broker) Close() {
	b.stop()
	b.watching.Wait()
	if b.observer != nil {
		b.observer.Close()
	}
	b.shutDown()
	_ = os.RemoveAll(b.temporary) // does nothing for ""
}

// brokerLog passes the server's log on. Its traces hold whole messages, secrets
// included, and are never written.
type brokerLog struct {
	*zap.SugaredLogger
	fatal chan string
}

func (l brokerLog) Noticef(format string, args ...any) { l.Debugf(format, args...) }
func (l brokerLog) Tracef(string, ...any)              {}

func (l brokerLog) Fatalf(format string, args ...any) {
	select {
	case l.fatal <- fmt.Sprintf(format, args...):
	default:
	}
}
