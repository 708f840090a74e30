package clickhouse

import (
	"fmt"
	"math"
	"strings"

	"oagsrv/internal/vector"
)

// integerTypes has the bits of each of ClickHouse's integers, and the type that holds it.
var integerTypes = map[string]struct {
	bits int
	ours vector.OID
}{
	"Int8": {7, vector.Int2}, "UInt8": {8, vector.Int2}, "Int16": {15, vector.Int2}, "UInt16": {16, vector.Int4},
	"Int32": {31, vector.Int4}, "UInt32": {32, vector.Int8}, "Int64": {63, vector.Int8}, "UInt64": {64, vector.Numeric},
	"Int128": {127, vector.Numeric}, "UInt128": {128, vector.Numeric},
}

// natural returns our type for one of ClickHouse's, and the term of a column that has it. One that we lack is text.
func natural(column, theirs string) (ours vector.Type, t term, lacked bool) {
	t = term{sql: column}
	for _, wrapper := range []string{"LowCardinality(", "Nullable("} {
		if inner, ok := strings.CutPrefix(theirs, wrapper); ok {
			theirs, t.nullable = strings.TrimSuffix(inner, ")"), wrapper == "Nullable("
		}
	}
	// days bounds ClickHouse's dates and times, which lie within centuries of 2000.
	days := func(unit float64) term { return t.within(firstDay*unit, (lastDay+1)*unit-1) }
	var precision, scale int
	switch name, _, _ := strings.Cut(theirs, "("); name {
	case "Bool":
		ours, t.sql, t.high = vector.Bool.Type(), "toUInt8("+column+")", 1
	case "Float32", "Float64":
		ours, t.form = map[string]vector.OID{"Float32": vector.Float4, "Float64": vector.Float8}[name].Type(), floating
		t = t.within(math.Inf(-1), math.Inf(1))
	case "String":
		ours, t.form = vector.Text.Type(), raw
	case "Date", "Date32":
		t.sql = fmt.Sprintf("(toInt64(%s) - %d)", column, epochDays)
		ours, t = vector.Date.Type(), days(1)
	case "DateTime", "DateTime64":
		t.sql = fmt.Sprintf("(toUnixTimestamp64Micro(toDateTime64(%s, 6)) - %d)", column, epochDays*microsPerDay)
		ours, t = vector.TimestampTZ.Type(), days(microsPerDay)
	case "Decimal":
		_, _ = fmt.Sscanf(theirs, "Decimal(%d, %d)", &precision, &scale) // ClickHouse always prints both.
		ours, t = vector.NumericType(precision, scale), decimalTerm(t, precision, scale)
	case "UUID":
		ours, t.form, t.sql = vector.UUID.Type(), printed, "toString("+column+")"
	case "Int256", "UInt256":
		ours, t.form, t.sql = vector.Numeric.Type(), printed, "toString("+column+")"
	default:
		integer, ok := integerTypes[name]
		if ours, t.high = integer.ours.Type(), math.Ldexp(1, integer.bits)-1; !ok {
			ours, t.form, t.sql = vector.Text.Type(), raw, "toString("+column+")"
			lacked = name != "FixedString" && !strings.HasPrefix(name, "Enum")
		} else if name[0] != 'U' {
			t.low = -t.high - 1
		} else if integer.ours == vector.Numeric {
			// No signed type is a supertype of these, which a CASE or a join would need.
			t.sql = t.in(0)
		}
	}
	t.typ = ours.OID
	return ours, t, lacked
}

// decimalTerm reads the integer that a Decimal holds. ClickHouse enforces its width, and not its precision.
func decimalTerm(t term, precision, scale int) term {
	widths := []struct{ digits, bits int }{{9, 32}, {18, 64}, {38, 128}}
	for _, width := range widths {
		if precision <= width.digits {
			t.sql, t.scale = fmt.Sprintf("reinterpretAsInt%d(%s)", width.bits, t.sql), scale
			return t.within(-math.Ldexp(1, width.bits-1), math.Ldexp(1, width.bits-1))
		}
	}
	t.sql, t.form = "toString("+t.sql+")", printed
	return t
}

// importedTerm reads a column of a type, which is empty if it is not known, as the type that it was declared with.
func importedTerm(column, theirs string, declared vector.Type) term {
	ours, t, _ := natural(column, theirs)
	switch {
	case theirs == "":
	case ours == declared, ours.OID == declared.OID && declared.Mod == 0:
		return t
	case ours.OID == vector.Text && declared.OID == vector.Bytea,
		ours.OID.IsInteger() && declared.OID.IsInteger() && ours.OID.Info().Size <= declared.OID.Info().Size,
		ours.OID == vector.TimestampTZ && declared == vector.Timestamp.Type():
		t.typ = declared.OID
		return t
	}
	// Text is the form in which one type can be read as another.
	return term{sql: "toString(" + column + ")", typ: declared.OID, form: printed, nullable: true}
}
