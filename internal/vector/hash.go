package vector

import (
	"math/bits"

	"github.com/zeebo/xxh3"
)

// HashInt mixes x so that every bit of the result depends on all of it.
func HashInt(x uint64) uint64 {
	hi, lo := bits.Mul64(x^0x2d358dccaa6c78a5, 0x9e3779b97f4a7c15)
	return (hi ^ lo) * 0xd6e8feb86659fd93
}

// Hash sets hashes to one hash for each row of the columns. Equal values hash alike in any form, and so do the
// integer types. The function may change between releases, so nothing stored may depend on it.
func Hash(hashes []uint64, columns []*Vector) {
	clear(hashes)
	for _, v := range columns {
		if v.Type.OID.AlwaysInts() && !v.HasNulls() {
			for i, x := range v.Ints[:len(hashes)] {
				hashes[i] = HashInt(bits.RotateLeft64(hashes[i], 29) ^ uint64(x))
			}
			continue
		}
		v.mixEach(hashes)
	}
}

func (v *Vector) mixEach(hashes []uint64) {
	isInt, isBytes := v.Type.OID.AlwaysInts(), v.Type.OID.ComparesAsBytes()
	var key []byte
	for i := range hashes {
		var x uint64
		switch {
		case v.IsNull(i):
			x = 0x6e756c6c6e756c6c
		case isInt:
			x = uint64(v.Ints[i])
		case isBytes:
			x = xxh3.Hash(v.Bytes(i))
		default:
			key = v.AppendKey(key[:0], i)
			x = xxh3.Hash(key)
		}
		hashes[i] = HashInt(bits.RotateLeft64(hashes[i], 29) ^ x)
	}
}
