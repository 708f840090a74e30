package vector

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"

	"oagsrv/internal/jsontext"
)

// The first byte of a key.
const (
	keyValue = 1
	keyNull  = 2
)

// AppendKey appends bytes that sort as row i does, NULL last, and are equal exactly when the values are.
// No key is a prefix of another, so the keys of several columns can be joined.
func (v *Vector) AppendKey(dst []byte, i int) []byte {
	if v.IsNull(i) {
		return append(dst, keyNull)
	}
	dst = append(dst, keyValue)
	switch oid := v.Type.OID; {
	case oid == Numeric && v.Form == Ints:
		var text [24]byte
		return appendNumericKey(dst, Decimal{v.Ints[i], v.Scale}.Append(text[:0]))
	case oid == Numeric:
		return appendNumericKey(dst, v.Bytes(i))
	case v.Form == Ints:
		return appendIntKey(dst, v.Ints[i])
	case v.Form == Floats:
		return appendIntKey(dst, FloatKey(v.Floats[i]))
	case oid == Interval:
		return appendIntervalKey(dst, DurationOf(v.Bytes(i)))
	case oid == Bpchar:
		return AppendBytesKey(dst, bytes.TrimRight(v.Bytes(i), " "))
	case oid == JSONB:
		return appendJSONKey(dst, v.Bytes(i))
	case oid == Record || oid.Element() != 0:
		return appendListKey(dst, v.Bytes(i))
	default:
		return AppendBytesKey(dst, v.Bytes(i))
	}
}

// ComparesAsBytes reports whether values of this type are equal and ordered as their bytes are.
func (o OID) ComparesAsBytes() bool {
	return o.Info().Form == Bytes && o != Interval && o != Bpchar && o != JSONB && o != Record && o.Element() == 0
}

// Compare orders row i of a and row j of b, which have one type. NULL is last, and equals NULL.
func Compare(a *Vector, i int, b *Vector, j int) int {
	switch {
	case a.IsNull(i) || b.IsNull(j):
	case a.Form == Ints && b.Form == Ints && a.Scale == b.Scale:
		return cmp.Compare(a.Ints[i], b.Ints[j])
	case a.Form == Floats:
		return cmp.Compare(FloatKey(a.Floats[i]), FloatKey(b.Floats[j]))
	case a.Type.OID.ComparesAsBytes():
		return bytes.Compare(a.Bytes(i), b.Bytes(j))
	}
	var left, right [48]byte
	return bytes.Compare(a.AppendKey(left[:0], i), b.AppendKey(right[:0], j))
}

// FloatKey returns an integer that sorts as PostgreSQL sorts x: the zeros are equal, and NaN is last.
func FloatKey(x float64) int64 {
	switch {
	case math.IsNaN(x):
		return math.MaxInt64
	case x < 0:
		return -int64(math.Float64bits(-x))
	default:
		return int64(math.Float64bits(math.Abs(x)))
	}
}

func appendIntKey(dst []byte, x int64) []byte {
	return binary.BigEndian.AppendUint64(dst, uint64(x)^1<<63)
}

// AppendBytesKey ends the bytes with 0 0, and writes a 0 among them as 0 1.
func AppendBytesKey(dst, b []byte) []byte {
	for {
		zero := bytes.IndexByte(b, 0)
		if zero < 0 {
			return append(append(dst, b...), 0, 0)
		}
		dst, b = append(append(dst, b[:zero]...), 0, 1), b[zero+1:]
	}
}

// appendIntervalKey counts a month as 30 days and a day as 24 hours.
func appendIntervalKey(dst []byte, d Duration) []byte {
	const day = 86400e6
	days, micros := int64(d.Months)*30+int64(d.Days)+d.Micros/day, d.Micros%day
	if micros < 0 {
		days, micros = days-1, micros+day
	}
	return appendIntKey(appendIntKey(dst, days), micros)
}

func appendListKey(dst, list []byte) []byte {
	item := new(Vector)
	for _, x := range Items(list) {
		item.Fill(x, 1)
		dst = append(dst, item.AppendKey(nil, 0)...)
	}
	return append(dst, 0)
}

// appendJSONKey writes a kind, then a scalar's value, or the count of children and their keys.
func appendJSONKey(dst []byte, v jsontext.Value) []byte {
	if string(v) == "[]" { // at the top, and only there, PostgreSQL puts it before everything
		return append(dst, 0)
	}
	return appendJSONPartKey(dst, v)
}

func appendJSONPartKey(dst []byte, v jsontext.Value) []byte {
	kind := v.Kind()
	switch dst = append(dst, 1+byte(kind)); kind {
	case jsontext.Null:
		return dst
	case jsontext.Boolean:
		return append(dst, v[0]) // f before t
	case jsontext.Number:
		return appendNumericKey(dst, v)
	case jsontext.String:
		dst, _ = v.AppendText(dst)
		return append(dst, 0)
	}
	dst = binary.BigEndian.AppendUint32(dst, uint32(v.Len()))
	for key, child := range v.Children() {
		if key != nil {
			dst = appendJSONPartKey(dst, key)
		}
		dst = appendJSONPartKey(dst, child)
	}
	return dst
}

// appendNumericKey writes a class, the count of whole digits, and the digits without trailing zeros.
func appendNumericKey(dst, text []byte) []byte {
	const minusInfinity, negative, zero, positive, infinity, nan = 0, 1, 2, 3, 4, 5
	switch string(text) {
	case "-Infinity":
		return append(dst, minusInfinity)
	case "Infinity":
		return append(dst, infinity)
	case "NaN":
		return append(dst, nan)
	}
	magnitude, isNegative := bytes.CutPrefix(text, []byte("-"))
	whole, fraction, _ := bytes.Cut(magnitude, []byte("."))
	whole, fraction = bytes.TrimLeft(whole, "0"), bytes.TrimRight(fraction, "0")
	if len(whole)+len(fraction) == 0 {
		return append(dst, zero)
	}
	start := len(dst)
	dst = binary.BigEndian.AppendUint32(append(dst, positive), uint32(len(whole)))
	dst = append(append(append(dst, whole...), fraction...), 0)
	if isNegative {
		InvertKey(dst[start:])
		dst[start] = negative
	}
	return dst
}

// InvertKey reverses the order in which a key sorts.
func InvertKey(key []byte) {
	for i := range key {
		key[i] = ^key[i]
	}
}
