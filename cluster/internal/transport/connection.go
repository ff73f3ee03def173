package transport

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"

	"github.com/tilegp/tilegp/tasks"
)

// Connection is a link to the broker that reconnects by itself.
type Connection struct {
	nats      *nats.Conn
	stream    jetstream.JetStream
	config    Config
	inProcess *Broker // if set, it is connected to directly and keeps its state in memory
	log       *zap.Logger
	// When the link last came up, and when it went down if it is down, in Unix nanoseconds.
	up, down  atomic.Int64
	malformed atomic.Int64
	members   atomic.Pointer[jetstream.KeyValue]
	// Why the broker last refused a job's input, if it did.
	inputRefused atomic.Pointer[jetstream.APIError]
}

// Connect waits until the broker can serve, but not for a broker that
// refuses the credentials.
func Connect(ctx context.Context, config Config) (*Connection, error) {
	return connect(ctx, config, nil)
}

func connect(ctx context.Context, config Config, inProcess *Broker) (*Connection, error) {
	c := &Connection{config: config, inProcess: inProcess, log: config.Log}
	options, err := c.options()
	if err != nil {
		return nil, err
	}
	deadline := time.Now().Add(config.Wait)
	for announced := false; ; announced = true {
		if err = c.open(ctx, options); err == nil {
			return c, nil
		}
		if refused(err) {
			c.Close()
			return nil, badAccess("cannot use the broker at %s (%w): the credentials are wrong or absent; give those that it was started with, "+
				"by --token-file or %s, --nkey, --creds, or --tls-cert, --tls-key and --tls-ca; --tls-trust names a private authority", config.NATS, err, TokenVariable)
		}
		if !announced && ctx.Err() == nil {
			c.log.Info(fmt.Sprintf("waiting up to %v for the broker at %s", config.Wait, config.NATS), zap.Error(err))
		}
		if !sleep(ctx, retryPause) || time.Now().After(deadline) {
			c.Close()
			if ctx.Err() != nil {
				return nil, ctx.Err()
			}
			if errors.Is(err, ErrAccess) {
				return nil, fmt.Errorf("gave up on the broker at %s after %v: %w", config.NATS, config.Wait, err)
			}
			return nil, AccessError(fmt.Errorf("no broker with JetStream at %s after %v (start one with `tilegp broker`): %w", config.NATS, config.Wait, err))
		}
	}
}

const retryPause = 200 * time.Millisecond

func (c *Connection) options() (nats.Options, error) {
	options := nats.GetDefaultOptions()
	options.Name = "tilegp"
	// The client gives up after 60 tries by default, and takes minutes to notice a
	// dead link. Messages are repeated until answered, so none is kept for later.
	options.MaxReconnect, options.ReconnectWait, options.ReconnectBufSize = -1, retryPause, -1
	options.PingInterval, options.MaxPingsOut, options.FlusherTimeout = c.config.Lease/4, 3, c.config.Lease
	options.Timeout, options.NoCallbacksAfterClientClose = 1500*time.Millisecond, true
	options.DisconnectedErrCB = func(_ *nats.Conn, err error) {
		c.down.Store(time.Now().UnixNano())
		c.log.Warn(fmt.Sprintf("lost the broker; waiting up to %v for it", c.config.Wait), zap.Error(err))
	}
	options.ReconnectedCB = func(*nats.Conn) {
		c.up.Store(time.Now().UnixNano())
		c.down.Store(0)
		c.log.Info("reconnected to the broker")
	}
	options.AsyncErrorCB = func(_ *nats.Conn, _ *nats.Subscription, err error) { c.log.Warn("broker error", zap.Error(err)) }
	if c.inProcess != nil {
		options.InProcessServer, options.Token = c.inProcess, c.inProcess.options.Authorization
		options.Timeout, options.PingInterval, options.FlusherTimeout = time.Minute, time.Hour, 0
		return options, nil
	}
	var err error
	if options.Servers, err = splitServers(c.config.NATS); err != nil {
		return options, err
	}
	c.config.Credentials.warnOfExposure(c.log)
	return options, c.config.Credentials.apply(&options)
}

// splitServers checks a list of server addresses. Its errors do not repeat one
// that may hold a secret.
func splitServers(list string) ([]string, error) {
	if strings.Contains(list, "@") {
		return nil, badAccess("a NATS URL must not hold credentials, which other users can see in the process list: "+
			"use a token file, %s, or %s and %s", TokenVariable, UserVariable, PasswordVariable)
	}
	var servers []string
	for address := range strings.SplitSeq(list, ",") {
		address = strings.TrimSpace(address)
		if !strings.Contains(address, "://") {
			address = "nats://" + address
		}
		if parsed, err := url.Parse(address); err != nil || parsed.Hostname() == "" {
			return nil, badAccess("%q is not a NATS URL such as nats://host:4222", address)
		}
		servers = append(servers, address)
	}
	return servers, nil
}

