//go:build !linux || portable

package vfs

// WillNeed does nothing here: the system reads a mapped page, and those around it, when it is touched.
func WillNeed([]byte) {}

// Cached cannot tell here, and says yes so that nobody prepares for the disk.
func Cached(*byte) bool { return true }
