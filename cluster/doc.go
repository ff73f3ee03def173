// Package cluster runs graphs of tasks: on this process's threads, on workers
// within it, or on workers that a NATS broker connects. A [Config] says which,
// and changes no bit of a result.
//
// [Run] computes one graph. [Open] starts a [Job] that sends its inputs once and
// then runs any number. Either places the tasks, recovers from lost workers, and
// can write a trace.
//
// [StartBroker], [StartWorker] and [ReadStatus] are what the commands broker,
// worker and status call. A worker has the task kinds and covariance families
// that its own program registered, and declines a job that needs any other.
package cluster
