//go:build !linux || portable

package memory

// Without mappings, a Heap takes every buffer from Go's.

func mapHuge(int) []byte          { return nil }
func lengthen([]byte, int) []byte { return nil }
func discard([]byte)              {}
func unmap([]byte)                {}
