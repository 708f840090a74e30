//go:build !portable

package memory

import "golang.org/x/sys/unix"

// mapHuge returns nil if the kernel has no mapping to give.
func mapHuge(n int) []byte {
	data, _ := unix.Mmap(-1, 0, n, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON|unix.MAP_NORESERVE)
	// Only advice: the memory works the same if the kernel declines.
	_ = unix.Madvise(data, unix.MADV_HUGEPAGE)
	return data
}

// lengthen moves a mapping without copying it, or returns nil.
func lengthen(mapping []byte, n int) []byte {
	data, _ := unix.Mremap(mapping, n, unix.MREMAP_MAYMOVE)
	return data
}

// discard gives pages back to the kernel. If it fails, they only stay until they are unmapped.
func discard(pages []byte) { _ = unix.Madvise(pages, unix.MADV_DONTNEED) }

// unmap can fail only on what is not a mapping.
func unmap(mapping []byte) { _ = unix.Munmap(mapping) }
