//go:build !darwin && (!linux || portable)

package main

func physicalMemory() int64 { return 0 }

func preferHugePages(int64) {}
