package vector

import (
	"encoding/binary"
	"strings"
	"unsafe"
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

// BorrowedValue is BytesValue with no copy, for a value that does not outlast b's contents.
func BorrowedValue(o OID, b []byte) Value { return BytesValue(o, borrowed(b)) }

// BoolValue returns a boolean value.
func BoolValue(b bool) Value {
	if b {
		return IntValue(Bool, 1)
	}
	return IntValue(Bool, 0)
}

// Value returns a copy of row i.
func (v *Vector) Value(i int) Value {
	x := v.Peek(i)
	x.Bytes = strings.Clone(x.Bytes)
	return x
}

// Peek is Value without the copy: its Bytes last only as long as v's do.
func (v *Vector) Peek(i int) Value {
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
		x.Bytes = borrowed(v.Bytes(i))
	}
	return x
}

// Peek returns Bytes without a copy, so it must not be written.
func (x Value) Peek() []byte { return unsafe.Slice(unsafe.StringData(x.Bytes), len(x.Bytes)) }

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
		v.AppendBytes(x.Peek())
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
	return Duration{int64(binary.BigEndian.Uint64(b)), int32(binary.BigEndian.Uint32(b[8:])),
		int32(binary.BigEndian.Uint32(b[12:]))}
}
