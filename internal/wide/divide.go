package wide

import "math/bits"

// Significant is the fewest significant digits that PostgreSQL aims to give an inexact result.
const Significant = 16

// Rounding says what becomes of the digits that a result has no room for.
type Rounding uint8

// The roundings.
const (
	Nearest Rounding = iota // halves go away from zero
	TowardZero
	Down
	Up
)

// maxWordPower is the exponent of the largest power of ten below 2^63.
const maxWordPower = 18

var tens = func() (tens [maxWordPower + 1]Reciprocal) {
	for i := range tens {
		tens[i] = ReciprocalOf(pow10[i].Lo)
	}
	return tens
}()

// leadingGroup returns the power and value of d's first digit in base 10,000, on which PostgreSQL bases scales.
func (d Decimal) leadingGroup() (weight int, lead uint64) {
	if d.Units.isZero() {
		return 0, 0
	}
	weight = (d.Units.digits() - int(d.Scale) - 1) >> 2
	return weight, d.above(4 * weight)
}

// above returns |d| / 10^power, cut to a whole number, which must fit. At most three zeros may have to be added.
func (d Decimal) above(power int) uint64 {
	const padding = 3
	dropped := power + int(d.Scale)
	if d.Units.Hi == 0 && d.Units.Lo < 1e15 {
		return tens[dropped+padding].Divide(d.Units.Lo * 1e3)
	}
	whole, _ := divide(Uint{}, d.Units, pow10[dropped])
	return whole.Lo
}

// QuotientScale returns the decimals of x / y, given what leadingGroup says of each.
func QuotientScale(xWeight, yWeight int, xLead, yLead uint64) int {
	_, isLarger := bits.Sub64(yLead, xLead, 0)
	return Significant - 4*(xWeight-yWeight-1+int(isLarger))
}

func quotientScale(x, y Decimal) int {
	xWeight, xLead := x.leadingGroup()
	yWeight, yLead := y.leadingGroup()
	return max(QuotientScale(xWeight, yWeight, xLead, yLead), int(x.Scale), int(y.Scale))
}

// Divide returns x / y.
func Divide(x, y Decimal) (Decimal, bool) { return DivideTo(x, y, quotientScale(x, y), Nearest) }

// DivideTo returns x / y with a count of decimals.
func DivideTo(x, y Decimal, scale int, rounding Rounding) (Decimal, bool) {
	shift, divisor, ok := scale-int(x.Scale)+int(y.Scale), y.Units, true
	if shift < 0 {
		divisor, ok = divisor.scaledUp(-shift)
		shift = 0
	}
	if !ok || shift > maxPower || uint(scale) > MaxScale {
		return x, false
	}
	hi, lo := x.Units.product(pow10[shift])
	if !hi.less(divisor) {
		return x, false
	}
	quotient, rest := divide(hi, lo, divisor)
	negative := x.Negative != y.Negative
	var away Uint
	if rounding == Nearest {
		away.Lo = 1 - rest.borrow(divisor.minus(rest))
	} else if (rounding == Down && negative || rounding == Up && !negative) && !rest.isZero() {
		away.Lo = 1
	}
	return signed(quotient.plus(away), scale, negative), quotient.Hi != 1<<64-1
}

// Round returns x with a count of decimals.
func Round(x Decimal, scale int, rounding Rounding) (Decimal, bool) {
	if by := scale - int(x.Scale); by >= 0 && scale <= MaxScale {
		units, fits := x.Units.scaledUp(by)
		return Decimal{units, uint8(scale), x.Negative}, fits
	}
	return DivideTo(x, one, scale, rounding)
}

var one = New(1, 0)

// Modulo returns the remainder of x / y, which has x's sign.
func Modulo(x, y Decimal) (Decimal, bool) {
	a, b, scale, ok := aligned(x, y)
	if !ok || b.isZero() {
		return x, false
	}
	_, rest := divide(Uint{}, a, b)
	return signed(rest, scale, x.Negative), true
}
