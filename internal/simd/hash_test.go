package simd

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// One row at a time is too few for the wide kernels, so it gives what plain Go does.
func TestHashesAreTheSameInBatches(t *testing.T) {
	const rows, low, span = 203, 1 << 30, 1 << 28
	rng, keys, filter := rand.New(rand.NewPCG(1, 1)), make([]int64, rows), make(Bloom, 32)
	for i := range keys {
		keys[i] = int64(rng.Uint64()) >> (i % 64)
	}
	for i := range filter {
		filter[i] = rng.Uint32() | rng.Uint32()
	}
	for _, filter := range []Bloom{nil, filter} {
		hashes, mask := make([]uint32, rows), slices.Repeat([]uint64{1}, rows/64+1)
		Hash(hashes, keys, 12345678901234)
		MarkHashes(mask, hashes, low, span, filter)
		for i := range keys {
			hash, marked := make([]uint32, 1), make([]uint64, 1)
			Hash(hash, keys[i:i+1], 12345678901234)
			if MarkHashes(marked, hash, low, span, filter); hash[0] != hashes[i] || marked[0] != mask[i/64]>>(i%64)&1 {
				t.Fatalf("row %d has hash %x and mark %d alone, and %x and %b in a batch", i, hash[0], marked[0], hashes[i], mask[i/64])
			}
		}
	}
}
