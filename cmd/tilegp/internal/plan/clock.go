package plan

import (
	"time"

	"golang.org/x/sys/unix"
)

// cpuTime reads a clock of CPU time. Unlike the wall's, it leaves out the other
// users of a busy machine, such as a cluster's login node.
func cpuTime(clock int32) time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(clock, &now) // it fails only for a clock that does not exist
	return time.Duration(now.Nano())
}

// threadTime is for a goroutine that is locked to its thread.
func threadTime() time.Duration { return cpuTime(unix.CLOCK_THREAD_CPUTIME_ID) }

func processSeconds() float64 { return cpuTime(unix.CLOCK_PROCESS_CPUTIME_ID).Seconds() }
