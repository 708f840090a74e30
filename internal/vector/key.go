package vector

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"

	"oagsrv/internal/jsontext"
	"oagsrv/internal/wide"
)

// The first byte of a key.
const (
	keyValue = 1
	keyNull  = 2
)

// AppendKey appends bytes that sort as row i does, NULL last, and are equal exactly when the values are.
// No key is a prefix of another, so the keys of several columns can be joined.
func (v *Vector) AppendKey(dst []byte, i int) []byte {
	switch {
	case v.IsNull(i):
		return append(dst, keyNull)
	case v.Form == Ints:
		return appendIntsKey(append(dst, keyValue), v.Type.OID, Decimal{v.Ints[i], v.Scale})
	case v.Form == Floats:
		return appendIntKey(append(dst, keyValue), FloatKey(v.Floats[i]))
	default:
		return appendKeyOfBytes(append(dst, keyValue), v.Type.OID, v.Bytes(i))
	}
}

func (x Value) appendKey(dst []byte) []byte {
	switch form := x.form(); {
	case x.Null:
		return append(dst, keyNull)
	case form == Ints:
		return appendIntsKey(append(dst, keyValue), x.Type.OID, Decimal{x.Int, x.Scale})
	case form == Floats:
		return appendIntKey(append(dst, keyValue), FloatKey(x.Float))
	default:
		return appendKeyOfBytes(append(dst, keyValue), x.Type.OID, x.Peek())
	}
}

func appendIntsKey(dst []byte, oid OID, d Decimal) []byte {
	if oid != Numeric {
		return appendIntKey(dst, d.Units)
	}
	var text [24]byte
	return appendNumericKey(dst, d.Append(text[:0]))
}

func appendKeyOfBytes(dst []byte, oid OID, b []byte) []byte {
	switch {
	case oid == Numeric:
		return appendNumericKey(dst, b)
	case oid == Interval:
		return appendIntervalKey(dst, DurationOf(b))
	case oid == Bpchar:
		return AppendBytesKey(dst, bytes.TrimRight(b, " "))
	case oid == JSONB:
		return appendJSONKey(dst, b)
	case oid == Record || oid.Element() != 0:
		return appendListKey(dst, b)
	default:
		return AppendBytesKey(dst, b)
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
	case a.Type.OID == Numeric:
		x, xFits := a.Wide(i)
		if y, yFits := b.Wide(j); xFits && yFits {
			return wide.Compare(x, y)
		}
	default:
		return compareBytes(a.Type.OID, a.Bytes(i), b.Bytes(j))
	}
	return CompareValues(a.Peek(i), b.Peek(j))
}

// CompareValues is Compare for two values.
func CompareValues(x, y Value) int {
	switch form := x.form(); {
	case x.Null || y.Null || form != y.form() || x.Scale != y.Scale:
	case form == Ints:
		return cmp.Compare(x.Int, y.Int)
	case form == Floats:
		return cmp.Compare(FloatKey(x.Float), FloatKey(y.Float))
	case x.Type.OID != Numeric:
		return compareBytes(x.Type.OID, x.Peek(), y.Peek())
	}
	return bytes.Compare(x.appendKey(nil), y.appendKey(nil))
}

func compareBytes(oid OID, a, b []byte) int {
	switch {
	case oid.ComparesAsBytes():
		return bytes.Compare(a, b)
	case oid == Interval:
		return DurationOf(a).Compare(DurationOf(b))
	case oid == Bpchar:
		return bytes.Compare(bytes.TrimRight(a, " "), bytes.TrimRight(b, " "))
	case oid == JSONB:
		return compareJSON(a, b)
	}
	_, a = CutFieldNames(a)
	_, b = CutFieldNames(b)
	var x, y Value
	for len(a) > 0 && len(b) > 0 {
		a, b = DecodeItem(&x, a), DecodeItem(&y, b)
		if order := CompareValues(x, y); order != 0 {
			return order
		}
	}
	return cmp.Compare(len(a), len(b))
}

// compareJSON needs keys only for two values that are alike at the top.
func compareJSON(a, b jsontext.Value) int {
	if bytes.Equal(a, b) {
		return 0
	}
	if a.Kind() == jsontext.Object && b.Kind() == jsontext.Object {
		if order := cmp.Compare(a.Len(), b.Len()); order != 0 {
			return order
		}
	}
	return bytes.Compare(appendJSONKey(nil, a), appendJSONKey(nil, b))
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

// length counts a month as 30 days and a day as 24 hours. micros is less than a day, and not negative.
func (d Duration) length() (days, micros int64) {
	const day int64 = 86400e6
	days, micros = int64(d.Months)*30+int64(d.Days)+d.Micros/day, d.Micros%day
	return days + micros>>63, micros + micros>>63&day
}

// Compare orders intervals by their length.
func (d Duration) Compare(other Duration) int {
	days, micros := d.length()
	otherDays, otherMicros := other.length()
	if days != otherDays {
		return int((days-otherDays)>>63 | 1)
	}
	return cmp.Compare(micros, otherMicros)
}

func appendIntervalKey(dst []byte, d Duration) []byte {
	days, micros := d.length()
	return appendIntKey(appendIntKey(dst, days), micros)
}

func appendListKey(dst, list []byte) []byte {
	for _, x := range EachItem(list) {
		dst = x.appendKey(dst)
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
