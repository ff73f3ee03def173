package transport

import (
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"go.uber.org/zap"

	"github.com/tilegp/tilegp/internal/fault"
)

// Broker is a running NATS server.
type Broker struct {
	server *server.Server
	token  string
}

// StartBroker returns once the server accepts clients.
func StartBroker(config BrokerConfig) (*Broker, error) {
	options, err := config.options()
	if err != nil {
		return nil, err
	}
	b := &Broker{token: options.Authorization}
	if b.server, err = server.NewServer(options); err != nil {
		return nil, fault.Input("setting up the broker: %w", err)
	}
	log := brokerLog{config.Log.Sugar(), make(chan string, 1)}
	b.server.SetLogger(log, false, false)
	b.server.Start()
	for deadline := time.Now().Add(time.Minute); ; {
		select {
		case cause := <-log.fatal:
			err = errors.New(cause)
		default:
			if b.server.ReadyForConnections(50 * time.Millisecond) {
				return b, nil
			}
			if time.Now().Before(deadline) {
				continue
			}
			err = errors.New("it was not ready after a minute")
		}
		b.Close()
		return nil, fmt.Errorf("starting the broker: %w", err)
	}
}

// URL returns the address that clients connect to.
func (b *Broker) URL() string { return b.server.ClientURL() }

// Running reports whether the server is up.
func (b *Broker) Running() bool { return b.server.Running() }

// Load returns the numbers of clients, of bytes carried and of slow consumers cut off.
func (b *Broker) Load() (clients int, bytes, slowConsumers int64) {
	if vars, err := b.server.Varz(nil); err == nil {
		return vars.Connections, vars.OutBytes, vars.SlowConsumers
	}
	return 0, 0, 0
}

// Close stops the server.
func (b *Broker) Close() {
	b.server.Shutdown()
	b.server.WaitForShutdown()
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
