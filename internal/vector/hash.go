package vector

import (
	"bytes"
	"math/bits"

	"github.com/zeebo/xxh3"

	"oagsrv/internal/wide"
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
		v.mixInto(hashes)
	}
}

// nullWord stands for NULL.
const nullWord = 0x6e756c6c6e756c6c

func mix(hash, word uint64) uint64 { return HashInt(bits.RotateLeft64(hash, 29) ^ word) }

func (v *Vector) mixInto(hashes []uint64) {
	var word func(i int) uint64
	switch isInt := v.Type.OID.AlwaysInts() || v.Form == Ints && v.Scale == 0; {
	case isInt && !v.HasNulls():
		for i, x := range v.Ints[:len(hashes)] {
			hashes[i] = mix(hashes[i], uint64(x))
		}
		return
	case isInt:
		word = func(i int) uint64 { return uint64(v.Ints[i]) }
	case v.Form == Ints:
		word = func(i int) uint64 { return decimalWord(v.Ints[i], v.Scale) }
	case v.Form == Floats:
		word = func(i int) uint64 { return uint64(FloatKey(v.Floats[i])) }
	case v.Form == Coded && v.Dict.Len() <= len(hashes)/4:
		words, ofEntry := make([]uint64, v.Dict.Len()), v.Dict.bytesWord(v.Type.OID)
		for i := range words {
			words[i] = ofEntry(i)
		}
		word = func(i int) uint64 { return words[v.Ints[i]] }
	case v.Form == Bytes && v.Type.OID.ComparesAsBytes() && !v.HasNulls():
		for i, s := range v.Spans[:len(hashes)] {
			hashes[i] = mix(hashes[i], xxh3.Hash(v.Data[s.Start:s.End]))
		}
		return
	default:
		word = v.bytesWord(v.Type.OID)
	}
	for i := range hashes {
		x := uint64(nullWord)
		if !v.IsNull(i) {
			x = word(i)
		}
		hashes[i] = mix(hashes[i], x)
	}
}

// decimalWord is alike for 1.5 and 1.50, and is a whole number's own value.
func decimalWord(units int64, scale uint8) uint64 {
	for scale > 0 && units%10 == 0 {
		units, scale = units/10, scale-1
	}
	return uint64(units) ^ uint64(scale)<<56
}

// bytesWord returns the hash function of a vector in Bytes or Coded form.
func (v *Vector) bytesWord(oid OID) func(i int) uint64 {
	if oid.ComparesAsBytes() {
		return func(i int) uint64 { return xxh3.Hash(v.Bytes(i)) }
	}
	var key []byte
	return func(i int) uint64 {
		text := v.Bytes(i)
		if oid == Numeric {
			if bytes.IndexByte(text, '.') >= 0 {
				text = bytes.TrimSuffix(bytes.TrimRight(text, "0"), []byte("."))
			}
			d, parsed := wide.Parse(text)
			if units, fits := d.Int64(); parsed && fits {
				return decimalWord(units, d.Scale)
			}
			return xxh3.Hash(text)
		}
		key = appendKeyOfBytes(key[:0], oid, text)
		return xxh3.Hash(key)
	}
}
