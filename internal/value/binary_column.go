package value

import (
	"math"

	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

// plainBinaryParser returns the reader of the ordinary values of a common type in binary form, or nil.
func plainBinaryParser(o vector.OID) plainParser {
	switch o {
	case vector.Int4, vector.Date, vector.Int8, vector.Timestamp, vector.TimestampTZ:
		return plainBinaryInts
	case vector.Float8:
		return plainBinaryFloats
	case vector.Numeric:
		return plainBinaryNumerics
	case vector.Text, vector.Varchar:
		return plainBinaryTexts
	}
	return nil
}

func plainBinaryInts(v *vector.Vector, t vector.Type, inputs *vector.Vector) bool {
	out, data, size := v.MakeInts(t, len(inputs.Spans)), inputs.Data, uint32(t.OID.Info().Size)
	for i, s := range inputs.Spans {
		switch {
		case inputs.IsNull(i):
			out[i] = 0
		case s.End-s.Start != size:
			return false
		case size == 4:
			out[i] = int64(int32(bigEndian.Uint32(data[s.Start:])))
		default:
			out[i] = int64(bigEndian.Uint64(data[s.Start:]))
		}
	}
	if t.OID.IsInteger() {
		return true
	}
	valid, bounds := calendar.ValidTimestamp, vector.BoundsOf(out)
	if t.OID == vector.Date {
		valid = calendar.ValidDate
	}
	return t.Mod == 0 && valid(bounds.Min) && valid(bounds.Max)
}

func plainBinaryFloats(v *vector.Vector, t vector.Type, inputs *vector.Vector) bool {
	out := v.MakeFloats(t, len(inputs.Spans))
	for i, s := range inputs.Spans {
		switch {
		case inputs.IsNull(i):
			out[i] = 0
		case s.End-s.Start != 8:
			return false
		default:
			out[i] = math.Float64frombits(bigEndian.Uint64(inputs.Data[s.Start:]))
		}
	}
	return true
}

func plainBinaryTexts(v *vector.Vector, t vector.Type, inputs *vector.Vector) bool {
	for i, s := range inputs.Spans {
		if text := inputs.Data[s.Start:s.End]; !inputs.IsNull(i) && !isPlainASCII(text) && FirstInvalid(text) >= 0 {
			return false
		}
	}
	return plainTexts(v, t, inputs)
}

// isPlainASCII reports whether every byte is from 1 to 127.
func isPlainASCII(text []byte) bool {
	var flagged uint64
	for ; len(text) >= 8; text = text[8:] {
		word := bigEndian.Uint64(text)
		flagged |= word | (word - eachByte)
	}
	for _, c := range text {
		flagged |= uint64(c | (c - 1))
	}
	return flagged&eachHighBit == 0
}

// plainBinaryNumerics takes a column whose values all have one scale, which is the declared one if there is one.
func plainBinaryNumerics(v *vector.Vector, t vector.Type, inputs *vector.Vector) bool {
	precision, scale, known := t.PrecisionScale()
	out, limit := v.MakeInts(t, len(inputs.Spans)), vector.Pow10[vector.MaxScale]
	if known {
		limit = vector.Pow10[min(precision, vector.MaxScale)]
	}
	for i, s := range inputs.Spans {
		if inputs.IsNull(i) {
			out[i] = 0
			continue
		}
		d, ok := binaryDecimal(inputs.Data[s.Start:s.End])
		if !known {
			scale, known = int(d.Scale), true
		}
		if out[i] = d.Units; !ok || int(d.Scale) != scale || max(d.Units, -d.Units) >= limit {
			return false
		}
		v.Scale = d.Scale
	}
	return scale == int(v.Scale)
}

// binaryDecimal reads a finite numeric of at most four groups of digits, if it is small enough.
func binaryDecimal(input []byte) (d vector.Decimal, ok bool) {
	if len(input) < 8 {
		return d, false
	}
	header := bigEndian.Uint64(input)
	count, weight, sign, scale := int(header>>48), int(int16(header>>32)), uint16(header>>16), int(uint16(header))
	shift := 4*(weight+1-count) + scale
	if count > 4 || len(input) != 8+2*count || sign&^signMinus != 0 || scale > vector.MaxScale ||
		shift < -3 || 4*count+shift > vector.MaxScale {
		return d, false
	}
	for at := 8; at < len(input); at += 2 {
		group := int64(bigEndian.Uint16(input[at:]))
		if d.Units = d.Units*10000 + group; group > 9999 {
			return d, false
		}
	}
	if shift < 0 {
		d.Units /= vector.Pow10[-shift]
	} else {
		d.Units *= vector.Pow10[shift]
	}
	if d.Scale = uint8(scale); sign == signMinus {
		d.Units = -d.Units
	}
	return d, true
}
