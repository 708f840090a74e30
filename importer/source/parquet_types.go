package source

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"math/big"
	"strconv"

	"github.com/cockroachdb/apd/v3"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

// Unsupported is the type of a column that cannot be imported, such as a list. Its cells are all Null.
var Unsupported = vector.Record.Type()

// speller appends a value that is not NULL.
type speller func(dst []byte, v parquet.Value) ([]byte, error)

func parquetType(t parquet.Type) (vector.Type, speller) {
	if t.LogicalType() == nil || t.LogicalType().Value == nil {
		return physicalType(t.Kind())
	}
	switch logical := t.LogicalType().Value.(type) {
	case *format.StringType, *format.EnumType, *format.JsonType, *format.NullType:
		return vector.Text.Type(), spellText
	case *format.IntType:
		if logical.IsSigned {
			return physicalType(t.Kind())
		}
		if logical.BitWidth == 64 {
			return vector.Numeric.Type(), func(dst []byte, v parquet.Value) ([]byte, error) { return strconv.AppendUint(dst, v.Uint64(), 10), nil }
		}
		return vector.Int8.Type(), func(dst []byte, v parquet.Value) ([]byte, error) {
			return strconv.AppendUint(dst, uint64(v.Uint32()), 10), nil
		}
	case *format.DecimalType:
		if logical.Scale < 0 || logical.Scale > logical.Precision || logical.Precision > 1000 {
			return Unsupported, nil
		}
		return vector.NumericType(int(logical.Precision), int(logical.Scale)), decimalSpeller(logical.Scale)
	case *format.UUIDType:
		return vector.UUID.Type(), func(dst []byte, v parquet.Value) ([]byte, error) { return hex.AppendEncode(dst, v.ByteArray()), nil }
	case *format.DateType:
		return vector.Date.Type(), spellDate
	case *format.TimeType:
		unit := logical.Unit.String()
		return vector.Time.Type(), func(dst []byte, v parquet.Value) ([]byte, error) {
			return calendar.AppendTime(dst, uint64(toMicros(integer(v), unit))), nil
		}
	case *format.TimestampType:
		return timestampType(logical.IsAdjustedToUTC, logical.Unit.String())
	default:
		return Unsupported, nil
	}
}

func physicalType(kind parquet.Kind) (vector.Type, speller) {
	switch kind {
	case parquet.Boolean:
		return vector.Bool.Type(), func(dst []byte, v parquet.Value) ([]byte, error) { return strconv.AppendBool(dst, v.Boolean()), nil }
	case parquet.Int32, parquet.Int64:
		return vector.Int8.Type(), func(dst []byte, v parquet.Value) ([]byte, error) { return strconv.AppendInt(dst, integer(v), 10), nil }
	case parquet.Float:
		return vector.Float4.Type(), func(dst []byte, v parquet.Value) ([]byte, error) {
			return strconv.AppendFloat(dst, float64(v.Float()), 'g', -1, 32), nil
		}
	case parquet.Double:
		return vector.Float8.Type(), func(dst []byte, v parquet.Value) ([]byte, error) {
			return strconv.AppendFloat(dst, v.Double(), 'g', -1, 64), nil
		}
	case parquet.Int96: // Spark's timestamp: nanoseconds, then the Julian day
		return vector.Timestamp.Type(), func(dst []byte, v parquet.Value) ([]byte, error) {
			b := v.ByteArray()
			days, micros := int64(binary.LittleEndian.Uint32(b[8:]))+calendar.MinDate, toMicros(int64(binary.LittleEndian.Uint64(b)), "NANOS")
			t, ok := calendar.Join(days, micros)
			if !ok {
				return nil, errTimeRange
			}
			return calendar.AppendTimestamp(dst, t, nil), nil
		}
	default:
		return vector.Bytea.Type(), func(dst []byte, v parquet.Value) ([]byte, error) {
			return hex.AppendEncode(append(dst, `\x`...), v.ByteArray()), nil
		}
	}
}

var errTimeRange = errors.New("the timestamp is out of range")

func integer(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func spellText(dst []byte, v parquet.Value) ([]byte, error) {
	if textProblem(v.ByteArray()) != "" {
		return nil, errors.New("the text has a NUL byte or is not UTF-8")
	}
	return append(dst, v.ByteArray()...), nil
}

func spellDate(dst []byte, v parquet.Value) ([]byte, error) {
	return calendar.AppendDate(dst, integer(v)+calendar.UnixEpoch/calendar.Day), nil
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

func timestampType(inUTC bool, unit string) (vector.Type, speller) {
	t, clock := vector.Timestamp.Type(), (*calendar.Clock)(nil)
	if inUTC {
		t, clock = vector.TimestampTZ.Type(), new(calendar.NewClock(nil))
	}
	return t, func(dst []byte, v parquet.Value) ([]byte, error) {
		micros := toMicros(v.Int64(), unit)
		if micros > 9e18 || !calendar.ValidTimestamp(micros+calendar.UnixEpoch) {
			return nil, errTimeRange
		}
		return calendar.AppendTimestamp(dst, micros+calendar.UnixEpoch, clock), nil
	}
}

func decimalSpeller(scale int32) speller {
	return func(dst []byte, v parquet.Value) ([]byte, error) {
		if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
			return apd.New(integer(v), -scale).Append(dst, 'f'), nil
		}
		bytes := v.ByteArray()
		units := new(big.Int).SetBytes(bytes)
		if len(bytes) > 0 && bytes[0] >= 0x80 { // two's complement
			units.Sub(units, new(big.Int).Lsh(big.NewInt(1), uint(8*len(bytes))))
		}
		return apd.NewWithBigInt(new(apd.BigInt).SetMathBigInt(units), -scale).Append(dst, 'f'), nil
	}
}
