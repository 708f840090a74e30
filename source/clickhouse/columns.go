package clickhouse

import (
	"bytes"
	"fmt"
	"math"
	"math/bits"
	"strconv"

	"github.com/ClickHouse/ch-go/proto"

	"oagsrv/catalog"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// A column of ours is stored as c and its ID, which renaming leaves alone, and holds what a vector holds. A numeric
// takes three: c7 has its digits as an integer and c7_scale its decimals, unless only c7_text can hold it.

// ownTerm reads a column of a table that we have laid out.
func ownTerm(t *catalog.Table, index int) term {
	c := t.Columns[index]
	name, values := fmt.Sprint("c", c.ID), t.Foreign.Layout.Columns[c.ID]
	stats := values.Summary.Stats()
	column := described(name, c.Type.OID, stats)
	if c.Type.OID != vector.Numeric || values.Scales == 0 {
		return column
	}
	if values.Scales&catalog.ScaleOfText != 0 {
		column.form = printed
		column.sql = fmt.Sprintf("if(%s_text = '', concat(toString(%[1]s), 'e-', toString(%[1]s_scale)), %[1]s_text)", name)
		return column
	}
	column.scale = bits.Len32(values.Scales) - 1
	column = column.within(column.low*math.Pow10(column.scale), column.high*math.Pow10(column.scale))
	if bits.OnesCount32(values.Scales) > 1 {
		column.digits = "toInt64(" + name + "_scale)"
		column.sql = fmt.Sprintf("(%s * toInt64(intExp10(%d - %s)))", column.in(0), column.scale, column.digits)
	}
	return column
}

// described returns the term of a Nullable column with known statistics.
func described(name string, typ vector.OID, stats catalog.Stats) term {
	t := term{sql: name, typ: typ, form: formOf(typ), nullable: stats.Nulls > 0, low: stats.Min, high: stats.Max}
	if !t.nullable {
		t.sql = "assumeNotNull(" + name + ")"
	}
	if !allFinite(stats) {
		if t.low, t.high = math.MinInt64, math.MaxInt64; t.form == floating {
			t.low, t.high = math.Inf(-1), math.Inf(1)
		}
	}
	return t
}

// allFinite reports whether Min and Max enclose every value. They leave out infinite dates.
func allFinite(stats catalog.Stats) bool {
	return stats.Moments.Count == float64(stats.Rows-stats.Nulls)
}

// stored returns the columns that hold a vector in a table of ours, and which of ColumnValues.Scales it has.
func stored(id uint32, v *vector.Vector) (columns proto.Input, scales uint32) {
	name := fmt.Sprint("c", id)
	if v.Type.OID != vector.Numeric {
		return proto.Input{{Name: name, Data: encode(v)}}, 0
	}
	units, decimals, texts := make(proto.ColInt64, v.Len()), make(proto.ColUInt8, v.Len()), new(proto.ColStr)
	for i := range units {
		var text []byte
		if d, ok := decimalAt(v, i); ok {
			units[i], decimals[i], scales = d.Units, d.Scale, scales|1<<d.Scale
		} else if !v.IsNull(i) {
			text, scales = v.Bytes(i), scales|catalog.ScaleOfText
		}
		texts.AppendBytes(text)
	}
	return proto.Input{
		{Name: name, Data: withNulls(&units, v)},
		{Name: name + "_scale", Data: &decimals},
		{Name: name + "_text", Data: texts},
	}, scales
}

func decimalAt(v *vector.Vector, row int) (d vector.Decimal, ok bool) {
	if v.IsNull(row) {
		return d, false
	}
	if v.Form == vector.Ints {
		return v.Decimal(row), true
	}
	whole, fraction, _ := bytes.Cut(v.Bytes(row), []byte("."))
	units, err := strconv.ParseInt(string(whole)+string(fraction), 10, 64)
	return vector.Decimal{Units: units, Scale: uint8(len(fraction))}, err == nil && len(fraction) <= vector.MaxScale
}

// encode returns a vector of any type but numeric as a Nullable column.
func encode(v *vector.Vector) proto.ColInput {
	switch typ := v.Type.OID; {
	case typ == vector.Bool:
		return withNulls(new(proto.ColUInt8(narrowed[uint8](v))), v)
	case typ == vector.Int2:
		return withNulls(new(proto.ColInt16(narrowed[int16](v))), v)
	case typ == vector.Int4 || typ == vector.Date:
		return withNulls(new(proto.ColInt32(narrowed[int32](v))), v)
	case v.Form == vector.Ints:
		return withNulls(new(proto.ColInt64(narrowed[int64](v))), v)
	case v.Form == vector.Floats:
		return withNulls(new(proto.ColFloat64(v.Floats)), v)
	}
	texts := &proto.ColStr{Pos: make([]proto.Position, 0, v.Len())}
	for i := range v.Len() {
		if v.IsNull(i) {
			texts.AppendBytes(nil)
		} else {
			texts.AppendBytes(v.Bytes(i))
		}
	}
	return withNulls(texts, v)
}

func narrowed[T uint8 | int16 | int32 | int64](v *vector.Vector) []T {
	values := make([]T, len(v.Ints))
	for i, x := range v.Ints {
		values[i] = T(x)
	}
	return values
}

func withNulls[T any](values proto.ColumnOf[T], v *vector.Vector) proto.ColInput {
	nulls := make(proto.ColUInt8, v.Len())
	for i, null := range v.Nulls {
		if null {
			nulls[i] = 1
		}
	}
	return &proto.ColNullable[T]{Values: values, Nulls: nulls}
}

// sentTerm reads a column of a local table that is sent along.
func sentTerm(name string, typ vector.Type, stats catalog.Stats) term {
	t := described(name, typ.OID, stats)
	if typ.OID != vector.Numeric {
		return t
	}
	_, scale, declared := typ.PrecisionScale()
	t.scale, t.low, t.high = scale, t.low*math.Pow10(scale), t.high*math.Pow10(scale)
	if !declared || scale < 0 || scale > vector.MaxScale || !allFinite(stats) || t.magnitude() > maxInt64 {
		t.form, t.scale = printed, 0
	}
	return t
}

// encodeSent returns a vector as its sentTerm reads it.
func encodeSent(v *vector.Vector, t term) proto.ColInput {
	if t.typ != vector.Numeric {
		return encode(v)
	}
	plain := vector.New(map[form]vector.OID{exact: vector.Int8, printed: vector.Text}[t.form].Type())
	for i := range v.Len() {
		switch d, _ := decimalAt(v, i); {
		case v.IsNull(i):
			plain.AppendNull()
		case t.form == exact:
			plain.AppendInt(d.Units * vector.Pow10[t.scale-int(d.Scale)])
		default:
			plain.AppendBytes(value.AppendText(nil, nil, v, i))
		}
	}
	return encode(plain)
}
