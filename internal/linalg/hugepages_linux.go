package linalg

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// adviseHugePages asks for 2 MB pages around a large buffer: a tile's columns
// otherwise miss the TLB at every step, and fresh tiles fault every 4 KB. The
// advice changes no contents, so it may spill over to neighbours on the heap,
// and its failure is harmless.
func adviseHugePages(data []float64) {
	const hugePage, worthwhile = 2 << 20, 32 << 10
	size := 8 * uintptr(len(data))
	if size < worthwhile {
		return
	}
	start := uintptr(unsafe.Pointer(&data[0]))
	first, end := start&^(hugePage-1), (start+size+hugePage-1)&^(hugePage-1)
	_, _, _ = unix.RawSyscall(unix.SYS_MADVISE, first, end-first, unix.MADV_HUGEPAGE)
}
