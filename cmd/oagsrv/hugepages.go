package main

import (
	"runtime/debug"

	"golang.org/x/sys/unix"
)

// preferHugePages asks for huge pages under the first part of Go's heap. Queries fill fresh memory all the time, and
// in a virtual machine a small page can cost 40 times as much to fault in, byte for byte. The runtime has no setting
// for it, but advice given on a block outlives the block, and the heap is reused from its lowest addresses.
func preferHugePages(memory int64) {
	const mostBytes = 4 << 30
	// Only advice: the server works the same if the kernel declines.
	_ = unix.Madvise(make([]byte, min(memory, mostBytes)), unix.MADV_HUGEPAGE)
	debug.FreeOSMemory()
}
