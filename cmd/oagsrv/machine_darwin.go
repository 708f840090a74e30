package main

import "golang.org/x/sys/unix"

// physicalMemory is 0 if it is not known.
func physicalMemory() int64 {
	bytes, _ := unix.SysctlUint64("hw.memsize")
	return int64(bytes)
}

func preferHugePages(int64) {}
