//go:build !portable

package main

import (
	"runtime"
	"runtime/debug"

	"golang.org/x/sys/unix"
)

// physicalMemory is 0 if it is not known.
func physicalMemory() int64 {
	var info unix.Sysinfo_t
	_ = unix.Sysinfo(&info)
	return int64(info.Totalram) * int64(info.Unit)
}

// preferHugePages asks for huge pages under the first part of Go's heap. Queries fill fresh memory all the time, and
// in a virtual machine a small page can cost 40 times as much to fault in, byte for byte. The runtime has no setting
// for it, but advice given on a block outlives the block, and the heap is reused from its lowest addresses.
func preferHugePages(memory int64) {
	// The runtime zeroes all of a block that begins in memory that it has used, so the blocks are small.
	const mostBytes, blockBytes = 4 << 30, 16 << 20
	blocks := make([][]byte, min(memory, mostBytes)/blockBytes)
	for i := range blocks {
		blocks[i] = make([]byte, blockBytes)
		// Only advice: the server works the same if the kernel declines.
		_ = unix.Madvise(blocks[i], unix.MADV_HUGEPAGE)
	}
	runtime.KeepAlive(blocks)
	debug.FreeOSMemory()
}
