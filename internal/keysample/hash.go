package keysample

import (
	"math/bits"

	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// hasher hashes keys. Values that a join would match hash alike, whatever their types and forms.
type hasher struct {
	wide   []uint64
	ints   []int64
	hashes []uint32
}

// hash returns a hash for each row, which lasts until the next call.
func (h *hasher) hash(keys *vector.Vector, seed uint64) []uint32 {
	ints := keys.Ints
	if !keys.Type.OID.AlwaysInts() {
		h.wide, h.ints = vector.Resize(h.wide, keys.Len()), vector.Resize(h.ints, keys.Len())
		vector.Hash(h.wide, []*vector.Vector{keys})
		for row, x := range h.wide {
			h.ints[row] = int64(x)
		}
		ints = h.ints
	}
	h.hashes = vector.Resize(h.hashes, len(ints))
	simd.Hash(h.hashes, ints, seed)
	return h.hashes
}

// hashSet is a set of hashes, behind a bitmap of their high bits that turns nearly all others away.
type hashSet struct {
	// slots is an open-addressed table of 1 plus each hash.
	slots  []uint64
	bitmap []uint32
	shift  uint
}

func newHashSet(hashes []uint32) (s hashSet) {
	// A hash has 4 to 8 slots, and 64 to 128 bits of the bitmap.
	const slotBits, bitmapBits, mostBits = 2, 6, 26
	if len(hashes) == 0 {
		return s
	}
	size := bits.Len(uint(len(hashes)))
	s.shift = uint(32 - min(size+bitmapBits, mostBits))
	s.slots, s.bitmap = make([]uint64, 1<<(size+slotBits)), make([]uint32, 1<<(32-s.shift)/32)
	for _, hash := range hashes {
		s.slots[s.slotOf(hash)] = 1 + uint64(hash)
		s.bitmap[hash>>s.shift/32] |= 1 << (hash >> s.shift % 32)
	}
	return s
}

func (s *hashSet) slotOf(hash uint32) int {
	slot := int(uint64(hash) * uint64(len(s.slots)) >> 32)
	for s.slots[slot] != 0 && s.slots[slot] != 1+uint64(hash) {
		slot = (slot + 1) & (len(s.slots) - 1)
	}
	return slot
}

func (s *hashSet) has(hash uint32) bool { return s.slots != nil && s.slots[s.slotOf(hash)] != 0 }
