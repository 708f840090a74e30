package value

import (
	"encoding/binary"
	"math"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

var (
	bigEndian = binary.BigEndian

	errShortBinary = pgerr.New(pgerr.ProtocolViolation, "insufficient data left in message")
	errLongBinary  = pgerr.New(pgerr.InvalidBinaryRepresentation, "incorrect binary data format")
)

// BinaryAppender returns the writer of a type's binary form, which no setting affects.
func BinaryAppender(_ *Context, t vector.Type) Appender {
	switch o, info := t.OID, t.OID.Info(); {
	case o == vector.Numeric:
		return appendBinaryNumeric
	case o == vector.Float4:
		return func(dst []byte, v *vector.Vector, row int) []byte {
			return bigEndian.AppendUint32(dst, math.Float32bits(float32(v.Floats[row])))
		}
	case o == vector.Float8:
		return func(dst []byte, v *vector.Vector, row int) []byte {
			return bigEndian.AppendUint64(dst, math.Float64bits(v.Floats[row]))
		}
	case o == vector.Char:
		return func(dst []byte, v *vector.Vector, row int) []byte {
			return append(dst, append(v.Bytes(row), 0)[0])
		}
	case o == vector.JSONB:
		return func(dst []byte, v *vector.Vector, row int) []byte {
			return append(append(dst, jsonbVersion), v.Bytes(row)...)
		}
	case o == vector.TimeTZ:
		return func(dst []byte, v *vector.Vector, row int) []byte {
			t := calendar.UnpackZonedTime(v.Ints[row])
			return bigEndian.AppendUint32(bigEndian.AppendUint64(dst, uint64(t.Micros)), uint32(-t.Offset/calendar.Second))
		}
	case o == vector.Record || o.Element() != 0:
		return func(dst []byte, v *vector.Vector, row int) []byte {
			return appendBinaryList(dst, o, vector.Items(v.Bytes(row)))
		}
	case info.Form == vector.Bytes:
		return appendBytes
	case info.Size == 1:
		return func(dst []byte, v *vector.Vector, row int) []byte { return append(dst, byte(v.Ints[row])) }
	case info.Size == 2:
		return func(dst []byte, v *vector.Vector, row int) []byte {
			return bigEndian.AppendUint16(dst, uint16(v.Ints[row]))
		}
	case info.Size == 4:
		return func(dst []byte, v *vector.Vector, row int) []byte {
			return bigEndian.AppendUint32(dst, uint32(v.Ints[row]))
		}
	default:
		return func(dst []byte, v *vector.Vector, row int) []byte {
			return bigEndian.AppendUint64(dst, uint64(v.Ints[row]))
		}
	}
}

// AppendSized appends a row as messages and binary COPY frame it: a length, which is -1 for NULL, then the value.
func (write Appender) AppendSized(dst []byte, v *vector.Vector, row int) []byte {
	dst = bigEndian.AppendUint32(dst, math.MaxUint32)
	if v.IsNull(row) {
		return dst
	}
	start := len(dst)
	dst = write(dst, v, row)
	bigEndian.PutUint32(dst[start-4:], uint32(len(dst)-start))
	return dst
}

// ParseBinary reads the binary form of a value.
func ParseBinary(ctx *Context, t vector.Type, data []byte) (vector.Value, error) {
	return parseOne(BinaryParser(ctx, t), t, data)
}

// BinaryParser returns the reader of a type's binary form.
func BinaryParser(ctx *Context, t vector.Type) Parser {
	switch o := t.OID; {
	case o == vector.Numeric:
		return func(v *vector.Vector, input []byte) error { return parseBinaryNumeric(v, t, input) }
	case o == vector.Bytea:
		return TextParser(ctx, vector.Text.Type())
	case o == vector.JSONB:
		return binaryJSONBParser()
	case o == vector.Record:
		return refuseRecord
	case o.Element() != 0:
		return func(v *vector.Vector, input []byte) error { return parseBinaryArray(v, t, input) }
	case o.Info().Size < 0 || o == vector.Name || o == vector.Void:
		parse := TextParser(ctx, t)
		return func(v *vector.Vector, input []byte) error {
			if err := CheckText(input); err != nil {
				return err
			}
			return parse(v, input)
		}
	default:
		size := int(o.Info().Size)
		return func(v *vector.Vector, input []byte) error {
			if err := checkLength(input, size); err != nil {
				return err
			}
			return parseFixed(v, t, input)
		}
	}
}

func checkLength(input []byte, size int) error {
	switch {
	case len(input) < size:
		return errShortBinary
	case len(input) > size:
		return errLongBinary
	default:
		return nil
	}
}

func parseFixed(v *vector.Vector, t vector.Type, input []byte) error {
	switch t.OID {
	case vector.Bool:
		v.AppendInt(int64(min(input[0], 1)))
	case vector.Char:
		v.AppendBytes(input[:min(input[0], 1)])
	case vector.Int2:
		v.AppendInt(int64(int16(bigEndian.Uint16(input))))
	case vector.Int4:
		v.AppendInt(int64(int32(bigEndian.Uint32(input))))
	case vector.Int8:
		v.AppendInt(int64(bigEndian.Uint64(input)))
	case vector.Float4:
		v.AppendFloat(float64(math.Float32frombits(bigEndian.Uint32(input))))
	case vector.Float8:
		v.AppendFloat(math.Float64frombits(bigEndian.Uint64(input)))
	case vector.UUID:
		v.AppendBytes(input)
	case vector.Interval:
		var fitted [16]byte
		v.AppendBytes(FitDuration(vector.DurationOf(input), t).Append(fitted[:0]))
	case vector.Date:
		days := int64(int32(bigEndian.Uint32(input)))
		if !calendar.ValidDate(days) && days != calendar.EarlyDate && days != calendar.LateDate {
			return pgerr.New(pgerr.DatetimeFieldOverflow, "date out of range")
		}
		v.AppendInt(days)
	case vector.Time, vector.TimeTZ:
		micros := int64(bigEndian.Uint64(input))
		if micros < 0 || micros > calendar.Day {
			return pgerr.New(pgerr.DatetimeFieldOverflow, "time out of range")
		}
		if t.OID == vector.TimeTZ {
			offset := -int64(int32(bigEndian.Uint32(input[8:]))) * calendar.Second
			if max(offset, -offset) >= 16*calendar.Hour {
				return pgerr.New(pgerr.InvalidTimeZoneDisplacementValue, "time zone displacement out of range")
			}
			micros = calendar.ZonedTime{Micros: micros, Offset: offset}.Pack()
		}
		v.AppendInt(FitMicros(micros, t))
	case vector.Timestamp, vector.TimestampTZ:
		micros := int64(bigEndian.Uint64(input))
		if !calendar.ValidTimestamp(micros) && micros != calendar.EarlyTimestamp && micros != calendar.LateTimestamp {
			return pgerr.New(pgerr.DatetimeFieldOverflow, "timestamp out of range")
		}
		v.AppendInt(FitMicros(micros, t))
	default: // oid and its aliases
		v.AppendInt(int64(bigEndian.Uint32(input)))
	}
	return nil
}

func appendBinaryList(dst []byte, o vector.OID, items []vector.Value) []byte {
	header := []uint32{uint32(len(items))}
	if o != vector.Record {
		var hasNulls uint32
		for _, item := range items {
			if item.Null {
				hasNulls = 1
			}
		}
		switch element := uint32(o.Element()); {
		case isCatalogVector(o):
			header = []uint32{1, 0, element, uint32(len(items)), 0}
		case len(items) == 0:
			header = []uint32{0, 0, element}
		default:
			header = []uint32{1, hasNulls, element, uint32(len(items)), 1}
		}
	}
	for _, word := range header {
		dst = bigEndian.AppendUint32(dst, word)
	}
	for _, item := range items {
		if o == vector.Record {
			dst = bigEndian.AppendUint32(dst, uint32(item.Type.OID))
		}
		dst = BinaryAppender(nil, item.Type).AppendSized(dst, single(item), 0)
	}
	return dst
}

func parseBinaryArray(v *vector.Vector, t vector.Type, input []byte) error {
	count, input, err := cutArrayHeader(t.OID, input)
	if err != nil {
		return err
	}
	var list []byte
	column := vector.New(vector.Type{OID: t.OID.Element(), Mod: t.Mod})
	parse := BinaryParser(nil, column.Type)
	for i := range count {
		if len(input) < 4 {
			return errShortBinary
		}
		size := int(int32(bigEndian.Uint32(input)))
		switch input = input[4:]; {
		case size == -1 && !isCatalogVector(t.OID):
			column.AppendNull()
		case size < 0 || size > len(input):
			return pgerr.New(pgerr.InvalidBinaryRepresentation, "%s", errShortBinary.Message)
		default:
			if err := parse(column, input[:size]); err != nil {
				return err
			}
			input = input[size:]
		}
		list = vector.AppendItem(list, column.Value(i))
	}
	if len(input) > 0 {
		return errLongBinary
	}
	v.AppendBytes(list)
	return nil
}

func cutArrayHeader(o vector.OID, input []byte) (count int, rest []byte, err error) {
	word := func(i int) uint32 { return bigEndian.Uint32(input[4*i:]) }
	switch {
	case len(input) < 12 || word(0) == 1 && len(input) < 20:
		return 0, nil, errShortBinary
	case word(1) > 1:
		return 0, nil, pgerr.New(pgerr.InvalidBinaryRepresentation, "invalid array flags")
	case word(2) != uint32(o.Element()):
		return 0, nil, pgerr.New(pgerr.DatatypeMismatch,
			"binary data has array element type %d instead of expected %d (%s)",
			word(2), uint32(o.Element()), o.Element())
	case word(0) == 0:
		return 0, input[12:], nil
	case word(0) > 1 || word(4) != 1 && word(3) != 0 && !isCatalogVector(o):
		return 0, nil, errDimensions
	default:
		return int(word(3)), input[20:], nil
	}
}
