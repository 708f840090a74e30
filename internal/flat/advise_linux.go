package flat

import "golang.org/x/sys/unix"

// adviseHugePages is only advice: the memory works the same if the kernel declines.
func adviseHugePages(memory []byte) { _ = unix.Madvise(memory, unix.MADV_HUGEPAGE) }
