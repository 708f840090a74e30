package value

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"oagsrv/internal/value/calendar"
	"oagsrv/internal/value/dateparse"
	"oagsrv/internal/vector"
)

// ColumnParser sets v to the values that the rows of inputs spell, and may leave it pointing into their bytes.
// On failure it returns the first bad row.
type ColumnParser func(v, inputs *vector.Vector) (badRow int, err error)

// plainParser is a tight loop for the usual spelling. It gives up on the whole vector if any row has another.
type plainParser func(v *vector.Vector, t vector.Type, inputs *vector.Vector) bool

// TextColumnParser is TextParser for whole vectors, and several times as fast.
func TextColumnParser(ctx *Context, t vector.Type) ColumnParser {
	var plain plainParser
	switch t.OID {
	case vector.Int2, vector.Int4, vector.Int8:
		plain = plainIntegers
	case vector.Numeric:
		plain = plainNumerics
	case vector.Float8:
		plain = plainFloats
	case vector.Date:
		plain = plainDates
	case vector.Text, vector.Varchar:
		plain = plainTexts
	case vector.Bpchar:
		plain = plainPaddedTexts
	}
	return columnParser(t, plain, TextParser(ctx, t))
}

// BinaryColumnParser is BinaryParser for whole vectors.
func BinaryColumnParser(ctx *Context, t vector.Type) ColumnParser {
	return columnParser(t, plainBinaryParser(t.OID), BinaryParser(ctx, t))
}

func columnParser(t vector.Type, plain plainParser, parse Parser) ColumnParser {
	return func(v, inputs *vector.Vector) (int, error) {
		if plain != nil && inputs.Form == vector.Bytes && plain(v, t, inputs) {
			v.Nulls = append(v.Nulls, inputs.Nulls...)
			return 0, nil
		}
		v.Reset(t)
		for row := range inputs.Len() {
			if inputs.IsNull(row) {
				v.AppendNull()
			} else if err := parse(v, inputs.Bytes(row)); err != nil {
				return row, err
			}
		}
		return 0, nil
	}
}

const (
	eachByte    = 0x0101010101010101
	zeroDigits  = '0' * eachByte
	eachHighBit = 0x80 * eachByte
)

// lastWord returns a span of 1 to 8 bytes as the digits of an 8-digit number, each in a byte, the first lowest.
// Anything but a digit comes out above 9.
func lastWord(data []byte, s vector.Span) (word uint64, ok bool) {
	size := s.End - s.Start
	if size-1 > 7 || s.End < 8 {
		return 0, false
	}
	return (binary.LittleEndian.Uint64(data[s.End-8:]) ^ zeroDigits) & (math.MaxUint64 << ((64 - 8*size) & 63)), true
}

// nonDigits sets the high bit of each byte of a word that is above 9.
func nonDigits(word uint64) uint64 {
	return (word&^eachHighBit + (0x80-10)*eachByte | word) & eachHighBit
}

// wordValue adds up eight digits by pairs, then fours, then all.
func wordValue(word uint64) int64 {
	word = (word * (10<<8 + 1) >> 8) & 0x00ff00ff00ff00ff
	word = (word * (100<<16 + 1) >> 16) & 0x0000ffff0000ffff
	return int64(word * (10000<<32 + 1) >> 32)
}

// wordDecimal reads up to eight digits with at most one point among them, and no branch on their count.
func wordDecimal(word uint64, size uint32) (d vector.Decimal, ok bool) {
	others := nonDigits(word)
	if others == 0 {
		return vector.Decimal{Units: wordValue(word)}, true
	}
	at := bits.TrailingZeros64(others) & 56
	before := uint64(1)<<at - 1
	d = vector.Decimal{Units: wordValue(word&before<<8 | word&(^before<<8)), Scale: uint8(7 - at/8)}
	return d, others&(others-1) == 0 && byte(word>>at) == '.'^'0' && size > 1
}

// plainDecimal reads an optional minus and up to 18 digits, with a point if that is allowed.
func plainDecimal(data []byte, s vector.Span) (vector.Decimal, bool) {
	if word, ok := lastWord(data, s); ok {
		if d, ok := wordDecimal(word, s.End-s.Start); ok {
			return d, true
		}
	}
	return scanDecimal(data[s.Start:s.End])
}

func plainIntegers(v *vector.Vector, t vector.Type, inputs *vector.Vector) bool {
	out, data := v.MakeInts(t, len(inputs.Spans)), inputs.Data
	low, high := integerRange(t.OID)
	for i, s := range inputs.Spans {
		var x int64
		switch word, ok := lastWord(data, s); {
		case inputs.IsNull(i):
		case ok && nonDigits(word) == 0:
			x = wordValue(word)
		default:
			d, ok := scanDecimal(data[s.Start:s.End])
			if x = d.Units; !ok || d.Scale > 0 || data[s.End-1] == '.' {
				return false
			}
		}
		if out[i] = x; x < low || x > high {
			return false
		}
	}
	return true
}

