package keysample

import (
	"slices"

	"oagsrv/internal/vector"
)

// hasher hashes keys. Values that a join would match hash alike, whatever their types and forms.
type hasher struct {
	wide   []uint64
	hashes []uint32
}

// hash returns a hash for each row, which lasts until the next call.
func (h *hasher) hash(keys *vector.Vector, seed uint64) []uint32 {
	h.hashes = vector.Resize(h.hashes, keys.Len())
	hashes := h.hashes
	if keys.Type.OID.AlwaysInts() {
		for row, x := range keys.Ints[:len(hashes)] {
			hashes[row] = mix(uint64(x), seed)
		}
		return hashes
	}
	h.wide = vector.Resize(h.wide, len(hashes))
	vector.Hash(h.wide, []*vector.Vector{keys})
	for row, x := range h.wide {
		hashes[row] = mix(x, seed)
	}
	return hashes
}

// mix takes two rounds, since one multiplication would spread consecutive keys more evenly than chance does.
func mix(x, seed uint64) uint32 {
	x = (x ^ seed) * 0x9e3779b97f4a7c15
	return uint32((x ^ x>>32) * 0xd6e8feb86659fd93 >> 32)
}

// hashSet is a set of hashes behind a bitmap of their low bits, which turns nearly all others away.
type hashSet struct {
	sorted []uint32
	bitmap []uint64
}

// bitsPerHash is the least room that a hash has in the bitmap.
const bitsPerHash = 32

func newHashSet(sorted []uint32) hashSet {
	words := 1
	for 64*words < bitsPerHash*len(sorted) {
		words *= 2
	}
	s := hashSet{sorted, make([]uint64, words)}
	for _, hash := range sorted {
		s.bitmap[hash/64&uint32(words-1)] |= 1 << (hash % 64)
	}
	return s
}

// mark sets out to x for the rows whose hashes are in the set.
func (s hashSet) mark(out []int64, hashes []uint32, x int64) {
	if len(s.sorted) == 0 {
		return
	}
	mask := uint32(len(s.bitmap) - 1)
	for row, hash := range hashes {
		if s.bitmap[hash/64&mask]>>(hash%64)&1 == 0 {
			continue
		}
		if _, found := slices.BinarySearch(s.sorted, hash); found {
			out[row] = x
		}
	}
}
