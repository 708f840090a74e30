// Package columnar is the format in which oagsrv import sends rows: COPY's FORMAT columns. It has them a column at a
// time, and holds ordinary values as a vector does, so that neither side has to look at them one by one.
//
//	block:     size | rows | column | column | ...
//	column:    0 | for each row, a field of COPY's binary format       any type
//	           1 | nulls | scale (1) | integers                        integers, numerics, dates and timestamps
//	           2 | nulls | 8 bytes for each row                        double precision
//	           3 | nulls | texts                                       text
//	           4 | nulls | count | texts | integers                    text, as codes in a dictionary
//	nulls:     0, or 1 and a byte for each row
//	texts:     integers, which are their lengths | their bytes
//	integers:  width (1) | least (8) | each one's distance from the least
//
// Numbers take 4 bytes unless it says otherwise, and are little-endian outside of fields. The size counts itself.
// A Decoder trusts nothing.
package columnar

import (
	"encoding/binary"
	"math"

	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

// The kinds of column.
const (
	fields = iota
	integers
	floats
	texts
	codes
)

// HeaderSize is the bytes of a block's size and rows.
const HeaderSize = 8

// A dictionary goes with every block, so it must be small.
const maxEntries, maxEntryBytes = 256, 4 << 10

var littleEndian = binary.LittleEndian

// Encoder appends blocks. The zero value is ready to use.
type Encoder struct {
	start   int
	lengths []int64
}

// Begin starts a block of 1 to vector.BatchRows rows. Each column follows, and then End.
func (e *Encoder) Begin(dst []byte, rows int) []byte {
	e.start = len(dst)
	return littleEndian.AppendUint32(littleEndian.AppendUint32(dst, 0), uint32(rows))
}

// End ends the block.
func (e *Encoder) End(dst []byte) { littleEndian.PutUint32(dst[e.start:], uint32(len(dst)-e.start)) }

// BeginFields starts a column to which the caller appends a field for each row.
func (e *Encoder) BeginFields(dst []byte) []byte { return append(dst, fields) }

// AppendPlain appends a column of a type, if all its values are ordinary ones of that type.
func (e *Encoder) AppendPlain(dst []byte, v *vector.Vector, t vector.Type) (_ []byte, ok bool) {
	switch {
	case v.Form == vector.Ints && len(v.Digits) == 0:
		if bounds := vector.BoundsOf(v.Ints); arePlain(bounds, v.Scale, t) {
			return appendIntegers(append(begin(dst, integers, v), v.Scale), v.Ints, bounds), true
		}
	case v.Form == vector.Floats && t.OID == vector.Float8:
		dst = begin(dst, floats, v)
		for _, x := range v.Floats {
			dst = littleEndian.AppendUint64(dst, math.Float64bits(x))
		}
		return dst, true
	case t != vector.Text.Type():
	case v.Form == vector.Coded && suitsCodes(v.Dict):
		dst = littleEndian.AppendUint32(begin(dst, codes, v), uint32(v.Dict.Len()))
		return appendIntegers(e.appendTexts(dst, v.Dict), v.Ints, vector.Bounds{Max: maxEntries - 1}), true
	default:
		return e.appendTexts(begin(dst, texts, v), v), true
	}
	return dst, false
}

// suitsCodes reports whether a dictionary is small enough to be sent as one.
func suitsCodes(dictionary *vector.Vector) bool {
	return dictionary.Len() <= maxEntries && len(dictionary.Data) <= maxEntryBytes
}

// arePlain reports whether all integers within some bounds, at a scale, are values of a type as they stand.
func arePlain(b vector.Bounds, scale uint8, t vector.Type) bool {
	within := func(least, greatest int64) bool { return least <= b.Min && b.Max <= greatest }
	if t.OID == vector.Numeric {
		precision, declared, limited := t.PrecisionScale()
		if !limited {
			precision, declared = vector.MaxScale, int(scale)
		}
		limit := vector.Pow10[min(precision, vector.MaxScale)] - 1
		return scale <= vector.MaxScale && int(scale) == declared && within(-limit, limit)
	}
	switch {
	case scale != 0 || t.Mod != 0:
		return false
	case t.OID == vector.Bool:
		return within(0, 1)
	case t.OID.IsInteger():
		greatest := int64(math.MaxInt64) >> (64 - 8*t.OID.Info().Size)
		return within(^greatest, greatest)
	case t.OID == vector.Date:
		return calendar.ValidDate(b.Min) && calendar.ValidDate(b.Max)
	}
	return (t.OID == vector.Timestamp || t.OID == vector.TimestampTZ) &&
		calendar.ValidTimestamp(b.Min) && calendar.ValidTimestamp(b.Max)
}

func begin(dst []byte, kind byte, v *vector.Vector) []byte {
	if !v.HasNulls() {
		return append(dst, kind, 0)
	}
	dst, _ = binary.Append(append(dst, kind, 1), littleEndian, v.Nulls)
	return dst
}

func appendIntegers(dst []byte, ints []int64, bounds vector.Bounds) []byte {
	packed := bounds.Packing()
	packed.Data = littleEndian.AppendUint64(append(dst, byte(packed.Width)), uint64(packed.Base))
	packed.Append(ints)
	return packed.Data
}

func (e *Encoder) appendTexts(dst []byte, v *vector.Vector) []byte {
	e.lengths = vector.Resize(e.lengths, v.Len())
	data, adjoining := v.Data, v.Form == vector.Bytes
	for i := range e.lengths {
		e.lengths[i] = int64(len(v.Bytes(i)))
		adjoining = adjoining && (i == 0 || v.Spans[i].Start == v.Spans[i-1].End)
	}
	if dst = appendIntegers(dst, e.lengths, vector.BoundsOf(e.lengths)); adjoining {
		return append(dst, data[v.Spans[0].Start:v.Spans[len(v.Spans)-1].End]...)
	}
	for i := range e.lengths {
		dst = append(dst, v.Bytes(i)...)
	}
	return dst
}
