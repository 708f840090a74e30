//go:build !portable

package vfs

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

var pageSize = uintptr(os.Getpagesize())

// WillNeed starts to read some bytes of a mapped file from the disk, and nothing around them. It does not wait.
func WillNeed(data []byte) {
	// The kernel cuts one request down to the device's read-ahead, which is at least this.
	const requestBytes = 128 << 10
	start := uintptr(unsafe.Pointer(unsafe.SliceData(data)))
	for from, end := start&^(pageSize-1), start+uintptr(len(data)); from < end; from += requestBytes {
		// Only advice: the read works the same if the kernel declines.
		_, _, _ = unix.Syscall(unix.SYS_MADVISE, from, min(requestBytes, end-from), unix.MADV_WILLNEED)
	}
}

// Cached reports whether a byte of a mapped file can be read without the disk.
func Cached(b *byte) bool {
	var state byte
	page := uintptr(unsafe.Pointer(b)) &^ (pageSize - 1)
	_, _, failed := unix.Syscall(unix.SYS_MINCORE, page, 1, uintptr(unsafe.Pointer(&state)))
	return failed != 0 || state&1 != 0
}
