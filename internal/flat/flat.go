// Package flat allocates the large arrays that are read at random, such as hash tables and the state of groups.
package flat

import "unsafe"

// HugePage is the size from which an array asks for huge pages, without which most reads would also miss the TLB.
const HugePage = 2 << 20

// Make allocates n zeroed elements.
func Make[T any](n int) []T {
	s := make([]T, n)
	if size := Bytes(s); size >= HugePage {
		adviseHugePages(unsafe.Slice((*byte)(unsafe.Pointer(&s[0])), size))
	}
	return s
}

// Grown extends s to n elements with zeros, at least doubling it when it must move. s must never have been longer.
func Grown[T any](s []T, n int) []T {
	if n <= cap(s) {
		return s[:n]
	}
	bigger := Make[T](max(n, 2*cap(s)))
	copy(bigger, s)
	return bigger[:n]
}

// Bytes returns the size of the array behind s.
func Bytes[T any](s []T) int64 { return int64(cap(s)) * int64(unsafe.Sizeof(s[0])) }
