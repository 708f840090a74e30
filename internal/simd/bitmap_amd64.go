package simd

import "golang.org/x/sys/cpu"

//nolint:unused // Only the assembly reads it.
var firstIndexes = [16]int32{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}

// gathered returns how many of n keys the AVX-512 kernels take.
func (b *Bitmap) gathered(n int) int {
	if wide && avx512 && cpu.X86.HasAVX512VPOPCNTDQ && b.Slots < 1<<32 {
		return n &^ 15
	}
	return 0
}

//go:noescape
func select16(rows []int32, keys []int64, words []uint64, base int64, slots uint64) int

//go:noescape
func rank16(rows []int32, keys []int64, words []uint64, base int64, slots uint64, ranks []int32) int
