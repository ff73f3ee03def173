package bench

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/internal/testkit"
)

// nodeVariable holds a node as JSON, and makes this program serve as that node.
const nodeVariable = "TILEGP_REHEARSAL_NODE"

// rehearsalLease is long, since stretched links answer slowly.
const rehearsalLease = time.Minute

// node is one process of a rehearsal: a NATS server, and a worker that reaches it by a link.
type node struct {
	Listen, ClusterListen, Routes string
	Relay                         bool
	Threads                       int
	Link                          linkShape
}

// startNodes returns the addresses of the nodes' servers, once every worker has joined.
// The first three servers keep the state.
func startNodes(b *testing.B, count, threads int, link linkShape) (servers []string, stop func()) {
	const keepers = 3
	addresses := make([]string, 2*count)
	for i := range addresses {
		var err error
		addresses[i], err = testkit.FreeAddress()
		testkit.Must(b, err)
	}
	servers, routes := addresses[:count], addresses[count:]
	program, err := os.Executable()
	testkit.Must(b, err)
	ctx, cancel := context.WithCancel(b.Context())
	processes, outputs := make([]*exec.Cmd, count), make([]io.Reader, count)
	for i := range processes {
		description, err := json.Marshal(node{servers[i], routes[i], strings.Join(routes[:keepers], ","), i >= keepers, threads, link})
		testkit.Must(b, err)
		process := exec.CommandContext(ctx, program)
		process.Env, process.Stderr = append(os.Environ(), nodeVariable+"="+string(description), "TMPDIR="+scratch), os.Stderr
		_, err = process.StdinPipe()
		testkit.Must(b, err)
		outputs[i], err = process.StdoutPipe()
		testkit.Must(b, err)
		testkit.Must(b, process.Start())
		processes[i] = process
	}
	for _, output := range outputs {
		_, err := bufio.NewReader(output).ReadString('\n')
		testkit.Must(b, err)
	}
	return servers, func() {
		cancel()
		for _, process := range processes {
			_ = process.Wait() // it was killed
		}
	}
}

// serveAsNode prints a line when its worker has joined, and serves until its
// standard input closes, so that it cannot outlive the benchmark.
func serveAsNode(description string) error {
	var n node
	if err := json.Unmarshal([]byte(description), &n); err != nil {
		return err
	}
	broker, err := cluster.StartBroker(cluster.BrokerConfig{Listen: n.Listen, ClusterListen: n.ClusterListen, Routes: n.Routes, Relay: n.Relay})
	if err != nil {
		return err
	}
	defer broker.Close()
	link, err := openLink(n.Listen, n.Link)
	if err != nil {
		return err
	}
	defer link.Close()
	// A simulated node has memory enough.
	config := cluster.Config{NATS: link.Addr().String(), Threads: n.Threads, Memory: 1 << 50, Spill: cluster.NoSpill, Lease: rehearsalLease}
	worker, err := cluster.StartWorker(context.Background(), config, "")
	if err != nil {
		return err
	}
	defer worker.Close()
	fmt.Println("joined")
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}
