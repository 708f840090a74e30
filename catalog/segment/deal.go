package segment

import (
	"bytes"
	"strconv"

	"github.com/zeebo/xxh3"

	"oagsrv/internal/vector"
)

// KeyFamily returns one type for all those whose equal values fall in the same slice, or 0 if o cannot slice a table.
func KeyFamily(o vector.OID) vector.OID {
	switch o {
	case vector.Int2, vector.Int4, vector.Int8, vector.Numeric:
		return vector.Int8
	case vector.Text, vector.Varchar, vector.Bpchar, vector.Name:
		return vector.Text
	case vector.Float4, vector.Float8:
		return vector.Float8
	case vector.Bool, vector.Date, vector.Time, vector.Timestamp, vector.TimestampTZ, vector.UUID, vector.Bytea, vector.Oid:
		return o
	}
	return 0
}

// AppendKeySlices appends the slice of each of v's rows. NULL goes to slice 0.
func AppendKeySlices(dst []uint16, v *vector.Vector) []uint16 {
	var hashes []uint64
	for from := 0; from < v.Len(); from += vector.BatchRows {
		part := v.View(from, min(from+vector.BatchRows, v.Len()))
		hashes = KeyHashes(hashes[:0], &part)
		for _, hash := range hashes {
			dst = append(dst, uint16(hash%SliceCount))
		}
	}
	return dst
}

// KeyHashes appends a hash of each of v's rows, which is 0 for NULL. Equal keys of one family hash alike.
// The hash is part of the format.
func KeyHashes(dst []uint64, v *vector.Vector) []uint64 {
	oid := v.Type.OID
	isInt, isText, isPlain := oid.AlwaysInts(), KeyFamily(oid) == vector.Text, oid.ComparesAsBytes()
	var text []byte
	for i := range v.Len() {
		var hash uint64
		switch {
		case v.IsNull(i):
		case isInt:
			hash = mix(uint64(v.Ints[i]))
		case v.Form == vector.Floats:
			hash = mix(uint64(vector.FloatKey(v.Floats[i])))
		case v.Form == vector.Ints:
			text = v.Decimal(i).Append(text[:0])
			hash = hashNumeric(text)
		case oid == vector.Numeric:
			hash = hashNumeric(v.Bytes(i))
		case isText:
			// char(n) ignores trailing spaces, so its family must.
			hash = xxh3.Hash(bytes.TrimRight(v.Bytes(i), " "))
		case isPlain:
			hash = xxh3.Hash(v.Bytes(i))
		default:
			text = v.AppendKey(text[:0], i)
			hash = xxh3.Hash(text)
		}
		dst = append(dst, hash)
	}
	return dst
}

// hashNumeric hashes 5, 5.0 and the integer 5 alike.
func hashNumeric(text []byte) uint64 {
	if bytes.IndexByte(text, '.') >= 0 {
		text = bytes.TrimSuffix(bytes.TrimRight(text, "0"), []byte("."))
	}
	if bytes.IndexByte(text, '.') < 0 {
		if x, err := strconv.ParseInt(string(text), 10, 64); err == nil {
			return mix(uint64(x))
		}
	}
	return xxh3.Hash(text)
}
