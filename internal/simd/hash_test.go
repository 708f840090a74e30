package simd

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// One row at a time is too few for the wide kernels, so it gives what plain Go does.
func TestHashesAreTheSameInBatches(t *testing.T) {
	const rows, shift, low, span = 203, 22, 1 << 30, 1 << 28
	rng, keys, bitmap := rand.New(rand.NewPCG(1, 1)), make([]int64, rows), make([]uint32, 1<<(32-shift)/32)
	for i := range keys {
		keys[i] = int64(rng.Uint64()) >> (i % 64)
	}
	for i := range bitmap {
		bitmap[i] = rng.Uint32() & rng.Uint32()
	}
	for _, bitmap := range [][]uint32{nil, bitmap} {
		hashes, mask := make([]uint32, rows), slices.Repeat([]uint64{1}, rows/64+1)
		Hash(hashes, keys, 12345678901234)
		MarkHashes(mask, hashes, low, span, bitmap, shift)
		for i := range keys {
			hash, marked := make([]uint32, 1), make([]uint64, 1)
			Hash(hash, keys[i:i+1], 12345678901234)
			if MarkHashes(marked, hash, low, span, bitmap, shift); hash[0] != hashes[i] || marked[0] != mask[i/64]>>(i%64)&1 {
				t.Fatalf("row %d has hash %x and mark %d alone, and %x and %b in a batch", i, hash[0], marked[0], hashes[i], mask[i/64])
			}
		}
	}
}
