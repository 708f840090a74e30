package source

import (
	"encoding/binary"
	"math"
	"math/big"

	"github.com/cockroachdb/apd/v3"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"oagsrv/internal/value"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
	"oagsrv/internal/wide"
)

// Unsupported is the type of a column that cannot be imported, such as a geometry. Its values are all NULL.
var Unsupported = vector.Record.Type()

// adder appends a value that is not NULL.
type adder func(dst *vector.Vector, x *parquet.Value) error

// badValue is a problem with a value, and not with the file.
type badValue string

func (b badValue) Error() string { return string(b) }

const errTimeRange = badValue("the date or time is out of range")

// annotation returns a logical type, or nil.
func annotation(t parquet.Type) any {
	if t.LogicalType() == nil {
		return nil
	}
	return t.LogicalType().Value
}

func isNullType(t parquet.Type) bool {
	_, null := annotation(t).(*format.NullType)
	return null
}

func parquetType(t parquet.Type) (vector.Type, adder) {
	if converted := t.ConvertedType(); converted != nil && *converted == deprecated.Interval {
		return vector.Interval.Type(), addInterval
	}
	switch logical := annotation(t).(type) {
	case nil:
		return physicalType(t.Kind())
	case *format.StringType, *format.EnumType, *format.JsonType, *format.NullType:
		return vector.Text.Type(), addText
	case *format.IntType:
		if logical.IsSigned {
			return physicalType(t.Kind())
		}
		if logical.BitWidth == 64 {
			return vector.Numeric.Type(), func(dst *vector.Vector, x *parquet.Value) error {
				dst.AppendWide(wide.Decimal{Units: wide.Uint{Lo: x.Uint64()}})
				return nil
			}
		}
		return vector.Int8.Type(), func(dst *vector.Vector, x *parquet.Value) error {
			dst.AppendInt(int64(x.Uint32()))
			return nil
		}
	case *format.DecimalType:
		if logical.Scale < 0 || logical.Scale > logical.Precision || logical.Precision > 1000 {
			return Unsupported, nil
		}
		return vector.NumericType(int(logical.Precision), int(logical.Scale)), decimalAdder(logical.Scale)
	case *format.Float16Type:
		return vector.Float4.Type(), addHalfFloat
	case *format.UUIDType:
		return vector.UUID.Type(), addBytes
	case *format.DateType:
		return vector.Date.Type(), addDate
	case *format.TimeType:
		unit := logical.Unit.String()
		return vector.Time.Type(), func(dst *vector.Vector, x *parquet.Value) error {
			micros := toMicros(integer(x), unit)
			return addMoment(dst, micros, micros >= 0 && micros <= calendar.Day)
		}
	case *format.TimestampType:
		if logical.IsAdjustedToUTC {
			return vector.TimestampTZ.Type(), timestampAdder(logical.Unit.String())
		}
		return vector.Timestamp.Type(), timestampAdder(logical.Unit.String())
	default:
		return Unsupported, nil
	}
}

func physicalType(kind parquet.Kind) (vector.Type, adder) {
	switch kind {
	case parquet.Boolean:
		return vector.Bool.Type(), func(dst *vector.Vector, x *parquet.Value) error {
			dst.AppendInt(min(x.Int64(), 1))
			return nil
		}
	case parquet.Int32, parquet.Int64:
		return vector.Int8.Type(), func(dst *vector.Vector, x *parquet.Value) error { dst.AppendInt(integer(x)); return nil }
	case parquet.Float:
		return vector.Float4.Type(), func(dst *vector.Vector, x *parquet.Value) error {
			dst.AppendFloat(float64(x.Float()))
			return nil
		}
	case parquet.Double:
		return vector.Float8.Type(), func(dst *vector.Vector, x *parquet.Value) error {
			dst.AppendFloat(x.Double())
			return nil
		}
	case parquet.Int96: // Spark's timestamp: nanoseconds, then the Julian day
		return vector.Timestamp.Type(), func(dst *vector.Vector, x *parquet.Value) error {
			b := x.ByteArray()
			days := int64(binary.LittleEndian.Uint32(b[8:])) + calendar.MinDate
			t, ok := calendar.Join(days, toMicros(int64(binary.LittleEndian.Uint64(b)), "NANOS"))
			return addMoment(dst, t, ok)
		}
	default:
		return vector.Bytea.Type(), addBytes
	}
}

func integer(x *parquet.Value) int64 {
	if x.Kind() == parquet.Int32 {
		return int64(x.Int32())
	}
	return x.Int64()
}