func (c *Connection) open(ctx context.Context, options nats.Options) (err error) {
	if c.nats == nil {
		if c.nats, err = options.Connect(); err != nil {
			return err
		}
		c.up.Store(time.Now().UnixNano())
		if c.stream, err = jetstream.New(c.nats); err != nil {
			return err
		}
	}
	lease, err := c.openMembers(ctx)
	if err != nil {
		if c.Connected() && !refused(err) {
			return c.diagnose(ctx, err)
		}
		return err
	}
	c.adoptLease(lease)
	if c.inProcess != nil {
		return nil
	}
	return c.Health(ctx)
}

// defaultLease is what a configuration holds if no lease was asked for.
const defaultLease = 10 * time.Second

// adoptLease takes the lease that all members of a broker share.
func (c *Connection) adoptLease(lease time.Duration) {
	switch c.config.Lease {
	case lease:
	case defaultLease:
		c.log.Info(fmt.Sprintf("the lease is %v, as the first process on this broker set it", lease))
	default:
		c.log.Warn(fmt.Sprintf("--lease %v does not apply: the first process on this broker set it to %v for all", c.config.Lease, lease))
	}
	c.config.Lease = lease
}

// refused reports an error that waiting will not cure.
func refused(err error) bool {
	var verification *tls.CertificateVerificationError
	text := strings.ToLower(err.Error())
	return errors.As(err, &verification) || errors.Is(err, nats.ErrSecureConnWanted) || errors.Is(err, nats.ErrSecureConnRequired) ||
		errors.Is(err, nats.ErrNkeysNotSupported) || errors.Is(err, nats.ErrTLS) ||
		strings.Contains(text, "authorization violation") || strings.Contains(text, "remote error: tls")
}

// Close drops the link.
func (c *Connection) Close() {
	if c.nats != nil {
		c.nats.Close()
	}
}

// Connected reports whether the link is up.
func (c *Connection) Connected() bool { return c.nats.IsConnected() }

// Malformed counts the messages dropped as malformed.
func (c *Connection) Malformed() int64 { return c.malformed.Load() }

// heartbeat is the interval of a member's signs of life.
func (c *Connection) heartbeat() time.Duration { return c.config.Lease / 5 }

// silence returns how long a peer last heard at the given time has been quiet
// while this process could have heard it.
func (c *Connection) silence(heard int64) time.Duration {
	if !c.Connected() || c.down.Load() != 0 {
		return 0
	}
	return time.Duration(time.Now().UnixNano() - max(heard, c.up.Load()))
}

// brokerLost returns an error once the broker has been away for too long.
func (c *Connection) brokerLost() error {
	if c.nats.IsClosed() {
		return AccessError(fmt.Errorf("the broker closed the connection: %w", c.nats.LastError()))
	}
	if down := c.down.Load(); down != 0 && !c.Connected() && time.Since(time.Unix(0, down)) > c.config.Wait {
		return AccessError(fmt.Errorf("gave up on the broker at %s after %v", c.config.NATS, c.config.Wait))
	}
	return nil
}

// pieceBytes is the most payload that a message carries: well under the
// broker's limit, which is 1 MiB by default.
func (c *Connection) pieceBytes() int { return int(min(512<<10, c.nats.MaxPayload()/2)) }

// decode logs and counts a message that must be dropped. The log thins out, so
// that a flood cannot fill a disk.
func (c *Connection) decode(data []byte, head tasks.Message) (payload []byte, ok bool) {
	payload, err := tasks.Decode(data, head)
	if err != nil {
		c.drop(err)
	}
	return payload, err == nil
}

func (c *Connection) drop(cause error) {
	if count := c.malformed.Add(1); count <= 16 || count&(count-1) == 0 {
		c.log.Warn("dropped a malformed message", zap.Error(cause), zap.Int64("count", count))
	}
}

// ask repeats a request until a well-formed answer comes, the context ends, or
// it has gone unanswered for patience while connected.
func (c *Connection) ask(ctx context.Context, subject string, request []byte, answer tasks.Message, patience time.Duration) ([]byte, bool) {
	started, timeout := time.Now().UnixNano(), c.heartbeat()/2
	for ctx.Err() == nil && c.silence(started) < patience {
		attempt, cancel := context.WithTimeout(ctx, timeout)
		reply, err := c.nats.RequestWithContext(attempt, subject, request)
		cancel()
		if err == nil {
			if payload, ok := c.decode(reply.Data, answer); ok {
				return payload, true
			}
		}
		if errors.Is(err, context.DeadlineExceeded) {
			timeout = min(2*timeout, c.config.Lease/2) // the link may just be slow
		} else {
			sleep(ctx, min(retryPause, c.heartbeat())/4)
		}
	}
	return nil, false
}

// respond ignores a failure: the asker repeats its request.
func respond(message *nats.Msg, answer []byte) { _ = message.Respond(answer) }

// sleep reports whether the time passed before the context ended.
func sleep(ctx context.Context, duration time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(duration):
		return true
	}
}
