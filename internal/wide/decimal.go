// Package wide is the arithmetic of numerics of up to 38 digits, in machine words and with no allocation.
//
// It stands between the int64 of most numerics and arbitrary precision. A quotient or a logarithm has 16 to 20
// significant digits, which is just too many for the first. Results have PostgreSQL's digits and scale. Where one
// does not fit, or would be an error, a function reports false and the caller turns to package value.
package wide

import (
	"math"
	"strconv"
)

// MaxScale is the most decimals of a Decimal.
const MaxScale = 38

// Decimal is Units / 10^Scale, printed with Scale decimals. Zero is never Negative.
type Decimal struct {
	Units    Uint
	Scale    uint8
	Negative bool
}

// New returns units / 10^scale.
func New(units int64, scale uint8) Decimal {
	return Decimal{Uint{Lo: uint64(max(units, -units))}, scale, units < 0}
}

func signed(units Uint, scale int, negative bool) Decimal {
	return Decimal{units, uint8(scale), negative && !units.isZero()}
}

// Int64 returns the signed units, if they fit.
func (d Decimal) Int64() (int64, bool) {
	units := int64(d.Units.Lo)
	if d.Negative {
		units = -units
	}
	return units, d.Units.Hi == 0 && (units < 0) == d.Negative
}

// Sign returns -1, 0 or 1.
func (d Decimal) Sign() int {
	switch {
	case d.Negative:
		return -1
	case d.Units.isZero():
		return 0
	default:
		return 1
	}
}

// Digits counts the digits of the units.
func (d Decimal) Digits() int { return d.Units.digits() }

// Negated returns -d.
func (d Decimal) Negated() Decimal { return signed(d.Units, int(d.Scale), !d.Negative) }

// Abs returns |d|.
func (d Decimal) Abs() Decimal { return Decimal{d.Units, d.Scale, false} }

// Trimmed returns d without the zeros that end its decimals.
func (d Decimal) Trimmed() Decimal {
	for d.Scale > 0 && d.Units.Lo&1 == 0 {
		tenth, rest := Uint{Lo: d.Units.Lo / 10}, Uint{Lo: d.Units.Lo % 10}
		if d.Units.Hi != 0 {
			tenth, rest = divide(Uint{}, d.Units, pow10[1])
		}
		if !rest.isZero() {
			break
		}
		d.Units, d.Scale = tenth, d.Scale-1
	}
	return d
}

// FromFloat rounds x to at most 15 significant digits and drops trailing zeros, as printf's %g does.
func FromFloat(x float64, digits int) (Decimal, bool) {
	const mantissaBits = 53
	size := math.Abs(x)
	if !(size >= 1e-7 && size < math.Pow10(digits-1)) {
		return Decimal{}, x == 0
	}
	fraction, exponent := math.Frexp(size)
	mantissa, point := Uint{Lo: uint64(fraction * (1 << mantissaBits))}, uint(mantissaBits-exponent)
	// The power of two tells the power of ten to within one.
	scale := digits - 1 - int(math.Floor(float64(exponent-1)*math.Ln2/math.Ln10))
	if !mantissa.times(pow10[scale]).shiftedDown(point).less(pow10[digits]) {
		scale--
	}
	exact := mantissa.times(pow10[scale])
	units, rest, half := exact.shiftedDown(point), exact.shiftedUp(128-point), Uint{Hi: 1 << 63}
	if half.less(rest) || rest == half && units.Lo&1 == 1 {
		units.Lo++
	}
	return Decimal{units, uint8(scale), x < 0}.Trimmed(), true
}

// Float returns d to within a few units in the last place.
func (d Decimal) Float() float64 {
	x := d.Units.float() / math.Pow10(int(d.Scale))
	if d.Negative {
		return -x
	}
	return x
}

// NearestFloat returns the float64 that d's text would be read as.
func (d Decimal) NearestFloat() float64 {
	// The quotient gets 63 or 64 bits, and a lowest bit that says whether there were more, so that it rounds once.
	divisor := pow10[d.Scale]
	shift := 63 + divisor.bitLength() - d.Units.bitLength()
	hi, lo := d.Units.extendedUp(uint(max(shift, 0)))
	quotient, rest := divide(hi, lo, divisor.shiftedUp(uint(max(-shift, 0))))
	if !rest.isZero() {
		quotient.Lo |= 1
	}
	const exponentBias, fractionBits = 1023, 52
	x := float64(quotient.Lo) * math.Float64frombits(uint64(exponentBias-shift)<<fractionBits)
	if d.Negative {
		return -x
	}
	return x
}

