package simd

import "math/bits"

// The odd multipliers of Hash, which are those of MurmurHash3 and xxHash.
const hashHigh, hashFirst, hashSecond, hashLast = 0x9e3779b1, 0x85ebca6b, 0xc2b2ae35, 0x27d4eb2f

// Hash sets each of dst to a seeded hash of a key. Consecutive keys spread as random ones would.
func Hash(dst []uint32, keys []int64, seed uint64) {
	done := 0
	if dst = dst[:len(keys)]; wide {
		done = hashWide(dst, keys, &[6]uint32{uint32(seed), uint32(seed >> 32), hashHigh, hashFirst, hashSecond, hashLast})
	}
	for i := done; i < len(keys); i++ {
		x := (uint32(keys[i]) ^ uint32(seed) + uint32(keys[i]>>32)*hashHigh) * hashFirst
		x = (x ^ x>>15 + uint32(seed>>32)) * hashSecond
		dst[i] = (x ^ x>>13) * hashLast
	}
}

// Bloom is a Bloom filter of hashes, whose length is a power of two. A hash's high bits pick a word, and its lowest 15
// pick three bits of that. With a word for each hash, 3 others in 1,000 pass.
type Bloom []uint32

// MaxBloom is the most words for which those high and low bits do not overlap.
const MaxBloom = 1 << 17

func (b Bloom) shift() uint { return uint(33 - bits.Len(uint(len(b)))) }

func bloomBits(hash uint32) uint32 { return 1<<(hash%32) | 1<<(hash>>5%32) | 1<<(hash>>10%32) }

// Add makes a hash pass.
func (b Bloom) Add(hash uint32) { b[hash>>b.shift()] |= bloomBits(hash) }

// Passes reports whether a hash may have been added. None passes an empty filter.
func (b Bloom) Passes(hash uint32) bool {
	return len(b) > 0 && bloomBits(hash)&^b[hash>>b.shift()] == 0
}

// MarkHashes sets a bit of mask for each hash that is from low to low+span, or that passes a filter.
func MarkHashes(mask []uint64, hashes []uint32, low, span uint32, filter Bloom) {
	clear(mask[:(len(hashes)+63)/64])
	done := 0
	if wide {
		done = markHashesWide(mask, hashes, low, span, filter, filter.shift())
	}
	for i := done; i < len(hashes); i++ {
		if hashes[i]-low <= span || filter.Passes(hashes[i]) {
			mask[i/64] |= 1 << (i % 64)
		}
	}
}
