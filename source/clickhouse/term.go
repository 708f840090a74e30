package clickhouse

import (
	"fmt"
	"math"
	"strings"

	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/source"
)

// term is a PostgreSQL value as an expression in ClickHouse's SQL.
//
// ClickHouse's integers and decimals wrap silently, and its dates have a short range. So every exact value is an
// integer, held as we hold it, and a term knows its bounds. They pick an integer type that is wide enough, and prove
// most checks for overflow needless. For example, price * (1 - discount) with two decimals each is
// c5 * (100 - c6) at scale 4.
type term struct {
	sql  string
	typ  vector.OID
	form form
	// An exact numeric is worth sql / 10^scale. It prints with so many decimals, unless digits gives each row's.
	scale  int
	digits string
	// low and high enclose sql. They are infinite for a float that may be infinite or NaN.
	low, high float64
	// fallible terms can raise an error, so they must not run on rows that PostgreSQL would keep from them.
	nullable, fallible bool
}

// form is how a term holds its value.
type form uint8

const (
	exact    form = iota // an integer
	floating             // a Float32 or Float64
	raw                  // a String with the bytes that a vector holds
	printed              // a String to be parsed, which can only be passed along
)

func refuse(format string, args ...any) { panic(source.Refused(format, args...)) }

// The largest magnitudes that the integer types are trusted with. The margins cover the rounding of bounds.
const maxInt64, maxInt128, maxInt256 = 9.2e18, 1.7e38, 5.7e76

func (t term) magnitude() float64 { return max(-t.low, t.high) }

// in returns an exact term as an integer type that holds the given magnitude as well as its own.
func (t term) in(magnitude float64) string {
	switch magnitude = max(magnitude, t.magnitude()); {
	case magnitude <= maxInt64:
		return "toInt64(" + t.sql + ")"
	case magnitude <= maxInt128:
		return "toInt128(" + t.sql + ")"
	case magnitude > maxInt256:
		refuse("a number could have more than 76 digits")
	}
	return "toInt256(" + t.sql + ")"
}

// atScale returns an exact term with at least its own scale. It prints as before.
func (t term) atScale(scale int) term {
	if scale == t.scale {
		return t
	}
	if scale-t.scale > vector.MaxScale {
		refuse("numbers differ too much in their decimals")
	}
	t.digits = t.ownDigits()
	t = t.times(vector.Pow10[scale-t.scale])
	t.scale = scale
	return t
}

func (t term) times(factor int64) term {
	t.sql = fmt.Sprintf("(%s * %d)", t.in(t.magnitude()*float64(factor)), factor)
	t.low, t.high = t.low*float64(factor), t.high*float64(factor)
	return t
}

func (t term) ownDigits() string {
	if t.digits == "" {
		return fmt.Sprintf("toInt64(%d)", t.scale)
	}
	return t.digits
}

// made returns a term that is computed from others, and is NULL if one of them is.
func made(typ vector.OID, form form, sql string, from ...term) term {
	// Checks repeat their operands, so nested ones grow quickly.
	const longestChecked = 16 << 10
	t := term{sql: sql, typ: typ, form: form}
	for _, operand := range from {
		t.nullable, t.fallible = t.nullable || operand.nullable, t.fallible || operand.fallible
	}
	if t.fallible && len(sql) > longestChecked {
		refuse("an expression is too long to check for errors")
	}
	return t
}

func (t term) within(low, high float64) term {
	t.low, t.high = low, high
	return t
}

func boolean(sql string, from ...term) term {
	return made(vector.Bool, exact, sql, from...).within(0, 1)
}

func formOf(typ vector.OID) form {
	return [...]form{vector.Ints: exact, vector.Floats: floating, vector.Bytes: raw}[typ.Info().Form]
}

func literal(x vector.Value) term {
	t := term{typ: x.Type.OID, form: formOf(x.Type.OID), nullable: x.Null}
	switch {
	case x.Null && t.typ == vector.Bool:
		t.sql = "CAST(NULL AS Nullable(UInt8))"
	case x.Null:
		t.sql = "CAST(NULL AS " + wireTypes[t.form] + ")"
	case t.form == raw:
		t.sql = quoteText(x.Bytes)
	case t.form == floating:
		// The bits leave nothing to the parser's rounding.
		t.sql = fmt.Sprintf("reinterpretAsFloat64(toUInt64(%d))", math.Float64bits(x.Float))
		t.low, t.high = x.Float, x.Float
		if math.IsNaN(x.Float) || math.IsInf(x.Float, 0) {
			t.low, t.high = math.Inf(-1), math.Inf(1)
		}
	case x.Bytes != "":
		t.sql, t.form = quoteText(value.Format(nil, x)), printed
	case t.typ == vector.Bool:
		t = boolean(fmt.Sprintf("toUInt8(%d)", x.Int))
	default:
		t.sql, t.scale = fmt.Sprintf("toInt64(%d)", x.Int), int(x.Scale)
		t.low, t.high = float64(x.Int), float64(x.Int)
	}
	return t
}

// wireTypes has the type in which each form travels.
var wireTypes = [...]string{
	exact: "Nullable(Int64)", floating: "Nullable(Float64)", raw: "Nullable(String)", printed: "Nullable(String)",
}

// forWire returns the term in a form that fits one of the wireTypes.
func (t term) forWire() term {
	sql := t.sql
	switch {
	case t.form != exact:
	case t.digits != "":
		sql = fmt.Sprintf("concat(toString(intDiv(%s, toInt64(intExp10(%d - %s)))), 'e-', toString(%[3]s))",
			t.in(0), t.scale, t.digits)
		t.form = printed
	case t.typ == vector.Numeric && (t.magnitude() > maxInt64 || t.scale > vector.MaxScale):
		sql, t.form = fmt.Sprintf("concat(toString(%s), 'e-%d')", sql, t.scale), printed
	case t.magnitude() > maxInt64:
		t.sql = "accurateCast(" + sql + ", 'Nullable(Int64)')"
		return t
	}
	t.sql = "CAST(" + sql + " AS " + wireTypes[t.form] + ")"
	return t
}

// quoted escapes every byte that could mean something, so that names and values stay data.
func quoted(text string, quote byte) string {
	var b strings.Builder
	b.WriteByte(quote)
	for _, c := range []byte(text) {
		if c < ' ' || c > '~' || strings.IndexByte("'`\\{}", c) >= 0 {
			fmt.Fprintf(&b, `\x%02x`, c)
		} else {
			b.WriteByte(c)
		}
	}
	b.WriteByte(quote)
	return b.String()
}

func quoteText(text string) string { return quoted(text, '\'') }
func quoteName(name string) string { return quoted(name, '`') }
