package expr

import (
	"math/bits"
	"strconv"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

func divideInts(f *Frame) error {
	out, a, b := f.Out.MakeInts(f.Out.Type, f.Rows), f.Args[0], f.Args[1]
	low, _ := rangeOfType(f.Out.Type.OID)
	for i := range out {
		switch x, y := a.Ints[i], b.Ints[i]; {
		case y != 0 && (y != -1 || x != low):
			out[i] = x / y
		case f.anyNull(i):
			out[i] = 0
		case y == 0:
			return errDivisionByZero
		default:
			return outOfRange(f.Out.Type.OID)
		}
	}
	if y := b.Bounds.Min; isPoint(b.Bounds) && y > 0 {
		f.Out.Bounds = vector.Bounds{Min: a.Bounds.Min / y, Max: a.Bounds.Max / y, Known: a.Bounds.Known}
	}
	return nil
}

func moduloInts(f *Frame) error {
	out, a, b := f.Out.MakeInts(f.Out.Type, f.Rows), f.Args[0], f.Args[1]
	for i := range out {
		switch y := b.Ints[i]; {
		case y != 0:
			out[i] = a.Ints[i] % y
		case f.anyNull(i):
			out[i] = 0
		default:
			return errDivisionByZero
		}
	}
	if b.Bounds.Known && b.Bounds.Min > 0 {
		f.Out.Bounds = vector.Bounds{Min: 1 - b.Bounds.Max, Max: b.Bounds.Max - 1, Known: true}
		if a.Bounds.Known && a.Bounds.Min >= 0 {
			f.Out.Bounds.Min = 0
		}
	}
	return nil
}

func divideNumerics(f *Frame) error {
	a, b := f.Args[0], f.Args[1]
	var x, y, quotient apd.Decimal
	for row := range f.Rows {
		if a.Form == vector.Ints && b.Form == vector.Ints && appendQuotient(f.Out, a.Decimal(row), b.Decimal(row)) {
			continue
		}
		value.ToBig(a, row, &x)
		value.ToBig(b, row, &y)
		if err := value.DivideNumeric(&quotient, &x, &y); err != nil {
			return err
		}
		if err := value.AppendBig(f.Out, &quotient); err != nil {
			return err
		}
	}
	return nil
}

// appendQuotient is value.DivideNumeric in machine words, for the usual sizes. It reports false for the others.
func appendQuotient(out *vector.Vector, x, y vector.Decimal) bool {
	common := max(x.Scale, y.Scale)
	top, topFits := vector.ScaleUp(max(x.Units, -x.Units), common-x.Scale)
	bottom, bottomFits := vector.ScaleUp(max(y.Units, -y.Units), common-y.Scale)
	if !topFits || !bottomFits || top < 0 || bottom <= 0 {
		return false
	}
	xWeight, xLead := leadingGroup(x)
	yWeight, yLead := leadingGroup(y)
	scale := max(significantDigits-4*(xWeight-yWeight-int(bit(xLead <= yLead))), int(common))
	if scale > 2*vector.MaxScale {
		return false
	}
	// The decimals come in two words, high and low.
	lowDigits := min(scale, vector.MaxScale)
	highUnit, lowUnit := vector.Pow10[scale-lowDigits], vector.Pow10[lowDigits]
	whole, rest := top/bottom, top%bottom
	high, rest := nextDigits(rest, highUnit, bottom)
	low, rest := nextDigits(rest, lowUnit, bottom)
	low += bit(rest >= bottom-rest)
	high, low = high+bit(low == lowUnit), low*bit(low != lowUnit)
	whole, high = whole+bit(high == highUnit), high*bit(high != highUnit)

	negative := (x.Units < 0) != (y.Units < 0) && whole|high|low != 0
	if units, fits := multiplyChecked(whole, lowUnit); fits && scale == lowDigits && units+low >= 0 {
		out.AppendDecimal(vector.Decimal{Units: (units + low) * (1 - 2*bit(negative)), Scale: uint8(scale)})
		return true
	}
	var buffer [64]byte
	text := append(buffer[:0], "-"[:bit(negative)]...)
	text = strconv.AppendInt(text, whole, 10)
	text = appendDigits(appendDigits(append(text, "."[:bit(scale > 0)]...), high, highUnit), low, lowUnit)
	out.AppendBytes(text)
	return true
}

// nextDigits continues a long division whose remainder so far is rest.
func nextDigits(rest, unit, divisor int64) (digits, remainder int64) {
	high, low := bits.Mul64(uint64(rest), uint64(unit))
	q, r := bits.Div64(high, low, uint64(divisor))
	return int64(q), int64(r)
}

// appendDigits appends x with leading zeros, to as many digits as unit has zeros.
func appendDigits(dst []byte, x, unit int64) []byte {
	start := len(dst)
	dst = strconv.AppendInt(dst, unit+x, 10)
	return append(dst[:start], dst[start+1:]...)
}

// leadingGroup returns the power and value of the first digit of |d| in base 10,000.
func leadingGroup(d vector.Decimal) (weight int, lead int64) {
	padding := -int(d.Scale) & 3
	if lead = max(d.Units, -d.Units); lead == 0 {
		return 0, 0
	}
	weight = -(int(d.Scale) + padding) / 4
	lowest := vector.Pow10[4-padding]
	if lead < lowest {
		return weight, lead * vector.Pow10[padding]
	}
	for weight, lead = weight+1, lead/lowest; lead >= 10_000; lead /= 10_000 {
		weight++
	}
	return weight, lead
}
