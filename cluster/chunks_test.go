package cluster_test

import (
	"bytes"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/tasks"
)

// damager flips a bit in every seventh of the first chunks that are written to it.
type damager struct {
	io.Writer
	chunks *atomic.Int32
}

func (d damager) Write(data []byte) (int, error) {
	const period, most, intoValues = 7, 6, 200
	prefix := tasks.Encode(nil, &tasks.Chunk{}, nil)[:4]
	if at := bytes.Index(data, prefix); at >= 0 && at+intoValues < len(data) {
		if count := d.chunks.Add(1); count%period == 1 && count < period*most {
			damaged := bytes.Clone(data)
			damaged[at+intoValues] ^= 1
			return d.Writer.Write(damaged)
		}
	}
	return d.Writer.Write(data)
}

// damagingLink puts a damager between the broker and its later clients.
func (r *rig) damagingLink() {
	broker := strings.TrimPrefix(r.config.NATS, "nats://")
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(r, err)
	r.Cleanup(func() { _ = listener.Close() })
	r.config.NATS = listener.Addr().String()
	var chunks atomic.Int32
	forward := func(to io.Writer, from, other net.Conn) {
		_, _ = io.Copy(to, from)
		_, _ = from.Close(), other.Close()
	}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			server, err := net.Dial("tcp", broker)
			if err != nil {
				_ = client.Close()
				continue
			}
			go forward(server, client, server)
			go forward(damager{client, &chunks}, server, client)
		}
	}()
}

func TestADamagedChunkIsAskedForAgain(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.broker(cluster.BrokerConfig{})
	r.damagingLink()
	r.worker()
	r.worker()
	outcome := r.sameBits(tasks.Plan{N: 1500, TileSize: 300}, nil) // each tile takes two requests
	if !r.logged("dropped a malformed message") || outcome.Restarts != 0 {
		t.Errorf("no damage was noticed, or it cost %d restarts", outcome.Restarts)
	}
}