// Parse reads a finite numeric as PostgreSQL prints it.
func Parse(text []byte) (d Decimal, ok bool) {
	if d.Negative = len(text) > 0 && text[0] == '-'; d.Negative {
		text = text[1:]
	}
	if len(text) == 0 || len(text) > maxPower {
		return d, false
	}
	const wordDigits = 19
	var word uint64
	count := 0
	for i, c := range text {
		if c == '.' {
			d.Scale = uint8(len(text) - i - 1)
			continue
		} else if c-'0' > 9 {
			return d, false
		}
		if word, count = word*10+uint64(c-'0'), count+1; count == wordDigits {
			d.Units, word, count = d.Units.times(pow10[count]).plus(Uint{Lo: word}), 0, 0
		}
	}
	return signed(d.Units.times(pow10[count]).plus(Uint{Lo: word}), int(d.Scale), d.Negative), true
}

// Append appends d as PostgreSQL prints it.
func (d Decimal) Append(dst []byte) []byte {
	if d.Negative {
		dst = append(dst, '-')
	}
	var buffer [maxPower + 3]byte
	digits, scale := d.Units.append(buffer[:0]), int(d.Scale)
	whole := len(digits) - scale
	if whole <= 0 {
		const zeros = "0.00000000000000000000000000000000000000"
		return append(append(dst, zeros[:2-whole]...), digits...)
	}
	if dst = append(dst, digits[:whole]...); scale > 0 {
		dst = append(append(dst, '.'), digits[whole:]...)
	}
	return dst
}

func (a Uint) append(dst []byte) []byte {
	if a.Hi == 0 {
		return strconv.AppendUint(dst, a.Lo, 10)
	}
	const lowDigits = 18
	high, low := divide(Uint{}, a, pow10[lowDigits])
	dst = high.append(dst)
	start := len(dst)
	// Adding 10^18 keeps the leading zeros.
	dst = strconv.AppendUint(dst, low.Lo+pow10[lowDigits].Lo, 10)
	return append(dst[:start], dst[start+1:]...)
}

// scaledUp returns a * 10^digits, if that fits.
func (a Uint) scaledUp(digits int) (Uint, bool) {
	if digits > maxPower {
		return a, a.isZero()
	}
	hi, lo := a.product(pow10[digits])
	return lo, hi.isZero()
}

// aligned returns the units of x and y at the larger of their scales.
func aligned(x, y Decimal) (a, b Uint, scale int, ok bool) {
	switch by := int(x.Scale) - int(y.Scale); {
	case by > 0:
		b, ok = y.Units.scaledUp(by)
		return x.Units, b, int(x.Scale), ok
	case by < 0:
		a, ok = x.Units.scaledUp(-by)
		return a, y.Units, int(y.Scale), ok
	default:
		return x.Units, y.Units, int(x.Scale), true
	}
}

// Add returns x + y.
func Add(x, y Decimal) (Decimal, bool) {
	switch a, b, scale, ok := aligned(x, y); {
	case x.Negative == y.Negative:
		sum := a.plus(b)
		return Decimal{sum, uint8(scale), x.Negative}, ok && !sum.less(a)
	case a.less(b):
		return Decimal{b.minus(a), uint8(scale), y.Negative}, ok
	default:
		return signed(a.minus(b), scale, x.Negative), ok
	}
}

// Subtract returns x - y.
func Subtract(x, y Decimal) (Decimal, bool) { return Add(x, y.Negated()) }

// Multiply returns x * y.
func Multiply(x, y Decimal) (Decimal, bool) {
	hi, lo := x.Units.product(y.Units)
	scale := int(x.Scale + y.Scale)
	return signed(lo, scale, x.Negative != y.Negative), hi.isZero() && scale <= MaxScale
}

// Compare returns -1, 0 or 1.
func Compare(x, y Decimal) int {
	a, b, _, ok := aligned(x, y)
	order := int(b.borrow(a)) - int(a.borrow(b))
	switch {
	case x.Negative != y.Negative:
		order = 1
	case !ok && x.Scale < y.Scale: // the one that overflowed is the larger
		order = 1
	case !ok:
		order = -1
	}
	if x.Negative {
		return -order
	}
	return order
}