func addBytes(dst *vector.Vector, x *parquet.Value) error {
	dst.AppendBytes(x.ByteArray())
	return nil
}

func addText(dst *vector.Vector, x *parquet.Value) error {
	if value.FirstInvalid(x.ByteArray()) >= 0 {
		return badValue("the text has a NUL byte or is not UTF-8")
	}
	return addBytes(dst, x)
}

// addHalfFloat reads a sign, five bits of exponent and ten of fraction.
func addHalfFloat(dst *vector.Vector, x *parquet.Value) error {
	half := binary.LittleEndian.Uint16(x.ByteArray())
	exponent, fraction := int(half>>10&31), float64(half&1023)
	size := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		size = math.Ldexp(fraction, -24)
	case exponent == 31 && fraction == 0:
		size = math.Inf(1)
	case exponent == 31:
		size = math.NaN()
	}
	dst.AppendFloat(math.Copysign(size, float64(int16(half))))
	return nil
}

// addInterval reads months, days and milliseconds. They should be unsigned, but DuckDB writes negative ones.
func addInterval(dst *vector.Vector, x *parquet.Value) error {
	field := func(i int) int32 { return int32(binary.LittleEndian.Uint32(x.ByteArray()[4*i:])) }
	var space [16]byte
	dst.AppendBytes(vector.Duration{Months: field(0), Days: field(1), Micros: 1000 * int64(field(2))}.Append(space[:0]))
	return nil
}

func addMoment(dst *vector.Vector, x int64, valid bool) error {
	if !valid {
		return errTimeRange
	}
	dst.AppendInt(x)
	return nil
}

// addDate takes the ends of the integers' range for the infinities, as DuckDB and PostgreSQL's exporters write them.
func addDate(dst *vector.Vector, x *parquet.Value) error {
	switch days := integer(x); {
	case days == math.MaxInt32:
		return addMoment(dst, calendar.LateDate, true)
	case days <= -math.MaxInt32:
		return addMoment(dst, calendar.EarlyDate, true)
	default:
		days += calendar.UnixEpoch / calendar.Day
		return addMoment(dst, days, calendar.ValidDate(days))
	}
}

func timestampAdder(unit string) adder {
	return func(dst *vector.Vector, x *parquet.Value) error {
		switch {
		case x.Int64() == math.MaxInt64:
			return addMoment(dst, calendar.LateTimestamp, true)
		case x.Int64() <= -math.MaxInt64:
			return addMoment(dst, calendar.EarlyTimestamp, true)
		}
		const farthest = 9e18 // beyond any valid timestamp, and safe to add to
		micros := toMicros(x.Int64(), unit)
		return addMoment(dst, micros+calendar.UnixEpoch, max(micros, -micros) < farthest &&
			calendar.ValidTimestamp(micros+calendar.UnixEpoch))
	}
}

func toMicros(x int64, unit string) int64 {
	switch unit {
	case "MILLIS":
		const limit = 1 << 53 // beyond any valid timestamp, and safe to multiply
		return max(min(x, limit), -limit) * 1000
	case "NANOS":
		return calendar.FloorDiv(x, 1000) + calendar.FloorMod(x, 1000)/500
	default:
		return x
	}
}

func decimalAdder(scale int32) adder {
	return func(dst *vector.Vector, x *parquet.Value) error {
		units, small := integer(x), true
		if x.Kind() != parquet.Int32 && x.Kind() != parquet.Int64 {
			units, small = smallUnits(x.ByteArray())
		}
		switch {
		case small && scale <= vector.MaxScale && units != math.MinInt64:
			dst.AppendDecimal(vector.Decimal{Units: units, Scale: uint8(scale)})
			return nil
		case small:
			return value.AppendBig(dst, apd.New(units, -scale))
		}
		bytes := x.ByteArray()
		large := new(big.Int).SetBytes(bytes)
		if bytes[0] >= 0x80 {
			large.Sub(large, new(big.Int).Lsh(big.NewInt(1), uint(8*len(bytes))))
		}
		return value.AppendBig(dst, apd.NewWithBigInt(new(apd.BigInt).SetMathBigInt(large), -scale))
	}
}

// smallUnits reads a big-endian number in two's complement, if it fits.
func smallUnits(bytes []byte) (units int64, fits bool) {
	if len(bytes) > 0 {
		units = int64(int8(bytes[0])) >> 7
	}
	for _, b := range bytes {
		if units<<8>>8 != units {
			return 0, false
		}
		units = units<<8 | int64(b)
	}
	return units, true
}
