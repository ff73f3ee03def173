package transport

import (
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/tilegp/tilegp/internal/testkit"
)

// A disk may be full for less time than lies between two probes. All that is left
// to see is what nats-server did about it.
func TestJetStreamReturnsAfterAFailedWriteWithItsState(t *testing.T) {
	t.Parallel()
	broker, err := StartBroker(BrokerConfig{Listen: "127.0.0.1:0", Log: zap.NewNop()})
	testkit.Must(t, err)
	defer broker.Close()
	c, err := Connect(t.Context(), Config{NATS: broker.URL(), Wait: time.Minute, Lease: 5 * time.Second, Log: zap.NewNop()})
	testkit.Must(t, err)
	defer c.Close()
	testkit.Must(t, c.putObject(t.Context(), checkpoints, "fit", []byte("kept")))

	testkit.Must(t, broker.server.Load().ShutdownJetStream())
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		data, err := c.getObject(t.Context(), checkpoints, "fit", 100)
		if string(data) == "kept" {
			break
		}
		if time.Now().After(deadline) {
			t.Fatalf("read %q, with the error %v", data, err)
		}
	}
}
