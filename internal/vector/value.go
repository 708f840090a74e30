package vector

import (
	"bytes"
	"encoding/binary"
	"math"
	"strings"
)

// Value is one SQL value, for constants and cold paths. It is comparable, and owns its bytes.
type Value struct {
	Type Type
	Null bool
	// Scale goes with Int in a numeric whose Bytes are empty.
	Scale uint8
	Int   int64
	Float float64
	Bytes string
}

// NullValue returns the NULL of a type.
func NullValue(t Type) Value { return Value{Type: t, Null: true} }

// IntValue returns a value of a type that is held in Ints.
func IntValue(o OID, x int64) Value { return Value{Type: o.Type(), Int: x} }

// FloatValue returns a double precision value.
func FloatValue(x float64) Value { return Value{Type: Float8.Type(), Float: x} }

// BytesValue returns a value of a type that is held in Bytes.
func BytesValue(o OID, s string) Value { return Value{Type: o.Type(), Bytes: s} }

// BoolValue returns a boolean value.
func BoolValue(b bool) Value {
	if b {
		return IntValue(Bool, 1)
	}
	return IntValue(Bool, 0)
}

// Value returns a copy of row i.
func (v *Vector) Value(i int) Value {
	x := Value{Type: v.Type}
	switch {
	case v.IsNull(i):
		x.Null = true
	case v.Form == Ints:
		d := v.Decimal(i)
		x.Int, x.Scale = d.Units, d.Scale
	case v.Form == Wide:
		narrow := New(v.Type)
		narrow.AppendWide(v.Wides[i])
		return narrow.Value(0)
	case v.Form == Floats:
		x.Float = v.Floats[i]
	default:
		x.Bytes = string(v.Bytes(i))
	}
	return x
}

func (x Value) form() Form {
	if x.Bytes != "" {
		return Bytes
	}
	return x.Type.OID.Info().Form
}

// AppendValue adds a row.
func (v *Vector) AppendValue(x Value) {
	switch {
	case x.Null:
		v.AppendNull()
	case x.form() == Bytes:
		v.AppendBytes([]byte(x.Bytes))
	case x.form() == Floats:
		v.AppendFloat(x.Float)
	case x.Type.OID == Numeric:
		v.AppendDecimal(Decimal{x.Int, x.Scale})
	default:
		v.AppendInt(x.Int)
	}
}

// Fill sets v to n copies of x.
func (v *Vector) Fill(x Value, n int) {
	switch x.form() {
	case Ints:
		fill(v.MakeInts(x.Type, n), x.Int)
		v.Scale, v.Bounds = x.Scale, Bounds{x.Int, x.Int, true}
	case Floats:
		fill(v.MakeFloats(x.Type, n), x.Float)
	default:
		fill(v.MakeSpans(x.Type, []byte(x.Bytes), n), Span{0, uint32(len(x.Bytes))})
	}
	if x.Null {
		v.Nulls = padded(v.Nulls, n, true)
	}
}

func fill[T any](s []T, x T) {
	for i := range s {
		s[i] = x
	}
}

// Duration is an interval. A vector holds it in PostgreSQL's 16-byte binary form.
type Duration struct {
	Micros       int64
	Days, Months int32
}

// Append appends d's 16 bytes.
func (d Duration) Append(dst []byte) []byte {
	dst = binary.BigEndian.AppendUint64(dst, uint64(d.Micros))
	dst = binary.BigEndian.AppendUint32(dst, uint32(d.Days))
	return binary.BigEndian.AppendUint32(dst, uint32(d.Months))
}

// DurationOf decodes an interval. The empty bytes of a NULL row give zero.
func DurationOf(b []byte) Duration {
	if len(b) == 0 {
		return Duration{}
	}
	return Duration{int64(binary.BigEndian.Uint64(b)), int32(binary.BigEndian.Uint32(b[8:])), int32(binary.BigEndian.Uint32(b[12:]))}
}

// A list, the bytes of an array or a record, is its items one after another:
//
//	uvarint type | tag | 8 bytes (tags up to MaxScale), or uvarint length and bytes (tagBytes), or nothing (tagNull)
//
// so joining two lists is appending their bytes. A record whose fields have names starts with an extra item, of
// type 0, that holds the names with a NUL after each.
const (
	tagBytes = 0xfe
	tagNull  = 0xff
)

// AppendItem appends x to a list.
func AppendItem(list []byte, x Value) []byte {
	list = binary.AppendUvarint(list, uint64(x.Type.OID))
	switch {
	case x.Null:
		return append(list, tagNull)
	case x.form() == Bytes:
		return append(binary.AppendUvarint(append(list, tagBytes), uint64(len(x.Bytes))), x.Bytes...)
	case x.form() == Floats:
		return binary.LittleEndian.AppendUint64(append(list, 0), math.Float64bits(x.Float))
	default:
		return binary.LittleEndian.AppendUint64(append(list, x.Scale), uint64(x.Int))
	}
}

// ListValue returns the array or record of the given items.
func ListValue(o OID, items ...Value) Value {
	var list []byte
	for _, x := range items {
		list = AppendItem(list, x)
	}
	return BytesValue(o, string(list))
}

// AppendFieldNames starts a record whose fields have names.
func AppendFieldNames(list []byte, names []string) []byte {
	joined := strings.Join(names, "\x00") + "\x00"
	return append(binary.AppendUvarint(append(list, 0, tagBytes), uint64(len(joined))), joined...)
}

// FieldNames returns the names of a record's fields, if it has any.
func FieldNames(list []byte) [][]byte {
	if joined, _ := CutFieldNames(list); joined != nil {
		return bytes.Split(joined[:len(joined)-1], []byte{0})
	}
	return nil
}

// CutFieldNames parts the names of a record's fields, which may be missing, from its items.
func CutFieldNames(list []byte) (joined, items []byte) {
	if len(list) == 0 || list[0] != 0 {
		return nil, list
	}
	size, n := binary.Uvarint(list[2:])
	return list[2+n:][:size], list[2+n:][size:]
}

// Items decodes a list.
func Items(list []byte) []Value {
	var items []Value
	_, list = CutFieldNames(list)
	for len(list) > 0 {
		oid, n := binary.Uvarint(list)
		x, tag := Value{Type: OID(oid).Type()}, list[n]
		list = list[n+1:]
		switch {
		case tag == tagNull:
			x.Null = true
		case tag == tagBytes:
			size, n := binary.Uvarint(list)
			x.Bytes, list = string(list[n:n+int(size)]), list[n+int(size):]
		case x.form() == Floats:
			x.Float, list = math.Float64frombits(binary.LittleEndian.Uint64(list)), list[8:]
		default:
			x.Int, x.Scale, list = int64(binary.LittleEndian.Uint64(list)), tag, list[8:]
		}
		items = append(items, x)
	}
	return items
}
