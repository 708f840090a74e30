package simd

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

// MarkHashes sets a bit of mask for each hash that is from low to low+span, or whose high bits are set in a bitmap.
// The bitmap has 1 << (32 - shift) bits, or is nil.
func MarkHashes(mask []uint64, hashes []uint32, low, span uint32, bitmap []uint32, shift uint) {
	clear(mask[:(len(hashes)+63)/64])
	done := 0
	if wide {
		done = markHashesWide(mask, hashes, low, span, bitmap, shift)
	}
	for i := done; i < len(hashes); i++ {
		if at := hashes[i] >> shift; hashes[i]-low <= span || bitmap != nil && bitmap[at/32]>>(at%32)&1 != 0 {
			mask[i/64] |= 1 << (i % 64)
		}
	}
}
