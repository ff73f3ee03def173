package tasks

import (
	"time"

	"github.com/tilegp/tilegp/tlr"
)

// ID numbers the tasks of a run. It also names the version of a tile that the
// task wrote, which never changes: so a message may be repeated without harm.
type ID uint32

// WorkerID numbers the workers of a job.
type WorkerID uint32

// Input is a tile version and a worker that holds it.
type Input struct {
	Version ID
	Holder  WorkerID
	// Kept says that the version belongs to a snapshot. An update then overwrites a
	// copy of it, and any other task exists only to fetch it, in the background.
	Kept bool
}

// Assignment is a task whose inputs all exist.
type Assignment struct {
	ID       ID
	Op       Op
	Priority int32
	// Inputs are the tile to update, if any, and then the task's reads.
	Inputs []Input
	Args   []float64
	// Delivery says that the task exists only to fetch its inputs, which later tasks
	// will read. It takes no thread.
	Delivery bool
}

// Orders is a batch from the scheduler to one worker.
type Orders struct {
	// Rewind returns to a snapshot, before all else: the worker forgets its tasks,
	// and all versions but those in Keep, here or in the batches since the last Rewind.
	Rewind bool
	Keep   []ID
	// Drop lists versions to free, before the assignments are looked at.
	Drop   []ID
	Assign []Assignment
	// Hurry puts the worker's tasks, these included, before all later ones. A snapshot
	// waits for them, and urgent tasks could otherwise overtake them for most of the graph.
	Hurry bool
}

// Completion reports a finished task.
type Completion struct {
	ID     ID
	Result Result
	// Started and Ended are the worker's clock in nanoseconds, and Thread ran the task.
	// They are 0 if it only fetched tiles.
	Started, Ended int64
	Thread         int32
	// Seconds is the processor time that the task took on that thread.
	Seconds float64
	// Flops counts the task's matrix products.
	Flops float64
	// Bytes is the size of the tile that it wrote.
	Bytes int64
	// Held is the most tile bytes that the worker has held in this run, and
	// Fetched the bytes that it has received.
	Held, Fetched int64
	// Spilled is how many bytes of the worker's tiles are now on disk.
	Spilled int64
	// NoRoom says that the result's error is the worker's and not the task's: it
	// could not store the tile. Shared says that other runs were holding tiles there.
	NoRoom, Shared bool
	// Crowded says that the worker has no disk, and too little memory left for snapshots.
	Crowded bool
	// Transfers are the fetches that ended since the previous completion.
	Transfers []Transfer
}

// Transfer is one tile's journey to the reporting worker.
type Transfer struct {
	From                  WorkerID
	Bytes, Started, Ended int64
}

// Directive is a frame of the stream from a driver to a worker.
type Directive struct {
	// Run is as in the scheduler's commands. Evaluation comes with a new one.
	Run        uint32
	Evaluation *Evaluation
	// Peers gives the addresses of workers that the receiver has not been told of.
	Peers  []Peer
	Orders Orders
	// End closes the session.
	End bool
	// Kinds comes with Evaluation. It names the kinds by the driver's numbers,
	// which the run's orders use.
	Kinds []string
	// Lacks tells a worker what its abilities are short of, for its own log.
	Lacks string
	// Claim replaces the job's claim on the worker's memory.
	Claim *Claim
}

// Claim asks a worker to reserve memory for one graph, once earlier claims leave room.
type Claim struct {
	// Number tells a job's claims apart. It is 0 to claim nothing.
	Number uint32
	Bytes  int64
}

// Peer is where a worker of the job is reached.
type Peer struct {
	ID      WorkerID
	Address string
}

// Report is a frame of the stream from a worker to a driver.
type Report struct {
	// Ready says that the worker has the job's problem, and Draining that it
	// asks to be dismissed.
	Ready, Draining bool
	// Done is a completion of the run. Stalled says that one of its inputs could
	// not be fetched.
	Run     uint32
	Done    *Completion
	Stalled bool
	// Error says why the worker cannot serve the job.
	Error string
	// Abilities comes with Ready.
	Abilities *Abilities
	// Values says that the frame's payload is a piece of the next completion's
	// values, which are too many for one frame.
	Values bool
	// Input comes with Stalled, and so does NoRoom if the tile is too large for the worker.
	Input  Input
	NoRoom string
	// DiskWait is how long the worker's spill disk has not answered, and Recovered
	// says that it answers again.
	DiskWait  time.Duration
	Recovered bool
	// Granted and Queued answer the claim of that number.
	Granted, Queued uint32
}

// Abilities names the task kinds and covariance families that a worker has, or that a graph needs.
type Abilities struct {
	Kinds, Families []string
}

// Segment heads a piece of a session's stream. It is sent until acknowledged,
// and its offset exposes a repeat.
type Segment struct {
	Job     string
	Session WorkerID
	Offset  uint64
}

// Ack answers a Segment. Reset says that the receiver has no such session.
type Ack struct{ Reset bool }

// ChunkRequest asks a worker for Count of a tile's values, from Offset.
type ChunkRequest struct {
	Job           string
	Run           uint32
	Version       ID
	Offset, Count int
	// Fetch is the asker's number for the transfer.
	Fetch uint64
}

// Chunk heads some of the values that answer a ChunkRequest.
type Chunk struct {
	Missing bool
	Shape   tlr.Shape
	// Fetch is the request's, and Offset is where in the tile the values begin.
	Fetch  uint64
	Offset int
}

// WorkerStatus is a worker's record among the cluster's members.
type WorkerStatus struct {
	Address  string `json:"id"`
	Name     string `json:"name"`
	Threads  int    `json:"threads"`
	Kernels  string `json:"kernels"`
	Memory   int64  `json:"memory_bytes"`
	Held     int64  `json:"tile_bytes"`
	Tasks    int64  `json:"tasks_done"`
	Jobs     int    `json:"jobs"`
	Draining bool   `json:"draining"`
	Host     string `json:"host"`
}

// JobStatus is a driver's record among the cluster's members.
type JobStatus struct {
	Job        string  `json:"id"`
	Host       string  `json:"host"`
	N          int     `json:"n"`
	Workers    int     `json:"workers"`
	Evaluation int     `json:"evaluation"`
	Fraction   float64 `json:"fraction_done"`
	Started    int64   `json:"started_unix"`
}
