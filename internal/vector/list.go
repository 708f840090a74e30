package vector

import (
	"bytes"
	"encoding/binary"
	"iter"
	"math"
	"slices"
	"strings"
	"unsafe"
)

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
	switch form := x.form(); {
	case x.Null:
		return append(list, tagNull)
	case form == Bytes:
		return append(binary.AppendUvarint(append(list, tagBytes), uint64(len(x.Bytes))), x.Bytes...)
	case form == Floats:
		return binary.LittleEndian.AppendUint64(append(list, 0), math.Float64bits(x.Float))
	default:
		return binary.LittleEndian.AppendUint64(append(list, x.Scale), uint64(x.Int))
	}
}

// AppendAsItem is AppendItem for a row, and much quicker for the commonest.
func (v *Vector) AppendAsItem(list []byte, i int) []byte {
	if !v.hasShortItems() || v.IsNull(i) {
		return AppendItem(list, v.Peek(i))
	}
	return binary.LittleEndian.AppendUint64(append(list, byte(v.Type.OID), 0), uint64(v.Ints[i]))
}

// A short item is an integer whose type takes one byte.
const shortItemBytes = 1 + 1 + 8

func (v *Vector) hasShortItems() bool { return v.Form == Ints && v.Type.OID < 0x80 }

// MakeShortLists resets v to n arrays or records, each with its row of some columns as items. It does nothing, and is
// false, unless all those are short and no more than so many bytes.
func (v *Vector) MakeShortLists(t Type, columns []*Vector, n, mostBytes int) bool {
	size := shortItemBytes * len(columns)
	if n*size > mostBytes || slices.ContainsFunc(columns, func(c *Vector) bool { return !c.hasShortItems() || c.HasNulls() }) {
		return false
	}
	v.Reset(t)
	v.Spans = Resize(v.Spans, n)
	v.Data = Resize(v.Data, n*size)
	for row := range v.Spans {
		v.Spans[row] = Span{uint32(row * size), uint32((row + 1) * size)}
	}
	for i, c := range columns {
		data, oid := v.Data, uint16(c.Type.OID)
		for row, x := range c.Ints[:n] {
			item := (*[shortItemBytes]byte)(data[row*size+i*shortItemBytes:])
			binary.LittleEndian.PutUint16(item[:], oid)
			binary.LittleEndian.PutUint64(item[2:], uint64(x))
		}
	}
	return true
}

// AppendShortItems appends all items of a list, if they are short ones of v's type and there is room in a batch.
func (v *Vector) AppendShortItems(list []byte) bool {
	ints, head := v.Ints, uint16(v.Type.OID)
	if !v.hasShortItems() || v.HasNulls() || len(ints)+len(list)/shortItemBytes >= BatchRows {
		return false
	}
	for ; len(list) >= shortItemBytes && binary.LittleEndian.Uint16(list) == head; list = list[shortItemBytes:] {
		ints = append(ints, int64(binary.LittleEndian.Uint64(list[2:])))
	}
	if len(list) == 0 {
		v.Ints, v.Bounds = ints, Bounds{}
	}
	return len(list) == 0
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

// CutFieldNames parts the names of a record's fields, which may be missing, from its items.
func CutFieldNames(list []byte) (joined, items []byte) {
	if len(list) == 0 || list[0] != 0 {
		return nil, list
	}
	size, n := binary.Uvarint(list[2:])
	return list[2+n:][:size], list[2+n:][size:]
}

// NextFieldName takes the first of the names that CutFieldNames gives.
func NextFieldName(joined []byte) (name, rest []byte) {
	name, rest, _ = bytes.Cut(joined, []byte{0})
	return name, rest
}

// afterItem returns a list without its first item.
func afterItem(list []byte) []byte {
	tag := 1
	for list[tag-1] >= 0x80 {
		tag++
	}
	switch list[tag] {
	case tagNull:
		return list[tag+1:]
	case tagBytes:
		size, n := binary.Uvarint(list[tag+1:])
		return list[tag+1+n+int(size):]
	default:
		return list[tag+1+8:]
	}
}

// SkipItems returns a list without its first items, and how many it had to skip, which is at most count.
func SkipItems(list []byte, count int) (rest []byte, skipped int) {
	for _, list = CutFieldNames(list); skipped < count && len(list) > 0; skipped++ {
		list = afterItem(list)
	}
	return list, skipped
}

// CountItems returns the length of a list.
func CountItems(list []byte) int {
	_, count := SkipItems(list, math.MaxInt)
	return count
}

// DecodeItem sets x to the first item of a list that has no names, and returns the others. x.Bytes points into the list.
func DecodeItem(x *Value, list []byte) (rest []byte) {
	oid, n := uint64(list[0]), 1
	if oid >= 0x80 {
		oid, n = binary.Uvarint(list)
	}
	tag, list := list[n], list[n+1:]
	*x = Value{Type: OID(oid).Type(), Null: tag == tagNull}
	switch {
	case tag == tagNull:
		return list
	case tag == tagBytes:
		size, n := binary.Uvarint(list)
		x.Bytes = borrowed(list[n:][:size])
		return list[n+int(size):]
	case x.Type.OID == Float4 || x.Type.OID == Float8:
		x.Float = math.Float64frombits(binary.LittleEndian.Uint64(list))
	default:
		x.Int, x.Scale = int64(binary.LittleEndian.Uint64(list)), tag
	}
	return list[8:]
}

// borrowed reads b as a string without copying it. The result must not outlive b's contents.
func borrowed(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// EachItem yields a list's items with their positions from 0. Their Bytes point into the list.
func EachItem(list []byte) iter.Seq2[int, Value] {
	return func(yield func(int, Value) bool) {
		var x Value
		_, rest := CutFieldNames(list)
		for i := 0; len(rest) > 0; i++ {
			if rest = DecodeItem(&x, rest); !yield(i, x) {
				return
			}
		}
	}
}

// Items decodes a list into values that own their bytes.
func Items(list []byte) []Value {
	if len(list) == 0 {
		return nil
	}
	items := make([]Value, 0, CountItems(list))
	for _, x := range EachItem(list) {
		x.Bytes = strings.Clone(x.Bytes)
		items = append(items, x)
	}
	return items
}
