package cluster_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/internal/testkit"
)

// startServers starts three keepers and then the relays, and waits until all can serve.
func (r *rig) startServers(relays int, adjust func(index int, config *cluster.BrokerConfig)) (servers []*cluster.Broker) {
	routes := []string{r.freeAddress(), r.freeAddress(), r.freeAddress()}
	for i := range 3 + relays {
		config := cluster.BrokerConfig{Name: fmt.Sprint("server-", i), ClusterListen: r.freeAddress(), Routes: strings.Join(routes, ","), Relay: i >= 3}
		if i < 3 {
			config.ClusterListen = routes[i]
		}
		adjust(i, &config)
		servers = append(servers, r.broker(config))
	}
	for _, server := range servers {
		r.awaitHealth(server, "")
	}
	return servers
}

// awaitHealth waits until a server or worker names the cause, or is well if that is "".
func (r *rig) awaitHealth(process interface{ Health(context.Context) error }, cause string) {
	r.Helper()
	r.await(fmt.Sprintf("the health was %q", cause), func() bool {
		err := process.Health(r.Context())
		return err == nil && cause == "" || err != nil && cause != "" && strings.Contains(err.Error(), cause)
	})
}

// awaitRefusal waits until both the status and a new job fail for the cause.
func (r *rig) awaitRefusal(cause string) {
	r.Helper()
	config := r.config
	config.Wait = time.Millisecond
	named := func(err error) bool { return errors.Is(err, cluster.ErrAccess) && strings.Contains(err.Error(), cause) }
	r.await("the status said "+cause, func() bool { _, err := cluster.ReadStatus(r.Context(), config); return named(err) })
	r.await("a new job said "+cause, func() bool { _, err := r.run(config, standard, nil); return named(err) })
}

// link forwards connections on loopback, and can be cut.
type link struct {
	address, target string
	accepted        atomic.Int64
	cut             func()
}

func (l *link) open(t *testing.T) {
	listener, err := net.Listen("tcp", l.address)
	testkit.Must(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	var routines sync.WaitGroup
	l.cut = func() { cancel(); listener.Close(); routines.Wait() }
	t.Cleanup(l.cut)
	forward := func(to, from net.Conn) {
		context.AfterFunc(ctx, func() { from.Close() })
		_, _ = io.Copy(to, from)
		to.Close()
	}
	routines.Go(func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			far, err := net.Dial("tcp", l.target)
			if err != nil {
				near.Close()
				continue
			}
			l.accepted.Add(1)
			routines.Go(func() { forward(near, far) })
			routines.Go(func() { forward(far, near) })
		}
	})
}

func TestACutLinkBetweenRelaysIsDialledAgain(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	// A relay dials the keepers, so only the other relay uses the address that it advertises.
	var links []*link
	servers := r.startServers(2, func(_ int, config *cluster.BrokerConfig) {
		if config.Relay {
			l := &link{address: r.freeAddress(), target: config.ClusterListen}
			l.open(t)
			links = append(links, l)
			config.File = r.file(fmt.Sprintf("cluster {advertise: %q}", l.address))
		}
	})
	dialled := func() bool { return links[0].accepted.Load()+links[1].accepted.Load() > 0 }
	r.await("the relays met", dialled)
	for _, relay := range servers[3:] {
		r.config.NATS = relay.URL()
		r.worker()
	}
	r.config.NATS = servers[0].URL()
	r.sameBits(standard, func(*cluster.Job) {
		for _, l := range links {
			l.cut()
			l.accepted.Store(0)
		}
		time.Sleep(3 * time.Second)
		for _, l := range links {
			l.open(t)
		}
		r.await("the link was dialled again", dialled)
	})
}

// fillStore makes a broker's disk seem full, and returns what mends it.
func (r *rig) fillStore(broker *cluster.Broker, store string) (mend func()) {
	if _, err := os.Stat("/dev/full"); err != nil {
		r.Skip("there is no device that is always full")
	}
	probe, full := filepath.Join(store, "probe"), filepath.Join(store, "full")
	testkit.Must(r, os.Symlink("/dev/full", full))
	testkit.Must(r, os.Rename(full, probe))
	r.awaitHealth(broker, "disk is full")
	return func() { testkit.Must(r, os.Remove(probe)) }
}

func TestAFullStoreIsNamedAndOutlived(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	store := t.TempDir()
	broker := r.broker(cluster.BrokerConfig{Store: store})
	r.worker()
	r.worker()
	r.sameBits(standard, func(*cluster.Job) {
		mend := r.fillStore(broker, store)
		r.awaitRefusal("disk is full")
		mend()
		r.awaitHealth(broker, "")
	})
	r.sameBits(standard, nil)
}

func TestAWaitForWorkersBlamesABrokerThatFailsMeanwhile(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	store := t.TempDir()
	broker := r.broker(cluster.BrokerConfig{Store: store})
	config := r.config
	config.Wait = 4 * time.Second
	config.Log = config.Log.WithOptions(zap.Hooks(func(entry zapcore.Entry) error {
		if strings.HasPrefix(entry.Message, "waiting up to 4s for workers") {
			r.fillStore(broker, store)
		}
		return nil
	}))
	_, err := r.run(config, standard, nil)
	if !errors.Is(err, cluster.ErrAccess) || !strings.Contains(err.Error(), "could not serve the job within 4s: the broker's store cannot be written") {
		t.Errorf("got %v", err)
	}
}

func TestALostQuorumIsNamedAndOutlived(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	var configs []cluster.BrokerConfig
	servers := r.startServers(1, func(_ int, config *cluster.BrokerConfig) {
		if !config.Relay {
			config.Store = t.TempDir()
		}
		configs = append(configs, *config)
	})
	keeper, relay := servers[0], servers[3]
	worker := r.worker()
	const cause = "no quorum: only 1 of its 3 keepers can be reached (server-0)"
	r.sameBits(standard, func(*cluster.Job) {
		servers[1].Close()
		servers[2].Close()
	})
	// Each answer takes seconds of waiting for the keepers.
	var asked sync.WaitGroup
	asked.Go(func() { r.awaitHealth(keeper, cause) })
	asked.Go(func() { r.awaitHealth(relay, cause) })
	asked.Go(func() { r.awaitHealth(worker, cause) })
	asked.Go(func() { r.awaitRefusal(cause) })
	asked.Wait()

	r.broker(configs[1])
	r.awaitHealth(relay, "")
	r.sameBits(standard, nil)
}
