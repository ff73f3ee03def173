package transport

import (
	"time"

	"go.uber.org/zap"
)

// Config is a cluster.Config with its defaults filled in.
type Config struct {
	Threads int
	Memory  int64
	// Spill is the folder for tiles beyond Memory, or "" if there is none.
	Spill       string
	Workers     int
	NATS        string
	MinWorkers  int
	Credentials Credentials
	Wait, Lease time.Duration
	// SnapshotEvery is 0 to follow the length of each graph.
	SnapshotEvery time.Duration
	Trace         string
	Log           *zap.Logger
}

// MaxThreads bounds the threads of a process.
const MaxThreads = 4096
