package cluster

import (
	"cmp"
	"context"
	"os"
	"runtime"
	"time"

	"go.uber.org/zap"

	"github.com/tilegp/tilegp/cluster/internal/transport"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/memory"
)

// Config places a computation. The zero value uses all of this machine's cores.
// On one instruction set and tile size, no field changes a bit of the result.
type Config struct {
	// Threads is per process, or per worker if Workers is set.
	Threads int
	// Memory bounds the bytes of tiles in this process. By default it is nine
	// tenths of what the machine or the control group allows.
	Memory int64
	// Spill is the folder that takes tiles beyond Memory, or [NoSpill]. By default
	// it is the temporary folder, and only a TLR or multilevel job is started that needs it.
	Spill string
	// Workers starts that many workers, and a NATS server that opens no port,
	// within this process.
	Workers int

	// NATS lists the servers of a broker, separated by commas. The job starts
	// once MinWorkers have joined, and uses any that join later.
	NATS        string
	MinWorkers  int
	Credentials Credentials
	// Wait is how long to do without the broker or any worker: 2 minutes by default.
	Wait time.Duration
	// Lease is how long a silent member counts as alive: 10 seconds by default.
	// The first process on a broker sets it for all.
	Lease time.Duration

	// SnapshotEvery is about how much work a lost worker may cost: so often, the
	// live tiles are copied to a second worker. By default it is a tenth of the
	// graph's expected time, between 30 seconds and 2 minutes.
	SnapshotEvery time.Duration

	// Trace names a file for a timeline of tasks and transfers, which Perfetto opens.
	Trace string
	// Log receives news of workers and of recovery.
	Log *zap.Logger
}

// NoSpill keeps every tile in memory.
const NoSpill = "none"

// SpillFolder returns the folder for tiles, or "" if there is none.
func (c Config) SpillFolder() string {
	if c.Spill == NoSpill {
		return ""
	}
	return cmp.Or(c.Spill, os.TempDir())
}

// MaxThreads bounds the threads of a process.
const MaxThreads = transport.MaxThreads

// Resolve returns the configuration with its defaults, or an error that names a bad field.
func (c Config) Resolve() (Config, error) {
	const maxWorkers, shortestLease = 256, 500 * time.Millisecond
	switch {
	case c.Threads < 0 || c.Threads > MaxThreads:
		return c, fault.Input("threads must be between 1 and %d, not %d", MaxThreads, c.Threads)
	case c.Workers < 0 || c.Workers > maxWorkers:
		return c, fault.Input("workers must be between 1 and %d, not %d", maxWorkers, c.Workers)
	case c.Workers > 0 && c.NATS != "":
		return c, fault.Input("--workers starts workers in this process and --nats uses a cluster's: give one of them")
	case c.MinWorkers < 0 || c.Memory < 0 || c.Wait < 0:
		return c, fault.Input("min-workers, memory and wait must not be negative")
	case c.NATS == "" && c.MinWorkers > max(1, c.Workers):
		return c, fault.Input("--min-workers waits for a cluster's workers, so it needs --nats")
	case c.SnapshotEvery < 0:
		return c, fault.Input("snapshot-every must not be negative")
	case c.Lease != 0 && c.Lease < shortestLease:
		return c, fault.Input("the lease must be at least %v", shortestLease)
	}
	if info, err := os.Stat(c.Spill); c.Spill != "" && c.Spill != NoSpill && (err != nil || !info.IsDir()) {
		return c, fault.Input("--spill takes a folder or none, and %s is no folder", c.Spill)
	}
	c.Threads = cmp.Or(c.Threads, max(1, runtime.GOMAXPROCS(0)/max(1, c.Workers)))
	c.Wait, c.Lease = cmp.Or(c.Wait, 2*time.Minute), cmp.Or(c.Lease, 10*time.Second)
	if c.Memory == 0 {
		c.Memory = memory.Available()
	}
	if c.Log == nil {
		c.Log = zap.NewNop()
	}
	return c, nil
}

// forTransport resolves the configuration.
func (c Config) forTransport() (transport.Config, error) {
	c, err := c.Resolve()
	return transport.Config{
		Threads: c.Threads, Memory: c.Memory, Spill: c.SpillFolder(), Workers: c.Workers, NATS: c.NATS, MinWorkers: c.MinWorkers,
		Credentials: transport.Credentials(c.Credentials), Wait: c.Wait, Lease: c.Lease, Trace: c.Trace, Log: c.Log,
		SnapshotEvery: c.SnapshotEvery,
	}, err
}

// connect waits for the broker, and also returns the resolved configuration.
func (c Config) connect(ctx context.Context) (*transport.Connection, transport.Config, error) {
	resolved, err := c.forTransport()
	if err != nil {
		return nil, resolved, err
	}
	if c.NATS == "" {
		return nil, resolved, fault.Input("no broker is named: give its NATS URL, such as nats://%s", DefaultListen)
	}
	connection, err := transport.Connect(ctx, resolved)
	return connection, resolved, err
}
