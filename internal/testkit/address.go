package testkit

import (
	"fmt"
	"net"
	"os"
	"sync/atomic"
)

// The system gives outgoing connections ports above these, so none can take one
// between its choice and its use.
const firstPort, ports = 10_000, 20_000

var portsTried atomic.Int64

// FreeAddress returns a HOST:PORT on loopback that nothing listens on just now. A
// process takes ports in turn, from a start of its own.
func FreeAddress() (string, error) {
	const attempts, spacing = 100, 211
	var err error
	for range attempts {
		port := firstPort + (spacing*int64(os.Getpid())+portsTried.Add(1))%ports
		var listener net.Listener
		if listener, err = net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", port)); err == nil {
			return listener.Addr().String(), listener.Close()
		}
	}
	return "", err
}
