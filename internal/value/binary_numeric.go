package value

import (
	"bytes"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

// A binary numeric is 16-bit words: the count of digits, the first digit's power of 10,000, one of these signs, the
// count of decimals to print, and then the digits in base 10,000.
const (
	signPlus          = 0x0000
	signMinus         = 0x4000
	signNaN           = 0xc000
	signInfinity      = 0xd000
	signMinusInfinity = 0xf000
)

func appendBinaryNumeric(dst []byte, v *vector.Vector, row int) []byte {
	if v.Form == vector.Ints {
		return AppendBinaryDecimal(dst, v.Decimal(row))
	}
	var buffer [48]byte
	text := appendNumeric(buffer[:0], v, row)
	header := func(count, weight, sign, scale int) []byte {
		for _, word := range [...]int{count, weight, sign, scale} {
			dst = bigEndian.AppendUint16(dst, uint16(word))
		}
		return dst
	}
	const infinityScale = 32 // meaningless, but what PostgreSQL sends
	switch string(text) {
	case "NaN":
		return header(0, 0, signNaN, 0)
	case "Infinity":
		return header(0, 0, signInfinity, infinityScale)
	case "-Infinity":
		return header(0, 0, signMinusInfinity, infinityScale)
	}
	sign := signPlus
	if text[0] == '-' {
		sign, text = signMinus, text[1:]
	}
	whole, fraction, _ := bytes.Cut(text, []byte{'.'})
	weight, padding := (len(whole)-1)/4, -len(whole)&3
	groups := make([]uint16, weight+1+(len(fraction)+3)/4)
	at := padding
	for _, c := range text {
		if c != '.' {
			groups[at/4] += uint16(c-'0') * uint16(vector.Pow10[3-at%4])
			at++
		}
	}
	for len(groups) > 0 && groups[len(groups)-1] == 0 {
		groups = groups[:len(groups)-1]
	}
	for len(groups) > 0 && groups[0] == 0 {
		groups, weight = groups[1:], weight-1
	}
	dst = header(len(groups), weight, sign, len(fraction))
	for _, group := range groups {
		dst = bigEndian.AppendUint16(dst, group)
	}
	return dst
}

// AppendBinaryDecimal appends the binary form of a small numeric.
func AppendBinaryDecimal(dst []byte, d vector.Decimal) []byte {
	// The groups of four digits are found from the last, which zeros fill if the scale leaves it short.
	var groups [6]uint16
	size, sign, count, weight := uint64(d.Units), signPlus, 0, -1-int(d.Scale+3)/4
	if d.Units < 0 {
		size, sign = -size, signMinus
	}
	add := func(group uint64) {
		if weight++; group != 0 || count > 0 {
			groups[count], count = uint16(group), count+1
		}
	}
	if short := d.Scale % 4; short != 0 {
		unit := uint64(vector.Pow10[short])
		add(size % unit * uint64(vector.Pow10[4-short]))
		size /= unit
	}
	for ; size > 0; size /= 10000 {
		add(size % 10000)
	}
	if count == 0 {
		weight = 0
	}
	dst = bigEndian.AppendUint64(dst, uint64(count)<<48|uint64(uint16(weight))<<32|uint64(sign)<<16|uint64(d.Scale))
	for i := count - 1; i >= 0; i-- {
		dst = bigEndian.AppendUint16(dst, groups[i])
	}
	return dst
}

func parseBinaryNumeric(v *vector.Vector, t vector.Type, input []byte) error {
	if len(input) < 8 {
		return errShortBinary
	}
	if d, ok := binaryDecimal(input); ok && t.Mod == 0 {
		v.AppendDecimal(d)
		return nil
	}
	word := func(i int) int { return int(bigEndian.Uint16(input[2*i:])) }
	count, weight, sign, scale := word(0), int(int16(word(1))), word(2), word(3)
	if err := checkLength(input, 8+2*count); err != nil {
		return err
	}
	invalid := func(what string) error {
		return pgerr.New(pgerr.InvalidBinaryRepresentation, `invalid %s in external "numeric" value`, what)
	}
	var d apd.Decimal
	switch {
	case sign == signNaN:
		d.Form = apd.NaN
	case sign == signInfinity || sign == signMinusInfinity:
		d.Form, d.Negative = apd.Infinite, sign == signMinusInfinity
	case sign != signPlus && sign != signMinus:
		return invalid("sign")
	case scale > maxDecimals:
		return invalid("scale")
	default:
		var buffer [48]byte
		digits, small := buffer[:0], int64(0)
		for i := range count {
			group := int64(word(4 + i))
			if group > 9999 {
				return invalid("digit")
			}
			if small = small*10000 + group; count > 4 {
				digits = calendar.AppendPadded(digits, group, 4)
			}
		}
		if d.Coeff.SetInt64(small); count > 4 {
			d.Coeff.SetString(string(digits), 10)
		}
		d.Negative, d.Exponent = sign == signMinus, int32(4*(weight+1-count))
		TruncateNumeric(&d, &d, scale)
	}
	return appendFittedBig(v, t, &d)
}