func plainNumerics(v *vector.Vector, t vector.Type, inputs *vector.Vector) bool {
	precision, scale, declared := t.PrecisionScale()
	if !declared || scale < 0 || scale > min(precision, vector.MaxScale) {
		return false
	}
	out, precision := v.MakeInts(t, len(inputs.Spans)), min(precision, vector.MaxScale)
	v.Scale = uint8(scale)
	for i, s := range inputs.Spans {
		if inputs.IsNull(i) {
			out[i] = 0
			continue
		}
		d, ok := plainDecimal(inputs.Data, s)
		missing := scale - int(d.Scale)
		if !ok || missing < 0 || max(d.Units, -d.Units) >= vector.Pow10[precision-missing] {
			return false
		}
		out[i] = d.Units * vector.Pow10[missing]
	}
	return true
}

func plainFloats(v *vector.Vector, t vector.Type, inputs *vector.Vector) bool {
	out := v.MakeFloats(t, len(inputs.Spans))
	for i, s := range inputs.Spans {
		if inputs.IsNull(i) {
			out[i] = 0
			continue
		}
		// Both operands are exact, so the quotient is correctly rounded. Zero goes the long way for its sign.
		if d, ok := plainDecimal(inputs.Data, s); ok && d.Units != 0 && max(d.Units, -d.Units) < 1<<53 {
			out[i] = float64(d.Units) / float64(vector.Pow10[d.Scale])
			continue
		}
		var err error
		if out[i], err = parseFloat(t.OID, view(inputs.Bytes(i))); err != nil {
			return false
		}
	}
	return true
}

// monthStarts holds the first day of each month from firstTabledYear on.
var monthStarts = func() (starts [tabledYears*12 + 1]int32) {
	for i := range starts {
		starts[i] = int32(calendar.Days(int64(firstTabledYear+i/12), int64(i%12+1), 1))
	}
	return starts
}()

const firstTabledYear, tabledYears = 1900, 200

func plainDates(v *vector.Vector, t vector.Type, inputs *vector.Vector) bool {
	out := v.MakeInts(t, len(inputs.Spans))
	for i, s := range inputs.Spans {
		var ok bool
		text := inputs.Data[s.Start:s.End]
		if out[i], ok = tabledDate(text); ok || inputs.IsNull(i) {
			continue
		}
		if out[i], ok = dateparse.ISODate(view(text)); !ok {
			return false
		}
	}
	return true
}

func tabledDate(text []byte) (days int64, ok bool) {
	if len(text) != len("2001-02-03") || text[4] != '-' || text[7] != '-' {
		return 0, false
	}
	le := binary.LittleEndian
	word := (uint64(le.Uint32(text)) | uint64(le.Uint16(text[5:]))<<32 | uint64(le.Uint16(text[8:]))<<48) ^ zeroDigits
	pairs := word * (10<<8 + 1) >> 8
	year, month := (pairs&0xff)*100+pairs>>16&0xff-firstTabledYear, pairs>>32&0xff-1
	if nonDigits(word) != 0 || year >= tabledYears || month >= 12 {
		return 0, false
	}
	start, end := monthStarts[year*12+month], monthStarts[year*12+month+1]
	day := uint32(pairs>>48&0xff) - 1
	return int64(start) + int64(day), day < uint32(end-start)
}

func plainTexts(v *vector.Vector, t vector.Type, inputs *vector.Vector) bool {
	if length, declared := t.Length(); declared {
		for _, s := range inputs.Spans {
			if int(s.End-s.Start) > length {
				return false
			}
		}
	}
	copy(v.MakeSpans(t, inputs.Data, len(inputs.Spans)), inputs.Spans)
	return true
}

// plainPaddedTexts pads ASCII, whose bytes are its characters, a word at a time.
func plainPaddedTexts(v *vector.Vector, t vector.Type, inputs *vector.Vector) bool {
	const widest = 256
	length, declared := t.Length()
	if !declared || length > widest {
		return false
	}
	v.Reset(t)
	size := len(inputs.Spans) * length
	v.Spans, v.Data = vector.Resize(v.Spans, len(inputs.Spans)), slices.Grow(v.Data, size+8)[:size]
	data, out := inputs.Data, v.Data[:size+8]
	var all uint64
	for i, s := range inputs.Spans {
		start, used := i*length, int(s.End-s.Start)
		if used > length {
			return false
		}
		v.Spans[i] = vector.Span{Start: uint32(start), End: uint32(start + length)}
		for at := 0; at < length; at += 8 {
			keep := uint64(1)<<uint(8*max(used-at, 0)) - 1
			word := wordAt(data, int(s.Start)+at)&keep | ' '*eachByte&^keep
			binary.LittleEndian.PutUint64(out[start+at:], word)
			all |= word
		}
	}
	return all&eachHighBit == 0
}

// wordAt returns the eight bytes at an offset, with zeros for those past the end.
func wordAt(data []byte, at int) uint64 {
	if at+8 <= len(data) {
		return binary.LittleEndian.Uint64(data[at:])
	}
	var word [8]byte
	copy(word[:], data[min(at, len(data)):])
	return binary.LittleEndian.Uint64(word[:])
}
