package transport

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"go.uber.org/zap"

	"github.com/tilegp/tilegp/internal/fault"
)

// Broker is a running NATS server.
type Broker struct {
	server    *server.Server
	token     string
	temporary string // a directory to remove
}

// StartBroker returns once the server accepts clients.
func StartBroker(config BrokerConfig) (*Broker, error) {
	options, err := config.options()
	if err != nil {
		return nil, err
	}
	b := &Broker{token: options.Authorization}
	if options.StoreDir == "" && !config.Relay {
		if b.temporary, err = os.MkdirTemp("", "tilegp-broker-"); err != nil {
			return nil, fmt.Errorf("the broker needs a temporary directory: %w", err)
		}
		options.StoreDir = b.temporary
	}
	if b.server, err = server.NewServer(options); err != nil {
		b.Close()
		return nil, fault.Input("setting up the broker: %w", err)
	}
	log := brokerLog{config.Log.Sugar(), make(chan string, 1)}
	b.server.SetLogger(log, false, false)
	b.server.Start()
	if err := b.awaitReady(log.fatal); err != nil {
		b.Close()
		return nil, fmt.Errorf("starting the broker: %w", err)
	}
	return b, nil
}

func (b *Broker) awaitReady(fatal <-chan string) error {
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); {
		select {
		case cause := <-fatal:
			return errors.New(cause)
		default:
		}
		if b.server.ReadyForConnections(50 * time.Millisecond) {
			return nil
		}
	}
	return errors.New("it was not ready after a minute")
}

// URL returns the address that clients connect to.
func (b *Broker) URL() string { return b.server.ClientURL() }

// Running reports whether the server is up.
func (b *Broker) Running() bool { return b.server.Running() }

// Load is a broker's traffic so far.
type Load struct {
	Clients              int
	Bytes, SlowConsumers int64
}

// Load reads the server's counters.
func (b *Broker) Load() Load {
	if vars, err := b.server.Varz(nil); err == nil {
		return Load{vars.Connections, vars.OutBytes, vars.SlowConsumers}
	}
	return Load{}
}

// Close stops the server.
func (b *Broker) Close() {
	if b.server != nil {
		b.server.Shutdown()
		b.server.WaitForShutdown()
	}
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
