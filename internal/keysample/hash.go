package keysample

import (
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
